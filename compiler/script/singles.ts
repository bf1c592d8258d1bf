import { type Instruction, isOperation, type Phi, type Value } from "../ir/ir.ts";

/** The operands whose value, but for the sign, a phi or an operation passes on; undefined if it computes a new one. */
function passedOn(value: Phi | Instruction): Value[] | undefined {
  if (value.type !== "f64") return undefined;
  const passes = value.kind === "operation" && /^(neg|fabs|min|max)\./.test(value.operation.name);
  return value.kind === "phi" || passes ? value.operands : undefined;
}

export function isSingleConstant(value: Value): boolean {
  return value.kind === "constant" && Object.is(Math.fround(Number(value.value)), value.value);
}

/** Doubles that only ever hold floats, such as a variable that is always given `Math.fround(...)`. */
export class Singles {
  readonly all = new Set<Value>();
  /** Those that some float flows into, and not just constants. They are better kept as floats. */
  readonly preferred = new Set<Value>();

  constructor(values: readonly (Phi | Instruction)[]) {
    const { all, preferred } = this;
    const users = new Map<Value, Value[]>();
    for (const value of values) {
      const operands = passedOn(value);
      if (isOperation(value, "to_f64.f32")) preferred.add(value);
      else if (!operands) continue;
      all.add(value);
      for (const operand of operands ?? []) users.get(operand)?.push(value) ?? users.set(operand, [value]);
    }
    const wide = [...users.keys()].filter((value) => !all.has(value) && !isSingleConstant(value));
    for (const value of wide) for (const user of users.get(value) ?? []) if (all.delete(user)) wide.push(user);
    for (const value of preferred) for (const user of users.get(value) ?? []) if (all.has(user)) preferred.add(user);
  }
}
