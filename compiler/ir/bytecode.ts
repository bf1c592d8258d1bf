import { Sequence } from "../../fabric/isa/fuse.ts";
import type { Evaluate } from "../../fabric/isa/operations.ts";
import { Cells } from "../../fabric/isa/values.ts";
import type { Place } from "../diagnostic.ts";
import { type Block, type Call, type Instruction, type IrFunction, incoming, type Value } from "./ir.ts";

/** What an instruction does to the cells of its routine. `assigned` is the routine's. */
export type Meaning = (source: Exclude<Instruction, Call>, assigned: Uint8Array) => Evaluate;

export enum Ending {
  jump,
  branch,
  call,
  return,
}

/** Steps that run one after another, and where control goes then. */
export class Stretch extends Sequence {
  ending: Ending = Ending.jump;
  /** The cell of the condition, of the return value, or for the result of the call. */
  cell = 0;
  /** `next` is also where a call returns to. */
  next: Stretch = this;
  otherwise: Stretch = this;
  call: Call | undefined = undefined;
  args: number[] = [];
  place: Place;

  constructor(place: Place) {
    super();
    this.place = place;
  }
}

/** A function laid out for the interpreter. Its variables are its first cells, and its parameters the next. */
export interface Routine {
  entry: Stretch;
  cells: Cells;
  /** For each variable, whether it has been set in this call. */
  assigned: Uint8Array;
  /** Calls of it that are under way. */
  active: number;
}

const copy: Evaluate = (cells, r, a) => cells.copy(r, a);

/** The reads of variables that need no copy: all their uses come in their own block, before the variable changes. */
function readsInPlace({ blocks }: IrFunction): Set<Value> {
  const [reads, copied] = [new Set<Value>(), new Set<Value>()];
  for (const { phis, instructions, operand } of blocks) {
    const current = new Map<number, Set<Value>>();
    const use = (value: Value): void => {
      if (value.kind === "get" && !current.get(value.variable)?.has(value)) copied.add(value);
    };
    for (const { operands } of phis) operands.forEach(use);
    for (const instruction of instructions) {
      instruction.operands.forEach(use);
      if (instruction.kind === "set") current.delete(instruction.variable);
      if (instruction.kind !== "get") continue;
      reads.add(instruction);
      current.set(instruction.variable, (current.get(instruction.variable) ?? new Set()).add(instruction));
    }
    if (operand) use(operand);
  }
  for (const value of copied) reads.delete(value);
  return reads;
}

export function assemble(fn: IrFunction, meaningOf: Meaning): Routine {
  const assigned = new Uint8Array(fn.variables.length);
  const inPlace = readsInPlace(fn);
  const cellOf = new Map<Value, number>();
  let count = fn.variables.length;
  const cell = (value: Value): number => {
    if (value.kind === "get" && inPlace.has(value)) return value.variable;
    if (!cellOf.has(value)) cellOf.set(value, count++);
    return cellOf.get(value) ?? 0;
  };
  for (const parameter of fn.parameters) cell(parameter);
  const starts = new Map(fn.blocks.map((block) => [block, new Stretch(block.place)]));
  const startOf = (block: Block): Stretch => starts.get(block) ?? new Stretch(block.place);
  const setAtEntry = new Set<number>();

  /** Returns the stretch in which the block ends. */
  function addInstructions(block: Block): Stretch {
    const known = block === fn.blocks[0] ? setAtEntry : new Set<number>();
    let stretch = startOf(block);
    for (const source of block.instructions) {
      const args = source.operands.map(cell);
      if (source.kind === "call") {
        const next = new Stretch(block.place);
        Object.assign(stretch, {
          ending: Ending.call,
          cell: cell(source),
          next,
          call: source,
          args,
          place: source.place,
        });
        stretch = next;
        continue;
      }
      const [a = 0, b = 0, c = 0] = source.kind === "get" ? [source.variable] : args;
      const r = source.kind === "set" ? source.variable : cell(source);
      const isVariable = source.kind === "get" || source.kind === "set";
      // A variable that surely has a value needs no watching.
      if (!isVariable || !(known.has(source.variable) || setAtEntry.has(source.variable))) {
        stretch.steps.push({ evaluate: meaningOf(source, assigned), r, a, b, c });
      } else if (r !== a) stretch.steps.push({ evaluate: copy, r, a, b, c });
      if (source.kind === "set") known.add(source.variable);
    }
    return stretch;
  }

  /** Phis take their values all at once, so they go through spare cells. */
  function edge(from: Block, to: Block): Stretch {
    if (to.phis.length === 0) return startOf(to);
    const stretch = new Stretch(from.place);
    const spare = count;
    const move = (r: number, a: number): number => stretch.steps.push({ evaluate: copy, r, a, b: 0, c: 0 });
    count += to.phis.length;
    for (const [index, phi] of to.phis.entries()) move(spare + index, cell(incoming(phi, from)));
    for (const [index, phi] of to.phis.entries()) move(cell(phi), spare + index);
    stretch.next = startOf(to);
    return stretch;
  }

  for (const block of fn.blocks) {
    const { targets, operand } = block;
    const stretch = addInstructions(block);
    stretch.ending = [Ending.return, Ending.jump, Ending.branch][targets.length];
    stretch.cell = operand ? cell(operand) : 0;
    [stretch.next = stretch, stretch.otherwise = stretch] = targets.map((target) => edge(block, target));
  }

  const cells = new Cells(count + 1);
  for (const [value, at] of cellOf) if (value.kind === "constant") cells.set(value.type, at, value.value);
  return { entry: startOf(fn.blocks[0]), cells, assigned, active: 0 };
}
