import { compose } from "./exact.ts";
import { decodeHalf, encodeHalf, HALF_STAGES, HALF_TYPES, type HalfType } from "./half.ts";
import type { Evaluate, Operation, Unit } from "./operations.ts";
import type { Cells, ValueType } from "./values.ts";

/**
 * Operations on halves. `VERB2.TYPE` does the same to both halves of a word, which is an `i32` to all else. A double has
 * more than twice their digits, so rounding its sum, product or quotient again is rounding once.
 */

/** On the 16 bits of each operand. */
type Lane = (a: number, b: number, c: number) => number;

const TRUE_LANE = 0xffff;

function operationOf(
  name: string,
  operands: ValueType[],
  result: ValueType,
  unit: Unit,
  evaluate: Evaluate,
  depth: Operation["depth"] = unit,
): Operation {
  return { name, operands, result, unit, depth, evaluate, faults: false };
}

function onOne(lane: Lane): Evaluate {
  return (m, r, a, b, c) => m.setI32(r, lane(m.i32(a) & 0xffff, m.i32(b) & 0xffff, m.i32(c) & 0xffff));
}

function onBoth(lane: Lane): Evaluate {
  return (m, r, a, b, c) => {
    const low = lane(m.i32(a) & 0xffff, m.i32(b) & 0xffff, m.i32(c) & 0xffff);
    m.setI32(r, low | (lane(m.i32(a) >>> 16, m.i32(b) >>> 16, m.i32(c) >>> 16) << 16));
  };
}

function arithmeticOf(type: HalfType): Operation[] {
  const value = (bits: number): number => decodeHalf(type, bits);
  const own = HALF_STAGES[type];
  const lanes: [verb: string, unit: "Add" | "Multiply" | "Divide", lane: Lane][] = [
    ["add", "Add", (a, b) => encodeHalf(type, value(a) + value(b))],
    ["sub", "Add", (a, b) => encodeHalf(type, value(a) - value(b))],
    ["mul", "Multiply", (a, b) => encodeHalf(type, value(a) * value(b))],
    ["div", "Divide", (a, b) => encodeHalf(type, value(a) / value(b))],
  ];
  const tests: Record<string, (a: number, b: number) => boolean> = {
    eq: (a, b) => value(a) === value(b),
    ne: (a, b) => value(a) !== value(b),
    lt: (a, b) => value(a) < value(b),
    le: (a, b) => value(a) <= value(b),
  };
  const pair: ValueType[] = ["i32", "i32"];
  return [
    ...lanes.flatMap(([verb, unit, lane]) => [
      operationOf(`${verb}.${type}`, [type, type], type, `float${unit}`, onOne(lane), `${own}${unit}`),
      operationOf(`${verb}2.${type}`, pair, "i32", `float${unit}`, onBoth(lane), `${own}${unit}`),
    ]),
    operationOf(
      `neg.${type}`,
      [type],
      type,
      "integer",
      onOne((a) => a ^ 0x8000),
    ),
    operationOf(
      `neg2.${type}`,
      ["i32"],
      "i32",
      "integer",
      onBoth((a) => a ^ 0x8000),
    ),
    // A comparison of pairs gives a mask, which `select2` takes.
    ...Object.entries(tests).flatMap(([verb, holds]) => [
      operationOf(
        `${verb}.${type}`,
        [type, type],
        "i32",
        "floatCompare",
        onOne((a, b) => Number(holds(a, b))),
      ),
      operationOf(
        `${verb}2.${type}`,
        pair,
        "i32",
        "floatCompare",
        onBoth((a, b) => (holds(a, b) ? TRUE_LANE : 0)),
      ),
    ]),
    operationOf(
      `select2.${type}`,
      [...pair, "i32"],
      "i32",
      "integer",
      onBoth((mask, a, b) => (mask ? a : b)),
    ),
    operationOf(
      `pack2.${type}`,
      [type, type],
      "i32",
      "integer",
      onOne((low, high) => low | (high << 16)),
    ),
    operationOf(`high2.${type}`, ["i32"], type, "integer", (m, r, a) => m.setI32(r, m.i32(a) >>> 16)),
    // The pair that lies across two neighbouring words.
    operationOf(`across2.${type}`, pair, "i32", "integer", (m, r, a, b) =>
      m.setI32(r, (m.i32(a) >>> 16) | (m.i32(b) << 16)),
    ),
    operationOf(
      `as_i32.${type}`,
      [type],
      "i32",
      "integer",
      onOne((bits) => bits),
    ),
    operationOf(
      `as_${type}.i32`,
      ["i32"],
      type,
      "integer",
      onOne((bits) => bits),
    ),
  ];
}

/** `fromSingle` gives the conversions of a float to the integers. A float holds every half. */
function conversionsOf(type: HalfType, fromSingle: readonly Operation[]): Operation[] {
  const other = type === "f16" ? "bf16" : "f16";
  const sources: [name: string, held: ValueType, read: (m: Cells, a: number) => number][] = [
    ["i32", "i32", (m, a) => m.i32(a)],
    ["u32", "i32", (m, a) => m.u32(a)],
    ["i64", "i64", (m, a) => compose(type, m.i64(a), 0)],
    ["u64", "i64", (m, a) => compose(type, m.u64(a), 0)],
    ["f32", "f32", (m, a) => m.f32(a)],
    ["f64", "f64", (m, a) => m.f64(a)],
    [other, other, (m, a) => decodeHalf(other, m.i32(a))],
  ];
  const widen: Evaluate = (m, r, a) => m.setF32(r, decodeHalf(type, m.i32(a)));
  return [
    ...sources.map(([name, held, read]) =>
      operationOf(`to_${type}.${name}`, [held], type, "floatConvert", (m, r, a) =>
        m.setI32(r, encodeHalf(type, read(m, a))),
      ),
    ),
    operationOf(`to_f32.${type}`, [type], "f32", "floatConvert", widen),
    operationOf(`widen_low2.${type}`, ["i32"], "f32", "floatConvert", widen),
    operationOf(`widen_high2.${type}`, ["i32"], "f32", "floatConvert", (m, r, a) =>
      m.setF32(r, decodeHalf(type, m.i32(a) >> 16)),
    ),
    operationOf(`narrow2.${type}`, ["f32", "f32"], "i32", "floatConvert", (m, r, a, b) =>
      m.setI32(r, encodeHalf(type, m.f32(a)) | (encodeHalf(type, m.f32(b)) << 16)),
    ),
    ...fromSingle.map(({ name, result, evaluate }) =>
      operationOf(name.replace(/f32$/, type), [type], result, "floatConvert", (m, r, a) => {
        widen(m, r, a, 0, 0);
        evaluate(m, r, r, 0, 0);
      }),
    ),
  ];
}

export function halfOperations(fromSingle: readonly Operation[]): Operation[] {
  return HALF_TYPES.flatMap((type) => [...arithmeticOf(type), ...conversionsOf(type, fromSingle)]);
}

/** ±a ± b x c, rounded twice, for a processor that is modelled beside the fabric. */
export function halfMultiplyAdd(type: HalfType, paired: boolean, addendSign: number, productSign: number): Operation {
  const lane: Lane = (a, b, c) => {
    const product = decodeHalf(type, encodeHalf(type, decodeHalf(type, b) * decodeHalf(type, c)));
    return encodeHalf(type, addendSign * decodeHalf(type, a) + productSign * product);
  };
  const name = `${addendSign < 0 ? "n" : ""}m${productSign < 0 ? "sub" : "add"}${paired ? 2 : ""}.${type}`;
  const held = paired ? "i32" : type;
  return operationOf(
    name,
    [held, held, held],
    held,
    "floatMultiply",
    (paired ? onBoth : onOne)(lane),
    `${HALF_STAGES[type]}MultiplyAdd`,
  );
}
