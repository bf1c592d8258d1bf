import { compose, fusedMultiplyAdd, scaleByPowerOfTwo } from "./exact.ts";
import { Fault, Halt } from "./fault.ts";
import type { HalfDepth } from "./half.ts";
import { halfOperations } from "./half-operations.ts";
import { BINARY_FUNCTIONS, UNARY_FUNCTIONS } from "./libm.ts";
import { STACK_BYTES, STACK_END } from "./memory.ts";
import { Cells, type Scalar, VALUE_TYPES, type ValueType } from "./values.ts";

/** The kind of functional unit that an operation needs. */
export type Unit =
  | "integer"
  | "integerMultiply"
  | "integerDivide"
  | "floatAdd"
  | "floatMultiply"
  | "floatDivide"
  | "floatCompare"
  | "floatConvert"
  | "squareRoot"
  | "math";

/** Reads the cells `a`, `b` and `c` of `m`, and writes the cell `r`. */
export type Evaluate = (m: Cells, r: number, a: number, b: number, c: number) => void;

export interface Operation {
  name: string;
  operands: readonly ValueType[];
  result: ValueType;
  unit: Unit;
  /** The key under `stages` in an architecture that gives its depth: that of its unit, unless it is on halves. */
  depth: Unit | HalfDepth;
  evaluate: Evaluate;
  /** It can raise a fault, so it may run only where the source would have run it. */
  faults: boolean;
}

const table = new Map<string, Operation>();

/** Every computing operation, written once for the CEs, the interpreter and constant folding. */
export const OPERATIONS: ReadonlyMap<string, Operation> = table;

function define(
  suffix: string,
  operands: ValueType[],
  result: ValueType,
  unit: Unit,
  meanings: Record<string, Evaluate>,
  faults = false,
): void {
  for (const [verb, evaluate] of Object.entries(meanings)) {
    const name = `${verb}.${suffix}`;
    table.set(name, { name, operands, result, unit, depth: unit, evaluate, faults });
  }
}

function binary(type: ValueType, unit: Unit, meanings: Record<string, Evaluate>): void {
  define(type, [type, type], type, unit, meanings, unit === "integerDivide");
}

function divisor<T extends Scalar>(value: T, overflows = false): T {
  if (value === 0 || value === 0n) throw new Fault("integer division by zero");
  if (overflows) throw new Fault("integer division overflows");
  return value;
}

const divisor32 = (m: Cells, a: number, b: number): number =>
  divisor(m.i32(b), m.i32(b) === -1 && m.i32(a) === -(2 ** 31));
const divisor64 = (m: Cells, a: number, b: number): bigint =>
  divisor(m.i64(b), m.i64(b) === -1n && m.i64(a) === -(2n ** 63n));

binary("i32", "integer", {
  add: (m, r, a, b) => m.setI32(r, m.i32(a) + m.i32(b)),
  sub: (m, r, a, b) => m.setI32(r, m.i32(a) - m.i32(b)),
  and: (m, r, a, b) => m.setI32(r, m.i32(a) & m.i32(b)),
  or: (m, r, a, b) => m.setI32(r, m.i32(a) | m.i32(b)),
  xor: (m, r, a, b) => m.setI32(r, m.i32(a) ^ m.i32(b)),
  shl: (m, r, a, b) => m.setI32(r, m.i32(a) << m.i32(b)),
  shr: (m, r, a, b) => m.setI32(r, m.i32(a) >> m.i32(b)),
  ushr: (m, r, a, b) => m.setI32(r, m.i32(a) >>> m.i32(b)),
  eq: (m, r, a, b) => m.setFlag(r, m.i32(a) === m.i32(b)),
  ne: (m, r, a, b) => m.setFlag(r, m.i32(a) !== m.i32(b)),
  lt: (m, r, a, b) => m.setFlag(r, m.i32(a) < m.i32(b)),
  le: (m, r, a, b) => m.setFlag(r, m.i32(a) <= m.i32(b)),
  ult: (m, r, a, b) => m.setFlag(r, m.u32(a) < m.u32(b)),
  ule: (m, r, a, b) => m.setFlag(r, m.u32(a) <= m.u32(b)),
});
binary("i32", "integerMultiply", { mul: (m, r, a, b) => m.setI32(r, Math.imul(m.i32(a), m.i32(b))) });
binary("i32", "integerDivide", {
  div: (m, r, a, b) => m.setI32(r, m.i32(a) / divisor32(m, a, b)),
  rem: (m, r, a, b) => m.setI32(r, m.i32(a) % divisor32(m, a, b)),
  udiv: (m, r, a, b) => m.setI32(r, m.u32(a) / divisor(m.u32(b))),
  urem: (m, r, a, b) => m.setI32(r, m.u32(a) % divisor(m.u32(b))),
});
define("i32", ["i32"], "i32", "integer", {
  sext8: (m, r, a) => m.setI32(r, (m.i32(a) << 24) >> 24),
  sext16: (m, r, a) => m.setI32(r, (m.i32(a) << 16) >> 16),
});

binary("i64", "integer", {
  add: (m, r, a, b) => m.setI64(r, m.i64(a) + m.i64(b)),
  sub: (m, r, a, b) => m.setI64(r, m.i64(a) - m.i64(b)),
  and: (m, r, a, b) => m.setI64(r, m.i64(a) & m.i64(b)),
  or: (m, r, a, b) => m.setI64(r, m.i64(a) | m.i64(b)),
  xor: (m, r, a, b) => m.setI64(r, m.i64(a) ^ m.i64(b)),
});
define("i64", ["i64", "i32"], "i64", "integer", {
  shl: (m, r, a, b) => m.setI64(r, m.i64(a) << BigInt(m.i32(b) & 63)),
  shr: (m, r, a, b) => m.setI64(r, m.i64(a) >> BigInt(m.i32(b) & 63)),
  ushr: (m, r, a, b) => m.setI64(r, m.u64(a) >> BigInt(m.i32(b) & 63)),
});
define("i64", ["i64", "i64"], "i32", "integer", {
  eq: (m, r, a, b) => m.setFlag(r, m.i64(a) === m.i64(b)),
  ne: (m, r, a, b) => m.setFlag(r, m.i64(a) !== m.i64(b)),
  lt: (m, r, a, b) => m.setFlag(r, m.i64(a) < m.i64(b)),
  le: (m, r, a, b) => m.setFlag(r, m.i64(a) <= m.i64(b)),
  ult: (m, r, a, b) => m.setFlag(r, m.u64(a) < m.u64(b)),
  ule: (m, r, a, b) => m.setFlag(r, m.u64(a) <= m.u64(b)),
});
binary("i64", "integerMultiply", { mul: (m, r, a, b) => m.setI64(r, m.i64(a) * m.i64(b)) });
binary("i64", "integerDivide", {
  div: (m, r, a, b) => m.setI64(r, m.i64(a) / divisor64(m, a, b)),
  rem: (m, r, a, b) => m.setI64(r, m.i64(a) % divisor64(m, a, b)),
  udiv: (m, r, a, b) => m.setI64(r, m.u64(a) / divisor(m.u64(b))),
  urem: (m, r, a, b) => m.setI64(r, m.u64(a) % divisor(m.u64(b))),
});

// A double holds more than twice a float's digits, so + - * / and sqrt of floats survive being rounded twice.
binary("f32", "floatAdd", {
  add: (m, r, a, b) => m.setF32(r, m.f32(a) + m.f32(b)),
  sub: (m, r, a, b) => m.setF32(r, m.f32(a) - m.f32(b)),
});
binary("f32", "floatMultiply", { mul: (m, r, a, b) => m.setF32(r, m.f32(a) * m.f32(b)) });
binary("f32", "floatDivide", { div: (m, r, a, b) => m.setF32(r, m.f32(a) / m.f32(b)) });
binary("f64", "floatAdd", {
  add: (m, r, a, b) => m.setF64(r, m.f64(a) + m.f64(b)),
  sub: (m, r, a, b) => m.setF64(r, m.f64(a) - m.f64(b)),
});
binary("f64", "floatMultiply", { mul: (m, r, a, b) => m.setF64(r, m.f64(a) * m.f64(b)) });
binary("f64", "floatDivide", { div: (m, r, a, b) => m.setF64(r, m.f64(a) / m.f64(b)) });

/** C leaves a float that does not fit undefined; these give what x86-64 gives. */
function truncate32(x: number): number {
  return x > -(2 ** 31) - 1 && x < 2 ** 31 ? x : -(2 ** 31);
}
function truncate64(x: number): bigint {
  return x >= -(2 ** 63) && x < 2 ** 63 ? BigInt(Math.trunc(x)) : -(2n ** 63n);
}
function truncateUnsigned64(x: number): bigint {
  return x >= 2 ** 63 ? truncate64(x - 2 ** 63) ^ (2n ** 63n) : truncate64(x);
}

const SIGN_BIT = -(2 ** 31);

for (const type of ["f32", "f64"] as const) {
  const get = type === "f32" ? (m: Cells, at: number) => m.f32(at) : (m: Cells, at: number) => m.f64(at);
  const set = (m: Cells, at: number, x: number): void => (type === "f32" ? m.setF32(at, x) : m.setF64(at, x));
  const top = type === "f32" ? 0 : 1;
  const withSign = (m: Cells, r: number, a: number, sign: number): void => {
    m.copy(r, a);
    m.words[2 * r + top] = (m.words[2 * r + top] & ~SIGN_BIT) | (sign & SIGN_BIT);
  };

  define(type, [type], type, "integer", {
    neg: (m, r, a) => withSign(m, r, a, ~m.words[2 * a + top]),
    fabs: (m, r, a) => withSign(m, r, a, 0),
  });
  binary(type, "integer", { copysign: (m, r, a, b) => withSign(m, r, a, m.words[2 * b + top]) });
  define(type, [type, type], "i32", "floatCompare", {
    eq: (m, r, a, b) => m.setFlag(r, get(m, a) === get(m, b)),
    ne: (m, r, a, b) => m.setFlag(r, get(m, a) !== get(m, b)),
    lt: (m, r, a, b) => m.setFlag(r, get(m, a) < get(m, b)),
    le: (m, r, a, b) => m.setFlag(r, get(m, a) <= get(m, b)),
  });
  define(type, [type], type, "squareRoot", { sqrt: (m, r, a) => set(m, r, Math.sqrt(get(m, a))) });
  for (const [name, f] of Object.entries(UNARY_FUNCTIONS)) {
    define(type, [type], type, "math", { [name]: (m, r, a) => set(m, r, f(get(m, a))) });
  }
  for (const [name, f] of Object.entries(BINARY_FUNCTIONS)) {
    binary(type, "math", { [name]: (m, r, a, b) => set(m, r, f(get(m, a), get(m, b))) });
  }
  define(type, [type, type, type], type, "math", {
    fma: (m, r, a, b, c) => set(m, r, fusedMultiplyAdd(type, get(m, a), get(m, b), get(m, c))),
  });
  define(type, [type, "i32"], type, "math", {
    ldexp: (m, r, a, b) => set(m, r, scaleByPowerOfTwo(type, get(m, a), m.i32(b))),
  });

  // Conversions are named `to_RESULT.OPERAND`.
  define(type, [type], "i32", "floatConvert", {
    to_i32: (m, r, a) => m.setI32(r, truncate32(get(m, a))),
    to_u32: (m, r, a) => m.setI32(r, Math.abs(get(m, a)) < 2 ** 63 ? get(m, a) : 0),
  });
  define(type, [type], "i64", "floatConvert", {
    to_i64: (m, r, a) => m.setI64(r, truncate64(get(m, a))),
    to_u64: (m, r, a) => m.setI64(r, truncateUnsigned64(get(m, a))),
  });
  // `as_RESULT.OPERAND` keeps the bits.
  const bits = type === "f32" ? "i32" : "i64";
  define(type, [type], bits, "integer", { [`as_${bits}`]: (m, r, a) => m.copy(r, a) });
  define(bits, [bits], type, "integer", { [`as_${type}`]: (m, r, a) => m.copy(r, a) });
  const to = `to_${type}`;
  define("i32", ["i32"], type, "floatConvert", { [to]: (m, r, a) => set(m, r, m.i32(a)) });
  define("u32", ["i32"], type, "floatConvert", { [to]: (m, r, a) => set(m, r, m.u32(a)) });
  define("i64", ["i64"], type, "floatConvert", { [to]: (m, r, a) => set(m, r, compose(type, m.i64(a), 0)) });
  define("u64", ["i64"], type, "floatConvert", { [to]: (m, r, a) => set(m, r, compose(type, m.u64(a), 0)) });
}

define("f32", ["f32"], "f64", "floatConvert", { to_f64: (m, r, a) => m.setF64(r, m.f32(a)) });
define("f64", ["f64"], "f32", "floatConvert", { to_f32: (m, r, a) => m.setF32(r, m.f64(a)) });
define("i32", ["i32"], "i64", "integer", { to_i64: (m, r, a) => m.setWords(r, m.i32(a), m.i32(a) >> 31) });
define("u32", ["i32"], "i64", "integer", { to_i64: (m, r, a) => m.setWords(r, m.i32(a), 0) });
define("i64", ["i64"], "i32", "integer", { to_i32: (m, r, a) => m.setI32(r, m.i32(a)) });

const fromSingle = ["i32", "u32", "i64", "u64", "f64"].map((to) => operation(`to_${to}.f32`));
for (const each of halfOperations(fromSingle)) table.set(each.name, each);

for (const type of VALUE_TYPES) {
  define(type, [type], type, "integer", { move: (m, r, a) => m.copy(r, a) });
  define(type, ["i32", type, type], type, "integer", { select: (m, r, a, b, c) => m.copy(r, m.i32(a) !== 0 ? b : c) });
}

// `join` has no operands of its own: it waits for ordering edges and passes one on.
define("i32", [], "i32", "integer", { join: (m, r) => m.setI32(r, 0) });

/** The top of the stack after `b` more bytes have been taken from `a`. A gap tells one object's end from the next. */
const reserve: Evaluate = (m, r, a, b) => {
  const bytes = m.i64(b);
  if (bytes < 0n) throw new Fault("a variable-length array has a negative size");
  if (bytes > STACK_END - m.i32(a)) throw new Fault(`local arrays need more than the ${STACK_BYTES >> 20} MB of stack`);
  m.setI32(r, (m.i32(a) + Number(bytes) + 8) & ~7);
};
const assert: Evaluate = (m, r, a) => {
  if (m.i32(a) === 0) throw new Fault("assertion failed");
  m.setI32(r, 0);
};
define("i32", ["i32", "i64"], "i32", "integer", { reserve }, true);
const badCall: Evaluate = () => {
  throw new Fault("call through a pointer that leads to no function of its type");
};
define("i32", ["i32"], "i32", "integer", { assert }, true);
define("i32", [], "i32", "integer", { bad_call: badCall }, true);

export const MAX_CALL_DEPTH = 100_000;
export const TOO_DEEP = "recursion is more than 100,000 calls deep";

const enterCall: Evaluate = (m, r, a) => {
  if (m.i32(a) >= MAX_CALL_DEPTH) throw new Fault(TOO_DEEP);
  m.setI32(r, m.i32(a) + 1);
};
const halt: Evaluate = () => {
  throw new Halt();
};
define("i32", ["i32"], "i32", "integer", { enter_call: enterCall }, true);
define("i32", [], "i32", "integer", { halt }, true);

export function operation(name: string): Operation {
  const found = table.get(name);
  if (!found) throw new Error(`no operation is named ${name}`);
  return found;
}

const scratch = new Cells(4);

/** An operation's result on known operands, or undefined where it would fault. */
export function tryEvaluate(op: Operation, operands: readonly Scalar[]): Scalar | undefined {
  for (const [index, type] of op.operands.entries()) scratch.set(type, index + 1, operands[index]);
  try {
    op.evaluate(scratch, 0, 1, 2, 3);
  } catch (error) {
    if (error instanceof Fault) return undefined;
    throw error;
  }
  return scratch.get(op.result, 0);
}
