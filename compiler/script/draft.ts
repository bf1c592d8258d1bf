import type { ElementType } from "../../fabric/isa/values.ts";
import { InputError } from "../diagnostic.ts";
import { constant, type Global, type IrFunction, isOperation, type Parameter, type Value } from "../ir/ir.ts";
import { simplify } from "../passes/simplify.ts";
import { buildSsa } from "../passes/ssa.ts";
import { describe, Frame, isScalar, type Operand, WrongGuess } from "./frame.ts";
import { inline } from "./lower-call.ts";
import { boolean, lowerScalar } from "./lower-expression.ts";
import { lowerBody } from "./lower-statement.ts";
import { placeOf } from "./parse.ts";
import type { Definition, Program } from "./program.ts";
import { type ParameterType, parameterTypes } from "./types.ts";

export interface Input extends ParameterType {
  type: string;
  value: Parameter;
  /** Stands for an array's length until that is known. */
  length: Parameter;
  stored: boolean;
  /** The default that the source gives a scalar. */
  initial?: number;
}

/** The kernel for any sizes: one function in SSA form, in which every number is a double. */
export interface Draft {
  fn: IrFunction;
  globals: Global[];
  inputs: Input[];
  result: ElementType | null;
  /** The module's numeric constants. */
  constants: Map<string, number>;
  /** The values that stand for `undefined`, each with the message for its use. */
  undefineds: Map<Value, string>;
}

/** The arguments and objects that an array may be. */
export function originsOf(array: Value): Value[] {
  const reached = new Set([array]);
  for (const value of reached) if (value.kind === "phi") for (const operand of value.operands) reached.add(operand);
  return [...reached].filter(({ kind }) => kind !== "phi");
}

function markStored({ fn, inputs, globals }: Draft): void {
  for (const store of fn.blocks.flatMap(({ instructions }) => instructions)) {
    const [address] = store.operands;
    if (store.kind !== "store" || !isOperation(address, "element.js")) continue;
    for (const origin of originsOf(address.operands[0])) {
      const input = inputs.find(({ value }) => value === origin);
      if (input?.readonly) throw new InputError(`this stores to '${input.name}', which is read-only`, store.place);
      if (input) input.stored = true;
      const [start] = origin.kind === "object" ? origin.operands : [];
      const table = globals.find(({ object }) => start?.kind === "constant" && start.value === object.address);
      if (table) table.const = false;
    }
  }
}

function argumentFor(f: Frame, input: Input, isGuess: boolean): Operand {
  const { name, type, value, length } = input;
  if (type !== "number" && type !== "boolean") return { kind: "array", className: type, name, address: value, length };
  if (input.default) {
    const initial = lowerScalar(f, input.default).value;
    if (initial.kind !== "constant") throw f.error("a default of the kernel must be a constant", input.default);
    input.initial = Number(initial.value);
  }
  return type === "boolean" ? boolean(f, value) : { kind: "number", value, guess: isGuess ? name : undefined };
}

function finishWith(f: Frame, returned: Operand): ElementType | null {
  const { fn } = f;
  let result: Value | undefined;
  if (returned.kind === "mixed") throw f.error(`the kernel returns ${describe(returned)}`);
  if (isScalar(returned)) result = returned.kind === "number" ? returned.value : f.op("to_i32.f64", returned.value);
  else if (returned.kind === "array") result = returned.address;
  fn.result = result?.type;
  for (const block of fn.blocks) if (block.targets.length === 0) block.operand = result && constant(result.type, 0);
  f.end([], result);
  buildSsa(fn);
  if (returned.kind !== "array") return result ? (returned.kind === "number" ? "f64" : "bool") : null;
  // Returning an argument tells the caller nothing new.
  for (const block of fn.blocks.filter(({ targets }) => targets.length === 0)) {
    if (block.operand && originsOf(block.operand).some(({ kind }) => kind === "object"))
      throw f.error("the kernel cannot return a new array; store the result in an array parameter");
    block.operand = undefined;
  }
  fn.result = undefined;
  return null;
}

function attempt(program: Program, entry: Definition, types: ParameterType[]): Draft {
  const inputs = types.map((each): Input => {
    const { name, type = "number" } = each;
    const value: Parameter = { kind: "parameter", type: type === "number" ? "f64" : "i32", name };
    return { ...each, type, value, length: { kind: "parameter", type: "f64" }, stored: false };
  });
  const { name, node } = entry;
  const fn: IrFunction = { name, parameters: [], result: undefined, variables: [], blocks: [] };
  const f = new Frame(fn, placeOf(program.source.file, node));
  lowerBody(f, program.declarations);
  const args = inputs.map((input, at) => argumentFor(f, input, types[at].type === undefined));
  const result = finishWith(f, inline(f, { kind: "function", name, node, scope: f.scope }, args));
  simplify(fn);
  const constants = new Map<string, number>();
  for (const [key, { fixed }] of f.scope.names)
    if (fixed?.kind === "number" && fixed.value.kind === "constant") constants.set(key, Number(fixed.value.value));
  const draft = { fn, globals: f.globals, inputs, result, constants, undefineds: f.undefineds };
  markStored(draft);
  return draft;
}

/** A parameter without a type is a number until it, or a helper that it is passed to, uses it as an array. */
export function draftOf(program: Program, entry: Definition): Draft {
  for (const types = parameterTypes(program, entry); ; ) {
    try {
      return attempt(program, entry, types);
    } catch (error) {
      const guessed = error instanceof WrongGuess && types.find(({ name }) => name === error.message);
      if (!guessed) throw error;
      guessed.type = "Float64Array";
    }
  }
}
