import { operation } from "../../../fabric/isa/operations.ts";
import { type ElementType, isFloat } from "../../../fabric/isa/values.ts";
import { bitsIn } from "./circuit.ts";

/** The operations that a cell can have, in both languages. Operands and results are plain vectors of bits. */

const EXPONENT_BITS: Record<string, number> = { f16: 5, bf16: 8, f32: 8, f64: 11 };

export function floatShape(format: ElementType): [exponent: number, fraction: number] {
  return [EXPONENT_BITS[format], bitsIn(format) - 1 - EXPONENT_BITS[format]];
}

/** In Verilog, an expression; or a module of fabric/rtl with its parameters and inputs, and an expression of its outputs. */
export interface Hardware {
  verilog:
    | string
    | {
        module: string;
        parameters: Record<string, number>;
        inputs: string[];
        result?: (equal: string, less: string) => string;
      };
  vhdl: string;
}

/** Widens by the sign or with zeros, or cuts. */
export function resized(name: string, from: number, to: number, signed: boolean): { verilog: string; vhdl: string } {
  if (to === from) return { verilog: name, vhdl: name };
  if (to < from) return { verilog: `${name}[${to - 1}:0]`, vhdl: `${name}(${to - 1} downto 0)` };
  return {
    verilog: `{{${to - from}{${signed ? `${name}[${from - 1}]` : "1'b0"}}}, ${name}}`,
    vhdl: `std_logic_vector(resize(${signed ? "signed" : "unsigned"}(${name}), ${to}))`,
  };
}

export function negated(name: string, format: ElementType): { verilog: string; vhdl: string } {
  const top = bitsIn(format) - 1;
  return {
    verilog: `{~${name}[${top}], ${name}[${top - 1}:0]}`,
    vhdl: `(not ${name}(${top})) & ${name}(${top - 1} downto 0)`,
  };
}

function integerHardware(verb: string, bits: number, [a, b]: readonly string[]): Hardware | undefined {
  const isSigned = !verb.startsWith("u");
  const [x, y] = [a, b].map((each) => (isSigned ? `$signed(${each})` : each));
  const [p, q] = [a, b].map((each) => `${isSigned ? "signed" : "unsigned"}(${each})`);
  const plain = verb.replace(/^u/, "");
  const [verilog, vhdl = verilog] =
    { add: ["+"], sub: ["-"], and: ["&", "and"], or: ["|", "or"], xor: ["^", "xor"] }[verb] ?? [];
  if (verilog) return { verilog: `${a} ${verilog} ${b}`, vhdl: `std_logic_vector(${p} ${vhdl} ${q})` };
  const relation = { eq: ["==", "="], ne: ["!=", "/="], lt: ["<", "<"], le: ["<=", "<="] }[plain];
  if (relation) return { verilog: `{31'b0, ${x} ${relation[0]} ${y}}`, vhdl: `flag(${p} ${relation[1]} ${q})` };
  if (verb === "mul")
    return { verilog: `${a} * ${b}`, vhdl: `std_logic_vector(resize(unsigned(${a}) * unsigned(${b}), ${bits}))` };
  if (plain === "div") return { verilog: `${x} / ${y}`, vhdl: `quotient(${a}, ${b}, ${isSigned})` };
  if (plain === "rem") return { verilog: `${x} % ${y}`, vhdl: `remainder(${a}, ${b}, ${isSigned})` };
  if (verb === "shl" || plain === "shr") {
    const count = resized(b, 32, Math.log2(bits), false);
    return {
      verilog: `${x} ${verb === "shl" ? "<<" : ">>>"} ${count.verilog}`,
      vhdl: `std_logic_vector(shift_${verb === "shl" ? "left" : "right"}(${p}, to_integer(unsigned(${count.vhdl}))))`,
    };
  }
  const kept = Number(/^sext(\d+)$/.exec(verb)?.[1]);
  if (!kept) return undefined;
  const low = resized(a, bits, kept, true);
  return {
    verilog: `{{${bits - kept}{${a}[${kept - 1}]}}, ${low.verilog}}`,
    vhdl: resized(low.vhdl, kept, bits, true).vhdl,
  };
}

function floatHardware(verb: string, format: ElementType, [a, b]: readonly string[]): Hardware | undefined {
  const [E, F] = floatShape(format);
  const top = E + F;
  const minus = negated(b, format);
  const unit = (module: string, inputs: string[], vhdl = inputs): Hardware => ({
    verilog: { module, parameters: { E, F }, inputs },
    vhdl: `${module}(${vhdl.join(", ")}, ${E}, ${F})`,
  });
  if (verb === "sub") return unit("fp_add", [a, minus.verilog], [a, minus.vhdl]);
  if (["add", "mul", "div"].includes(verb)) return unit(`fp_${verb}`, [a, b]);
  if (verb === "sqrt") return unit("fp_sqrt", [a]);
  if (verb === "neg") return negated(a, format);
  const sign = { fabs: ["1'b0", "'0'"], copysign: [`${b}[${top}]`, `${b}(${top})`] }[verb];
  if (sign) return { verilog: `{${sign[0]}, ${a}[${top - 1}:0]}`, vhdl: `${sign[1]} & ${a}(${top - 1} downto 0)` };
  const comparison = { module: "fp_compare", parameters: { E, F }, inputs: [a, b] };
  if (verb === "fmin" || verb === "fmax") {
    const inputs = verb === "fmin" ? [a, b] : [b, a];
    const isNan = `${b}[${top - 1}:0] > {{${E}{1'b1}}, ${F}'b0}`;
    return {
      verilog: { ...comparison, inputs, result: (_, less) => `${less} || ${isNan} ? ${a} : ${b}` },
      vhdl: `${a} when fp_less(${inputs.join(", ")}, ${E}, ${F}) or not fp_equal(${b}, ${b}, ${E}, ${F}) else ${b}`,
    };
  }
  const flag = { eq: "equal", ne: "!equal", lt: "less", le: "less || equal" }[verb];
  if (!flag) return undefined;
  const vhdl = flag
    .replace("!", "not ")
    .replace("||", "or")
    .replace(/equal|less/g, `fp_$&(${a}, ${b}, ${E}, ${F})`);
  const result = (equal: string, less: string): string =>
    `{31'b0, ${flag.replace("equal", equal).replace("less", less)}}`;
  return { verilog: { ...comparison, result }, vhdl: `flag(${vhdl})` };
}

function conversion(to: ElementType, from: ElementType, a: string): Hardware {
  const isSigned = !(isFloat(to) ? from : isFloat(from) ? to : from).startsWith("u");
  if (!isFloat(to) && !isFloat(from)) return resized(a, bitsIn(from), bitsIn(to), isSigned);
  const [E, F] = floatShape(isFloat(to) ? to : from);
  const unit = (module: string, parameters: Record<string, number>, ...rest: (number | boolean)[]): Hardware => ({
    verilog: { module, parameters, inputs: [a] },
    vhdl: `${module}(${[a, ...rest].join(", ")})`,
  });
  if (isFloat(to) && isFloat(from)) {
    const [FROM_E, FROM_F] = floatShape(from);
    return unit("fp_convert", { FROM_E, FROM_F, E, F }, FROM_E, FROM_F, E, F);
  }
  if (isFloat(to)) return unit("fp_from_int", { E, F, N: bitsIn(from), SIGNED: Number(isSigned) }, E, F, isSigned);
  // An unsigned int is the low half of a long.
  const [N, signed] = to === "u32" ? [64, true] : [bitsIn(to), isSigned];
  const { verilog, vhdl } = unit("fp_to_int", { E, F, N, SIGNED: Number(signed) }, E, F, N, signed);
  return { verilog, vhdl: to === "u32" ? `std_logic_vector(resize(unsigned(${vhdl}), 32))` : vhdl };
}

/** Undefined for an operation that has none. */
export function hardwareFor(op: string, operands: readonly string[]): Hardware | undefined {
  const [verb, type] = op.split(".") as [string, ElementType];
  const [a, b, c] = operands;
  if (verb === "move" || verb.startsWith("as_")) return resized(a, bitsIn(type), bitsIn(operation(op).result), false);
  if (verb === "select") return { verilog: `${a} != 0 ? ${b} : ${c}`, vhdl: `${b} when unsigned(${a}) /= 0 else ${c}` };
  if (verb.startsWith("to_")) return conversion(verb.slice("to_".length) as ElementType, type, a);
  return isFloat(type) ? floatHardware(verb, type, operands) : integerHardware(verb, bitsIn(type), operands);
}
