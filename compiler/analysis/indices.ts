import { isFloat } from "../../fabric/isa/values.ts";
import type { IrFunction, Value } from "../ir/ir.ts";

/** Tells the integers that follow from constants alone, such as loop counters and subscripts, from data. */
export class Indices {
  /** For each value that is data, a load, parameter or floating value that it depends on. */
  private readonly causes = new Map<Value, Value>();

  constructor(fn: IrFunction) {
    const users = new Map<Value, Value[]>();
    for (const parameter of fn.parameters) this.causes.set(parameter, parameter);
    const values = fn.blocks.flatMap(({ phis, instructions }) => [...phis, ...instructions]);
    for (const value of values) {
      if (value.kind === "load") this.causes.set(value, value);
      for (const operand of value.operands) {
        const list = users.get(operand) ?? [];
        list.push(value);
        users.set(operand, list);
      }
    }
    const spread = (): void => {
      for (const [value, cause] of this.causes) {
        for (const user of users.get(value) ?? []) if (!this.causes.has(user)) this.causes.set(user, cause);
      }
    };
    spread();
    for (const value of values) if (isFloat(value.type) && !this.causes.has(value)) this.causes.set(value, value);
    spread();
  }

  /** Undefined for an index. */
  causeOf(value: Value): Value | undefined {
    return this.causes.get(value);
  }
}
