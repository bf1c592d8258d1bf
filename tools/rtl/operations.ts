import type { Timed } from "../../fabric/arch/instruction-set.ts";
import type { Tile } from "../../fabric/arch/tiles.ts";
import { type Operation, operation } from "../../fabric/isa/operations.ts";
import { ELEMENTS, type FloatType, isFloat } from "../../fabric/isa/values.ts";

/** Which module of fabric/rtl/units does each operation, and what its `variant` input must be. */

export const ALU_VERBS =
  `zero add sub and or xor shl shr ushr eq ne lt le ult ule sext8 sext16 extend zero_extend move select
  neg fabs copysign reserve enter_call low_half neg_half neg2 select2 pack2 high2 across2`.split(/\s+/);
export const CONVERTED_TYPES = ["i32", "u32", "i64", "u64", "f32", "f64", "f16", "bf16"];

export const SHAPES: Record<FloatType, [exponent: number, fraction: number]> = {
  f32: [8, 23],
  f64: [11, 52],
  f16: [5, 10],
  bf16: [8, 7],
};
/** In the variant of a unit for halves: it works on both halves of a word. */
export const PAIRED_BIT = 7;

export interface Part {
  name: string;
  module: string;
  parameters: string;
  variantBits: number;
  inputs: number;
  outputs: number;
  /** Of each input and output. A part for 16 bits is there twice. */
  bits: number;
}

export interface Hardware {
  part: Part;
  variant: number;
}

function integerPart(module: string, variantBits: number, inputs: number): Part {
  return { name: module, module, parameters: "", variantBits, inputs, outputs: 1, bits: 64 };
}

function floatPart(module: string, type: FloatType, variantBits: number, inputs: number, outputs = 1): Part {
  const [E, F] = SHAPES[type];
  const parameters = `#(.E(${E}), .F(${F})) `;
  return { name: `${module}_${type}`, module, parameters, variantBits, inputs, outputs, bits: E + F + 1 };
}

function aluVerbOf(verb: string, type: string, { result }: Operation): string {
  const isHalf = [type, result].some((each) => each.endsWith("f16"));
  if (verb.startsWith("as_")) return isHalf ? "low_half" : "move";
  if (verb === "to_i64") return type === "i32" ? "extend" : "zero_extend";
  if (verb === "to_i32") return "move";
  if (verb === "neg" && isHalf) return "neg_half";
  // The checks of a run are the emulator's alone, and give zero when they pass.
  return ["join", "assert", "bad_call", "halt"].includes(verb) ? "zero" : verb;
}

function conversion(verb: string, type: string, { has }: Tile): Hardware {
  const [E, F] = SHAPES[has.has("double") ? "f64" : "f32"];
  const parameters = `#(.E(${E}), .F(${F}), .HALVES(${Number(has.has("half"))})) `;
  const [from, to] = verb === "narrow2" ? ["f32", type] : [type, verb.startsWith("widen") ? "f32" : verb.slice(3)];
  const flags = (verb === "narrow2" ? 2 : 0) | (verb === "widen_high2" ? 1 : 0);
  const variant = (flags << 6) | (CONVERTED_TYPES.indexOf(to) << 3) | CONVERTED_TYPES.indexOf(from);
  return { part: { ...integerPart("converter", 8, 2), parameters }, variant };
}

function floating(name: string, type: FloatType): Hardware | undefined {
  const verb = name.replace(/2$/, "");
  const paired = Number(verb !== name);
  const among = (verbs: string[], part: Part, flags = 0): Hardware[] =>
    verbs.includes(verb) ? [{ part, variant: verbs.indexOf(verb) | flags | (paired << PAIRED_BIT) }] : [];
  return [
    ...among(["add", "sub"], floatPart("float_adder", type, 1, 2)),
    ...among(["mul"], floatPart("float_multiplier", type, 0, 2)),
    ...among(["div", "ndiv"], floatPart("float_divider", type, 1, 2)),
    ...among(["sqrt"], floatPart("float_root", type, 0, 1)),
    ...among(["eq", "ne", "lt", "le"], floatPart("float_comparator", type, 3, 2), paired << 2),
    ...among(["madd", "msub", "nmadd", "nmsub"], floatPart("multiply_add", type, 2, 3)),
    ...among(["gg", "gg_h", "gg_plain"], floatPart("givens_generate", type, 2, 2, 3)),
    ...among(["gr"], floatPart("givens_rotate", type, 0, 4, 2)),
  ][0];
}

/** For an operation of the ISA. Undefined for <math.h> beyond the square root. */
export function hardwareOfOperation(name: string, tile: Tile): Hardware | undefined {
  const [verb, type] = name.split(".");
  const op = operation(name);
  const wide = Number(op.operands.length > 0 && ["i64", "f64"].includes(op.operands[0]));
  if (op.unit === "integer")
    return { part: integerPart("alu", 8, 3), variant: (wide << 7) | ALU_VERBS.indexOf(aluVerbOf(verb, type, op)) };
  if (op.unit === "integerMultiply") return { part: integerPart("integer_multiplier", 0, 2), variant: 0 };
  if (op.unit === "integerDivide")
    return {
      part: integerPart("integer_divider", 3, 2),
      variant: (wide << 2) | ["div", "rem", "udiv", "urem"].indexOf(verb),
    };
  if (op.unit === "floatConvert") return conversion(verb, type, tile);
  return op.unit !== "math" && isFloat(type) ? floating(verb, type) : undefined;
}

/** Loads, stores and lookups take no module: Execute only hands their values on. */
export const ACCESS = "access";
export const LOOKUP = "lookup";

/** `custom` is the place of an instruction among the architecture's own, or -1. */
export function hardwareOf(code: Timed, custom: number, tile: Tile): Hardware | undefined {
  const { name, kind, element, cfu, operands, results } = code;
  if (kind === "load" || kind === "store") return { part: integerPart(ACCESS, 0, 2), variant: 0 };
  if (kind !== "compute")
    return {
      part: integerPart(LOOKUP, 0, 0),
      variant: Number(!!element && ELEMENTS[element].signed && !isFloat(element)),
    };
  if (!cfu) return hardwareOfOperation(name, tile);
  if (custom < 0) {
    const [verb, type] = name.split(".");
    return isFloat(type) ? floating(verb, type) : undefined;
  }
  if (!cfu.steps.every(({ op }) => hardwareOfOperation(op, tile))) return undefined;
  // The number keeps apart two names that differ only in what an identifier cannot hold.
  const module = `unit${custom}_${cfu.unit.replace(/\W/g, "_")}`;
  return { part: { ...integerPart(module, 0, operands.length), outputs: results.length }, variant: 0 };
}
