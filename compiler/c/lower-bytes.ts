import { ELEMENTS, type ElementType, isFloat } from "../../fabric/isa/values.ts";
import type { Builder } from "../ir/builder.ts";
import type { Value } from "../ir/ir.ts";
import type { Expression, FunctionSymbol } from "./ast.ts";
import { evaluate } from "./evaluate.ts";
import { soleElementOf } from "./types.ts";

/** memset and memcpy by the type of their arguments. A nest can be mapped only if it accesses each array as one type. */

const TYPED_VERSIONS: Partial<Record<ElementType, string>> = {
  i16: "short",
  u16: "short",
  i64: "long",
  u64: "long",
  f32: "float",
  f64: "double",
  f16: "half",
  bf16: "bfloat",
};

/** What an argument pointed to before it became a `void *`. */
function pointeeOf(argument: Expression): ElementType | undefined {
  const { type } = argument;
  if (type.kind !== "pointer") return undefined;
  return type.to.kind === "void" && argument.kind === "convert" ? pointeeOf(argument.operand) : soleElementOf(type.to);
}

function isCallOf(verb: string, { name }: FunctionSymbol, args: Expression[]): boolean {
  return args.length === 3 && (name === verb || name === `__builtin_${verb}`);
}

/** The version of a library function that suits its arguments. */
export function typedVersionOf(symbol: FunctionSymbol, args: Expression[]): FunctionSymbol {
  const verb = ["memset", "memcpy"].find((each) => isCallOf(each, symbol, args));
  const element = verb && pointeeOf(args[0]);
  const version = element && TYPED_VERSIONS[element];
  return version ? { ...symbol, name: `__${verb}_${version}` } : symbol;
}

/** Lowers a memcpy of one number, which is how portable C reads the bits of a float. Says whether the call was one. */
export function copyOneNumber(b: Builder, symbol: FunctionSymbol, args: Expression[], values: Value[]): boolean {
  if (!isCallOf("memcpy", symbol, args)) return false;
  const [to, from] = [pointeeOf(args[0]), pointeeOf(args[1])];
  const count = Number(evaluate(args[2], () => undefined));
  if (!to || !from || ELEMENTS[to].bytes !== count || ELEMENTS[from].bytes !== count) return false;
  if (count < 4 && isFloat(to) === isFloat(from)) return false;
  const value = b.load(from, values[1]);
  const bits = isFloat(to) === isFloat(from) ? value : b.op(`as_${ELEMENTS[to].value}.${value.type}`, value);
  b.store(to, values[0], to === "i16" ? b.convert(bits, "i32", to) : bits);
  return true;
}
