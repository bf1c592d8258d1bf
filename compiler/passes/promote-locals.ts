import { STACK_END } from "../../fabric/isa/memory.ts";
import { ELEMENTS, type ValueType } from "../../fabric/isa/values.ts";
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
import type { Make } from "./algebra.ts";
import { readPart, writePart } from "./reinterpret.ts";
import { buildSsa } from "./ssa.ts";

/** Accesses that overlap, and the variable that will hold their bytes. */
interface Slot {
  start: number;
  end: number;
  accesses: { access: Access; offset: number }[];
}

/**
 * Replaces accesses with the `get` and `set` of variables. SSA must then be rebuilt. Those with `offsets` reach a part
 * of their variable, or its bits as another type.
 */
export function accessesToVariables(
  fn: IrFunction,
  variables: Map<Instruction, number>,
  offsets = new Map<Instruction, number>(),
): void {
  for (const block of fn.blocks) {
    block.instructions = block.instructions.flatMap((access): Instruction[] => {
      const variable = variables.get(access);
      if (variable === undefined || !isAccess(access)) return [access];
      const { type } = fn.variables[variable];
      const { place, element, operands } = access;
      const offset = offsets.get(access);
      const whole: Instruction = { kind: "get", variable, type, operands: [], place };
      const steps: Instruction[] = access.kind === "store" && offset === undefined ? [] : [whole];
      const make: Make = (name, ...inputs) => steps[steps.push(compute(name, inputs, place)) - 1];
      if (access.kind === "load") {
        access.replacement = offset === undefined ? whole : readPart(whole, { element, offset }, make);
        return steps;
      }
      const value = offset === undefined ? operands[1] : writePart(whole, { element, offset }, operands[1], make);
      return [...steps, { kind: "set", variable, type, operands: [value], place }];
    });
  }
  applyReplacements(fn);
}

function slotsOf(byOffset: Map<number, Access[]>): Slot[] {
  const slots: Slot[] = [];
  for (const [offset, accesses] of [...byOffset].sort(([a], [b]) => a - b)) {
    if (!(offset < (slots.at(-1)?.end ?? offset))) slots.push({ start: offset, end: offset, accesses: [] });
    const slot = slots[slots.length - 1];
    for (const access of accesses) {
      slot.end = Math.max(slot.end, offset + ELEMENTS[access.element].bytes);
      slot.accesses.push({ access, offset: offset - slot.start });
    }
  }
  return slots;
}

/** The type that the whole slot is stored as, or else loaded as, or else an integer that can hold it. */
function typeOf({ start, end, accesses }: Slot): ValueType {
  const whole = accesses.map(({ access }) => access).filter(({ element }) => ELEMENTS[element].bytes === end - start);
  const model = whole.find(({ kind }) => kind === "store") ?? whole.at(0);
  return model ? ELEMENTS[model.element].value : end - start <= 4 ? "i32" : "i64";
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

/** Keeps small structs, unions and arrays, and scalars whose address only helpers took, out of memory. Says whether any were. */
export function promoteLocals(fn: IrFunction): boolean {
  const variables = new Map<Instruction, number>();
  const offsets = new Map<Instruction, number>();
  for (const [object, byOffset] of privateObjects(fn)) {
    const slots = slotsOf(byOffset);
    const [, size] = object.operands;
    const limit = size.kind === "constant" ? size.value : 0;
    if (slots.some(({ start, end }) => start < 0 || end > limit || end - start > 8)) continue;
    for (const slot of slots) {
      const variable = fn.variables.push({ name: object.name ?? "", type: typeOf(slot) }) - 1;
      const { element } = slot.accesses[0].access;
      const uniform = slot.accesses.every(({ access, offset }) => offset === 0 && access.element === element);
      for (const { access, offset } of slot.accesses) {
        variables.set(access, variable);
        if (!uniform) offsets.set(access, offset);
      }
    }
  }
  if (variables.size === 0) return false;
  accessesToVariables(fn, variables, offsets);
  buildSsa(fn);
  return true;
}
