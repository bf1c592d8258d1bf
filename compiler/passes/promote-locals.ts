import { STACK_END } from "../../fabric/isa/memory.ts";
import { ELEMENTS, type ElementType } from "../../fabric/isa/values.ts";
import {
  type Access,
  applyReplacements,
  compute,
  type Instruction,
  type IrFunction,
  isAccess,
  isOperation,
  type Value,
} from "../ir/ir.ts";
import { buildSsa } from "./ssa.ts";

/** Replaces accesses with the `get` and `set` of variables. SSA must then be rebuilt. */
export function accessesToVariables(fn: IrFunction, variables: Map<Instruction, number>): void {
  for (const block of fn.blocks) {
    block.instructions = block.instructions.flatMap((access): Instruction[] => {
      const variable = variables.get(access);
      if (variable === undefined) return [access];
      const { type } = fn.variables[variable];
      const { place } = access;
      if (access.kind === "store") return [{ kind: "set", variable, type, operands: [access.operands[1]], place }];
      const value: Instruction = { kind: "get", variable, type, operands: [], place };
      // A pointer is stored in eight bytes, and its low word loaded.
      const steps = type === access.type ? [value] : [value, compute("to_i32.i64", [value], place)];
      access.replacement = steps.at(-1);
      return steps;
    });
  }
  applyReplacements(fn);
}

function fits({ kind, element }: Access, slot: ElementType): boolean {
  const [own, theirs] = [ELEMENTS[element], ELEMENTS[slot]];
  if (element === slot || (own.value === theirs.value && own.bytes >= 4 && theirs.bytes >= 4)) return true;
  return kind === "load" && element === "u32" && slot === "u64";
}

/** The local object and constant offset that a value points to. */
function targetOf(value: Value): { object: Instruction; offset: number } | undefined {
  const moved = isOperation(value, "add.i32") && value.operands[1].kind === "constant";
  const object = moved ? value.operands[0] : value;
  if (object.kind !== "object" || object.operands.some(({ kind }) => kind !== "constant")) return undefined;
  const [address, offset] = [object.operands[0], moved ? value.operands[1] : undefined].map((each) =>
    each?.kind === "constant" ? Number(each.value) : 0,
  );
  return address < STACK_END && !object.given ? { object, offset } : undefined;
}

/** The accesses to each local object whose address goes nowhere else, by offset. */
function privateObjects(fn: IrFunction): Map<Instruction, Map<number, Access[]>> {
  const objects = new Map<Instruction, Map<number, Access[]>>();
  const escaped = new Set<Value | undefined>();
  for (const block of fn.blocks) {
    if (block.operand) escaped.add(targetOf(block.operand)?.object);
    for (const user of [...block.phis, ...block.instructions]) {
      for (const [index, operand] of user.operands.entries()) {
        const target = targetOf(operand);
        if (!target || (targetOf(user) && user.kind !== "object")) continue;
        if (!isAccess(user) || index > 0) escaped.add(target.object);
        else {
          const slots = objects.get(target.object) ?? new Map<number, Access[]>();
          const accesses = slots.get(target.offset) ?? [];
          accesses.push(user);
          objects.set(target.object, slots.set(target.offset, accesses));
        }
      }
    }
  }
  return new Map([...objects].filter(([object]) => !escaped.has(object)));
}

/** Keeps small structs and arrays, and scalars whose address only helpers took, out of memory. Says whether any were. */
export function promoteLocals(fn: IrFunction): boolean {
  const variables = new Map<Instruction, number>();
  for (const [object, byOffset] of privateObjects(fn)) {
    const slots = [...byOffset]
      .sort(([a], [b]) => a - b)
      .map(([offset, accesses]) => ({
        offset,
        accesses,
        element: (accesses.find(({ kind }) => kind === "store") ?? accesses[0]).element,
      }));
    const [, size] = object.operands;
    const separate = slots.every(({ offset, accesses, element }, index) => {
      const limit = slots[index + 1]?.offset ?? (size.kind === "constant" ? size.value : 0);
      return (
        offset >= 0 && offset + ELEMENTS[element].bytes <= limit && accesses.every((access) => fits(access, element))
      );
    });
    for (const { accesses, element } of separate ? slots : []) {
      const variable = fn.variables.push({ name: object.name ?? "", type: ELEMENTS[element].value }) - 1;
      for (const access of accesses) variables.set(access, variable);
    }
  }
  accessesToVariables(fn, variables);
  buildSsa(fn);
  return variables.size > 0;
}
