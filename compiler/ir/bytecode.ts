import type { Evaluate } from "../../fabric/isa/operations.ts";
import { Cells, ELEMENTS } from "../../fabric/isa/values.ts";
import type { Place } from "../diagnostic.ts";
import { type Block, type Instruction, type IrFunction, incoming, type Value } from "./ir.ts";

export const Do = {
  operation: 0,
  copy: 1,
  get: 2,
  set: 3,
  load: 4,
  store: 5,
  object: 6,
  jump: 7,
  branch: 8,
  call: 9,
  return: 10,
} as const;

/** One step of the interpreter. `r`, `a`, `b` and `c` are cells, or for jumps the steps to go to. */
export class Step {
  readonly does: number;
  readonly place: Place;
  r = 0;
  a = 0;
  b = 0;
  c = 0;
  bytes = 0;
  signed = false;
  evaluate: Evaluate = () => {};
  args: number[] = [];
  source: Instruction | undefined = undefined;

  constructor(does: number, place: Place) {
    this.does = does;
    this.place = place;
  }
}

/** A function laid out for the interpreter. Its variables are its first cells, and its parameters the next. */
export interface Routine {
  fn: IrFunction;
  steps: Step[];
  cells: Cells;
  /** For each variable, whether it has been set in this call. */
  assigned: Uint8Array;
  /** Calls of it that are under way. */
  active: number;
}

export function assemble(fn: IrFunction): Routine {
  const cellOf = new Map<Value, number>();
  let count = fn.variables.length;
  const cell = (value: Value): number => {
    if (!cellOf.has(value)) cellOf.set(value, count++);
    return cellOf.get(value) ?? 0;
  };
  for (const parameter of fn.parameters) cell(parameter);
  const steps: Step[] = [];
  const add = (does: number, place: Place, fields: Partial<Step>): Step => {
    steps.push(Object.assign(new Step(does, place), fields));
    return steps[steps.length - 1];
  };

  function addInstruction(source: Instruction): void {
    const args = source.operands.map(cell);
    const [a = 0, b = 0, c = 0] = args;
    const step = add(Do[source.kind], source.place, { r: cell(source), a, b, c, source });
    if (source.kind === "operation") step.evaluate = source.operation.evaluate;
    else if (source.kind === "get") step.a = source.variable;
    else if (source.kind === "set") step.r = source.variable;
    else if (source.kind === "call") step.args = args;
    else if (source.kind === "load" || source.kind === "store") {
      step.bytes = ELEMENTS[source.element].bytes;
      step.signed = ELEMENTS[source.element].signed;
    }
  }

  const starts = new Map<Block, number>();
  const jumps: [Step, "b" | "c", Block][] = [];
  /** Phis take their values all at once, so they go through spare cells. */
  function addEdge(from: Block, to: Block): void {
    const spare = count;
    count += to.phis.length;
    for (const [index, phi] of to.phis.entries())
      add(Do.copy, phi.place, { r: spare + index, a: cell(incoming(phi, from)) });
    for (const [index, phi] of to.phis.entries()) add(Do.copy, phi.place, { r: cell(phi), a: spare + index });
    jumps.push([add(Do.jump, from.place, {}), "b", to]);
  }

  for (const block of fn.blocks) {
    const { targets, operand, place } = block;
    starts.set(block, steps.length);
    for (const instruction of block.instructions) addInstruction(instruction);
    if (targets.length === 1) addEdge(block, targets[0]);
    else {
      const step = add(targets.length === 0 ? Do.return : Do.branch, place, { a: operand ? cell(operand) : 0 });
      for (const [index, target] of targets.entries()) {
        const field = index === 0 ? "b" : "c";
        step[field] = steps.length;
        if (target.phis.length > 0) addEdge(block, target);
        else jumps.push([step, field, target]);
      }
    }
  }
  for (const [step, field, target] of jumps) step[field] = starts.get(target) ?? 0;

  const cells = new Cells(count + 1);
  for (const [value, at] of cellOf) if (value.kind === "constant") cells.set(value.type, at, value.value);
  return { fn, steps, cells, assigned: new Uint8Array(fn.variables.length), active: 0 };
}
