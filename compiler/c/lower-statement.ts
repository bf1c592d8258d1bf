import { InputError } from "../diagnostic.ts";
import { constant, type IrFunction, type Value } from "../ir/ir.ts";
import type { Expression, FunctionSymbol, Region, Statement } from "./ast.ts";
import { sizeOf } from "./check.ts";
import { Frame } from "./frame.ts";
import type { Linker } from "./linker.ts";
import { lowerCondition, lowerExpression } from "./lower-expression.ts";
import { clear, write } from "./lower-memory.ts";
import { RegionFrame } from "./region.ts";
import { fixedSizeOf, valueTypeOf } from "./types.ts";

type Of<Kind> = Extract<Statement, { kind: Kind }>;

function lowerDeclaration(f: Frame, { variable, initial, place }: Of<"declare">): void {
  const { type, name } = variable;
  f.declare(variable);
  const size = fixedSizeOf(type);
  if (size === undefined) f.allocateVariable(variable, lowerExpression(f, sizeOf(type, place)));
  if (!initial) return;
  const location = f.locate(variable);
  if ("variable" in location) {
    const value = initial.length > 0 ? lowerExpression(f, initial[0].value) : constant(valueTypeOf(type), 0);
    f.place = place;
    write(f, location, value);
    return;
  }
  let covered = 0;
  for (const { offset, bitField, value } of initial) {
    if (offset === covered && !bitField) covered += fixedSizeOf(value.type) ?? 0;
  }
  if (covered !== size) clear(f, type, location.address);
  // A range of designators evaluates its value once.
  const results = new Map<Expression, Value>();
  for (const { offset, bitField, value } of initial) {
    const result = results.get(value) ?? lowerExpression(f, value);
    results.set(value, result);
    write(f, { type: value.type, address: f.opWith("add", location.address, offset), name, bitField }, result);
  }
}

function lowerIf(f: Frame, { arms, otherwise }: Of<"if">): void {
  const after = f.newBlock();
  for (const { condition, body } of arms) {
    const [ifTrue, ifFalse] = [f.newBlock(), f.newBlock()];
    lowerCondition(f, condition, ifTrue, ifFalse);
    f.block = ifTrue;
    lowerStatement(f, body);
    f.end([after]);
    f.block = ifFalse;
  }
  if (otherwise) lowerStatement(f, otherwise);
  f.enter(after);
}

/** The test comes after the body, with a copy in front, so that an iteration can be one HyperOp. */
function lowerLoop(f: Frame, { testFirst, condition, step, body, next, end, place }: Of<"loop">): void {
  const [start, after] = [f.newBlock(), f.blockOf(end)];
  const test = (): void => (condition ? lowerCondition(f, condition, start, after) : f.end([start]));
  if (testFirst) test();
  else f.end([start]);
  f.block = start;
  lowerStatement(f, body);
  f.place = place;
  f.enter(f.blockOf(next));
  if (step) lowerExpression(f, step);
  test();
  f.block = after;
}

function lowerSwitch(f: Frame, { subject, cases, fallback, body, end }: Of<"switch">): void {
  const value = lowerExpression(f, subject);
  for (const [match, label] of cases) {
    const next = f.newBlock();
    f.end([f.blockOf(label), next], f.opWith("eq", value, match));
    f.block = next;
  }
  f.end([f.blockOf(fallback.defined ? fallback : end)]);
  lowerStatement(f, body);
  f.enter(f.blockOf(end));
}

function lowerReturn(f: Frame, { value, place }: Of<"return">): void {
  if (f instanceof RegionFrame) throw new InputError("main may not return from inside its #pragma scop", place);
  const result = value && lowerExpression(f, value);
  const { resultAddress: address, fn } = f;
  if (value && result && address) f.end([], write(f, { type: value.type, address }, result));
  else f.end([], fn.result && (result ?? constant(fn.result, 0)));
}

function lowerRegion(f: Frame, region: Region): void {
  const inner = f.linker.outlined.includes(region) ? new RegionFrame(f, region) : f;
  for (const statement of region.body) lowerStatement(inner, statement);
  if (inner instanceof RegionFrame) f.regions.push(inner);
}

export function lowerStatement(f: Frame, statement: Statement): void {
  f.place = statement.place;
  if (statement.kind === "expression") lowerExpression(f, statement.expression);
  else if (statement.kind === "declare") lowerDeclaration(f, statement);
  else if (statement.kind === "if") lowerIf(f, statement);
  else if (statement.kind === "loop") lowerLoop(f, statement);
  else if (statement.kind === "switch") lowerSwitch(f, statement);
  else if (statement.kind === "region") lowerRegion(f, statement);
  else if (statement.kind === "label") f.enter(f.blockOf(statement.label));
  else if (statement.kind === "goto") f.end([f.blockOf(statement.label)]);
  else if (statement.kind === "return") lowerReturn(f, statement);
  else {
    const { top } = f;
    for (const inner of statement.body) lowerStatement(f, inner);
    f.top = top;
  }
}

/** A function takes the stack's top, its parameters, where to put a struct that it returns, and its variable arguments. */
export function declareFunction({ name, type }: FunctionSymbol): IrFunction {
  const hidden = (wanted: boolean): IrFunction["parameters"] => (wanted ? [{ kind: "parameter", type: "i32" }] : []);
  const named = type.parameters.map((each) => ({
    kind: "parameter" as const,
    type: valueTypeOf(each.type),
    name: each.name,
  }));
  return {
    name,
    parameters: [...hidden(true), ...named, ...hidden(type.result.kind === "record"), ...hidden(type.variadic)],
    result: type.result.kind === "void" ? undefined : valueTypeOf(type.result),
    variables: [],
    blocks: [],
  };
}

export function lowerFunction(linker: Linker, symbol: FunctionSymbol, fn: IrFunction): void {
  const { type, body, place } = symbol;
  const f = new Frame(linker, fn, place, linker.setsErrno(symbol));
  for (const [index, parameter] of type.parameters.entries()) write(f, f.locate(parameter), fn.parameters[index + 1]);
  if (type.result.kind === "record") f.resultAddress = fn.parameters[type.parameters.length + 1];
  if (type.variadic) f.variableArguments = fn.parameters.at(-1);
  for (const length of type.lengths) lowerExpression(f, length);
  if (body) lowerStatement(f, body);
  for (const region of f.regions) region.finish(f.regions);
  linker.regions.push(...f.regions.map(({ offload }) => offload));
}
