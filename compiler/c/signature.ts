import { ELEMENTS } from "../../fabric/isa/values.ts";
import { InputError } from "../diagnostic.ts";
import { constantFormula, type Formula } from "../formula.ts";
import type { Global } from "../ir/ir.ts";
import type { ArrayParameter, ScalarParameter, Signature } from "../kernel.ts";
import type { FunctionSymbol, TranslationUnit, Variable } from "./ast.ts";
import type { Pragma } from "./pragmas.ts";
import { applyItem, applySize, formulaOf, latestItems } from "./settings.ts";
import { type CType, fixedSizeOf, isArithmetic, partOf, soleElementOf, typeName } from "./types.ts";

/** A struct of like numbers, such as a complex number, counts as one more dimension. */
function arrayOf(variable: Variable, written: CType, parameters: readonly Variable[]): ArrayParameter | undefined {
  const { name, place } = variable;
  const fixed = (length: number): Formula => constantFormula("i64", length);
  const lengths: ArrayParameter["lengths"] = written.kind === "pointer" ? [undefined] : [];
  let type = written.kind === "pointer" ? written.to : written;
  for (; type.kind === "array"; type = type.of) {
    const { length } = type;
    lengths.push(typeof length === "number" ? fixed(length) : length && formulaOf(length.expression, parameters));
  }
  const element = soleElementOf(type);
  if (!element) return undefined;
  if (type.kind === "record") lengths.push(fixed((fixedSizeOf(type) ?? 0) / ELEMENTS[element].bytes));
  return {
    kind: "array",
    name,
    element,
    place,
    lengths,
    output: !type.const,
    ...(partOf(type) && { complex: "array" }),
  };
}

function parameterOf(variable: Variable, all: readonly Variable[]): ScalarParameter | ArrayParameter {
  const { name, type, declared = type, place } = variable;
  if (!name) throw new InputError("a parameter of the kernel needs a name", place);
  if (type.kind === "arithmetic") return { kind: "scalar", name, element: type.element, place };
  const number = partOf(type) && arrayOf(variable, type, all);
  if (number) return { ...number, output: false, complex: "parameter" };
  const array = type.kind === "pointer" && arrayOf(variable, declared, all);
  if (array) return array;
  throw new InputError(
    `'${name}' is '${typeName(type)}', but the kernel's parameters must be numbers or arrays of numbers`,
    place,
  );
}

/** How the entry is called: its declaration, with the defaults of `#pragma fabric` and the lengths of --size. */
export function signatureOf(
  entry: FunctionSymbol,
  unit: TranslationUnit,
  pragmas: readonly Pragma[],
  used: ReadonlyMap<Variable, Global>,
  sizes: ReadonlyMap<string, string>,
): Signature {
  const { result, parameters: variables, variadic } = entry.type;
  if (variadic || (!isArithmetic(result) && result.kind !== "void")) {
    throw new InputError(
      "the kernel must return a number or nothing, and take a fixed list of parameters",
      entry.place,
    );
  }
  const parameters = variables.map((variable) => parameterOf(variable, variables));
  // The caller gives the place for a complex result, after the arguments.
  const returned =
    partOf(result) &&
    arrayOf({ kind: "variable", name: "return", type: result, place: entry.place, storage: "local" }, result, []);
  if (returned) parameters.push({ ...returned, output: true, generator: "zeros", complex: "result" });
  const globals = [...used].flatMap(([variable, { object }]): ArrayParameter[] => {
    const isUsers =
      !variable.literal &&
      !variable.hidden &&
      !variable.place.file.builtIn &&
      !parameters.some(({ name }) => name === variable.name);
    const array = isUsers && variable.type.kind !== "pointer" ? arrayOf(variable, variable.type, []) : undefined;
    return array?.output ? [{ ...array, object }] : [];
  });
  const named = new Map([...globals, ...parameters].map((parameter) => [parameter.name, parameter]));

  for (const [name, lengths] of sizes) applySize(entry.name, named.get(name), name, lengths, variables);
  const end = entry.span?.[1] ?? 0;
  const ours = pragmas.filter(({ tokens }) => tokens[0].text === "fabric");
  const above = ours.filter(({ position }) => position < end).map(({ tokens }) => tokens);
  const below = ours.filter(({ position }) => position >= end).map(({ tokens }) => tokens);
  for (const item of latestItems(above, below)) {
    const [name, sign] = item;
    const parameter = named.get(name.text);
    const declared = [...unit.globals, ...unit.functions.flatMap(({ type }) => type.parameters)];
    if (parameter && !(sign.text === "[" && sizes.has(name.text))) applyItem(parameter, item, variables);
    else if (!declared.some((variable) => variable.name === name.text)) {
      throw new InputError(`'${entry.name}' has no parameter named '${name.text}'`, name);
    }
  }
  return { name: entry.name, parameters, globals, result: result.kind === "arithmetic" ? result.element : null };
}
