import type { Architecture } from "../../fabric/arch/schema.ts";
import { BUILT_IN_CFUS, type Cfu, MAX_INPUTS, MAX_RESULTS } from "../../fabric/isa/cfu.ts";
import { OPCODES } from "../../fabric/isa/program.ts";
import { toWords } from "../../fabric/isa/values.ts";
import { readC } from "../c/front-end.ts";
import { InputError } from "../diagnostic.ts";
import type { Constant, Value } from "../ir/ir.ts";
import { ifConvert } from "../passes/if-convert.ts";
import { optimise } from "../passes/pipeline.ts";
import { specialise } from "../specialise.ts";
import { normaliseSigns } from "./signs.ts";

/** Matching a pattern may backtrack at each of its steps. */
const MAX_STEPS = 64;

/** A unit's C function goes through the same passes as a kernel, so that like code ends as the like graph. */
export function compileUnit(unit: string, text: string): Cfu {
  const file = { name: `<units.${unit}.source>`, text };
  const refuse = (why: string): InputError => new InputError(`the unit '${unit}' ${why}`, { file, offset: 0 });
  if (OPCODES.has(unit) || BUILT_IN_CFUS.some((cfu) => cfu.unit === unit))
    throw refuse("has the name of a built-in one");
  const kernel = readC([file], { defines: [], includeDirs: [] });
  const { parameters, globals } = kernel.signature;
  const values = new Map(parameters.map(({ name }) => [name, 0]));
  const { module, layout } = specialise(kernel, { values, shapes: new Map(parameters.map(({ name }) => [name, [1]])) });
  const fn = optimise(module);
  if (ifConvert(fn) || fn.blocks.length > 1 || layout.scalars.some(({ fixed }) => fixed)) {
    throw refuse("may hold branches, but no loop and no subscript that varies");
  }

  const [{ instructions, operand }] = fn.blocks;
  const stored = new Map(
    instructions.flatMap((each) => (each.kind === "store" ? [[each.extent, each.operands[1]]] : [])),
  );
  const results = [...(operand ? [operand] : []), ...stored.values()];
  const live = new Set<Value>(results);
  const normal = normaliseSigns(instructions);
  for (const each of normal.toReversed()) if (live.has(each)) for (const value of each.operands) live.add(value);
  const steps = normal
    .filter((each) => each.kind === "operation")
    .filter((each) => live.has(each) || each.operation.faults);
  if (globals.length > 0 || instructions.some(({ kind }) => kind === "load")) {
    throw refuse("may not read memory, and must set each of its results on every path");
  }
  if (steps.some(({ operation }) => operation.faults))
    throw refuse("may not divide integers or assert: a unit cannot fault");
  if (results.length === 0 || results.length > MAX_RESULTS) throw refuse(`must have from 1 to ${MAX_RESULTS} results`);
  if (results.some(({ kind }) => kind !== "operation")) throw refuse("has a result that it does not compute");
  const operands = steps.flatMap((step) => step.operands);
  const inputs = fn.parameters.filter((parameter) => operands.includes(parameter));
  if (inputs.length > MAX_INPUTS || steps.length > MAX_STEPS) {
    throw refuse(`may have at most ${MAX_INPUTS} inputs and ${MAX_STEPS} operations`);
  }
  const constants = operands.filter((value): value is Constant => value.kind === "constant");
  const numbered: Value[] = [...inputs, ...constants, ...steps];
  return {
    op: unit,
    unit,
    inputs: inputs.map(({ type }) => type),
    constants: constants.map(({ type, value }) => ({ type, words: toWords(type, value) })),
    steps: steps.map((step) => ({
      op: step.operation.name,
      operands: step.operands.map((value) => numbered.indexOf(value)),
    })),
    results: results.map((value) => numbered.indexOf(value)),
  };
}

/** The graphs of an architecture's own units, the larger first. */
export function compileUnits({ units }: Architecture): Cfu[] {
  return Object.entries(units)
    .map(([unit, { source }]) => compileUnit(unit, source))
    .sort((a, b) => b.steps.length - a.steps.length);
}
