import type { Value } from "../ir/ir.ts";

/** An operation without its type: `add` for `add.f32`. */
export function verbOf(op: string): string {
  return op.split(".")[0];
}

/** Of the operation that computes a value; empty for any other value. */
export function verbBehind(value: Value): string {
  return value.kind === "operation" ? verbOf(value.operation.name) : "";
}
