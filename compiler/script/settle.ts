import { ELEMENTS } from "../../fabric/isa/values.ts";
import { ControlFlow } from "../analysis/control-flow.ts";
import { type Arguments, product } from "../arguments.ts";
import { InputError } from "../diagnostic.ts";
import { varies } from "../dynamic.ts";
import { constantFormula, type Formula, foldFormula } from "../formula.ts";
import { copyBlocks } from "../ir/clone.ts";
import {
  applyReplacements,
  compute,
  constant,
  homesOf,
  type Instruction,
  type IrFunction,
  isOperation,
  type Parameter,
  type Value,
} from "../ir/ir.ts";
import type { Kernel, Signature } from "../kernel.ts";
import { removeDeadCode } from "../passes/dead-code.ts";
import { simplify } from "../passes/simplify.ts";
import { type Draft, originsOf } from "./draft.ts";
import { Ranges } from "./find-ranges.ts";
import { narrow } from "./narrow.ts";

/** Everything that some of the given values are computed from, short of memory. */
function sourcesOf(values: Iterable<Value>): Set<Value> {
  const reached = new Set(values);
  for (const value of reached)
    if (value.kind === "phi" || value.kind === "operation") for (const operand of value.operands) reached.add(operand);
  return reached;
}

/** The values that reach an index, the length of a new array, or a loop's test that no data reaches. */
function findSizes(fn: IrFunction): Set<Value> {
  const flow = new ControlFlow(fn);
  const roots: Value[] = [];
  for (const block of flow.order) {
    const { operand, targets, instructions } = block;
    const loop = flow.loopOf(block);
    const isTest = loop && operand && targets.some((to) => !flow.contains(loop, to));
    if (isTest && [...sourcesOf([operand])].every(({ kind }) => kind !== "load")) roots.push(operand);
    for (const each of instructions)
      if (each.kind === "object" || isOperation(each, "element.js")) roots.push(each.operands[1]);
  }
  return sourcesOf(roots);
}

function refuseUndefined({ blocks }: IrFunction, messages: Draft["undefineds"]): void {
  const phis = blocks.flatMap((block) => block.phis);
  const causes = new Map(messages);
  for (let size = -1; size !== causes.size; ) {
    size = causes.size;
    for (const phi of phis) {
      const cause = phi.operands.map((operand) => causes.get(operand)).find(Boolean);
      if (cause) causes.set(phi, cause);
    }
  }
  for (const { instructions, operand, place: end } of blocks) {
    for (const { operands, place } of [...instructions, { operands: operand ? [operand] : [], place: end }]) {
      const cause = operands.map((each) => causes.get(each)).find(Boolean);
      if (cause) throw new InputError(cause, place);
    }
  }
}

/** A `new` in a loop takes the same memory each time, so its array must not be carried into the next iteration. */
function refuseCarriedArrays(flow: ControlFlow, homes: ReturnType<typeof homesOf>): void {
  for (const loop of flow.loops) {
    for (const origin of loop.header.phis.flatMap(originsOf)) {
      if (origin.kind !== "object" || !flow.contains(loop, homes.get(origin))) continue;
      throw new InputError(
        "an array that outlives the iteration that made it is not supported; make two before the loop, and swap them",
        origin.place,
      );
    }
  }
}

/** A saved image holds its reference without phis. */
function phisToVariables(fn: IrFunction): void {
  for (const block of fn.blocks) {
    const gets = block.phis.map((phi): Instruction => {
      const { type, name, place } = phi;
      const variable = fn.variables.push({ name: name ?? "", type }) - 1;
      for (const [at, from] of phi.from.entries())
        from.instructions.push({ kind: "set", variable, type, operands: [phi.operands[at]], place });
      const get: Instruction = { kind: "get", variable, type, operands: [], place };
      phi.replacement = get;
      return get;
    });
    block.instructions = [...gets, ...block.instructions];
  }
  applyReplacements(fn);
}

/** The specialiser fixes whatever sizes a local array. So each size that is built in here sizes one of no bytes. */
function pinSize({ blocks: [entry], parameters: [stack] }: IrFunction, size: Parameter, value: number): void {
  const difference = compute("sub.i32", [size, constant("i32", value)], entry.place);
  const bytes = compute("to_i64.i32", [difference], entry.place);
  entry.instructions.unshift(difference, bytes, compute("reserve.i32", [stack, bytes], entry.place));
}

/** While ranges are found, a parameter stands for each length that follows from dynamic sizes. Its formula replaces it. */
function computeLengths(fn: IrFunction, lengths: Map<Parameter, Formula[]>): void {
  const [entry] = fn.blocks;
  const steps: Instruction[] = [];
  const make = (name: string, operands: Value[]): Value => steps[steps.push(compute(name, operands, entry.place)) - 1];
  for (const [length, factors] of lengths) {
    const values = factors.map((formula) =>
      foldFormula<Value>(formula, {
        parameter: (name) => fn.parameters.find((each) => each.name === name) ?? constant("i32", 0),
        constant: (value) => value,
        operation: ({ name }, operands) => make(name, operands),
      }),
    );
    length.replacement = make("to_i32.i64", [values.reduce((a, b) => make("mul.i64", [a, b]))]);
  }
  entry.instructions = [...steps, ...entry.instructions];
  applyReplacements(fn);
}

/** The kernel for these sizes. With them known, most counters and indices can be proved to fit in 32 bits. */
export function settle(draft: Draft, signature: Signature, args: Arguments): Kernel {
  const { values, shapes, dynamic } = args;
  const { inputs, globals } = draft;
  const reached = findSizes(draft.fn);
  const known = new Map<Value, Value>();
  const sizes = new Map<Parameter, number>();
  const lengths = new Map<Parameter, Formula[]>();
  const prologue: Instruction[] = [];
  const { place: start } = draft.fn.blocks[0];
  const asDouble = (size: Value): Value => prologue[prologue.push(compute("to_f64.i32", [size], start)) - 1];
  const fn: IrFunction = { ...draft.fn, parameters: [{ kind: "parameter", type: "i32" }], variables: [] };
  const parameters = signature.parameters.map((parameter, at) => {
    const { name, kind, place } = parameter;
    const input = inputs.at(at);
    const value = Number(values.get(name));
    const mayBeSize =
      kind === "scalar" &&
      (parameter.element === "i32" ||
        (input?.type === "number" && (reached.has(input.value) || dynamic?.named.has(name))));
    if (mayBeSize && !values.has(name))
      throw new InputError(`'${name}' has no value; give it with --arg ${name}=N`, place);
    const isSize = mayBeSize && Object.is(value, value | 0);
    if (mayBeSize && !isSize && parameter.element === "i32")
      throw new InputError(`the size '${name}' cannot be ${value}`, place);
    const element = isSize ? "i32" : parameter.element;
    const own: Parameter = { kind: "parameter", type: kind === "array" ? "i32" : ELEMENTS[element].value, name };
    fn.parameters.push(own);
    if (isSize) {
      own.range = dynamic?.ranges.get(name);
      sizes.set(own, value);
    }
    if (input) known.set(input.value, own.range ? asDouble(own) : isSize ? constant("f64", value) : own);
    if (input && kind === "array") {
      const shape = shapes.get(name) ?? [];
      if (parameter.lengths.some((length) => varies(length, args))) {
        const length: Parameter = { kind: "parameter", type: "i32", range: [0, product(shape)] };
        lengths.set(
          length,
          shape.map((each, axis) => parameter.lengths[axis] ?? constantFormula("i64", each)),
        );
        known.set(input.length, asDouble(length));
      } else known.set(input.length, constant("f64", product(shape)));
    }
    return { ...parameter, element, ...(own.range && { range: own.range }) };
  });
  fn.blocks = copyBlocks(draft.fn.blocks, known).blocks;
  fn.blocks[0].instructions = [...prologue, ...fn.blocks[0].instructions];
  simplify(fn);
  refuseUndefined(fn, draft.undefineds);
  const [flow, homes] = [new ControlFlow(fn), homesOf(fn)];
  refuseCarriedArrays(flow, homes);
  narrow(fn, flow, new Ranges(flow, homes));
  computeLengths(fn, lengths);
  removeDeadCode(fn);
  phisToVariables(fn);
  for (const [size, value] of sizes) if (!size.range) pinSize(fn, size, value);
  return { module: { functions: [fn], globals }, signature: { ...signature, parameters }, warnings: [] };
}
