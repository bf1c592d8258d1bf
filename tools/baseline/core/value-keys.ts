import type { Value } from "../../../compiler/ir/ir.ts";

/** Numbers values as they are met, so that equal keys mean equal values. */
export class ValueKeys {
  private readonly numbers = new Map<Value, string>();

  of(value: Value): string {
    if (value.kind === "constant") return `${Object.is(value.value, -0) ? "-0" : value.value}:${value.type}`;
    let key = this.numbers.get(value);
    if (!key) {
      key = `%${this.numbers.size}`;
      this.numbers.set(value, key);
    }
    return key;
  }
}
