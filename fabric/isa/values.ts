import { decodeHalf, encodeHalf, isHalf } from "./half.ts";

export const FLOAT_TYPES = ["f32", "f64", "f16", "bf16"] as const;
export type FloatType = (typeof FLOAT_TYPES)[number];

/** What an operand can hold. Addresses are `i32`; narrower integers are widened when loaded. A half lies in the low 16 bits. */
export const VALUE_TYPES = ["i32", "i64", ...FLOAT_TYPES] as const;
export type ValueType = (typeof VALUE_TYPES)[number];

/** A value outside the machine: a bigint for 64-bit integers, else a number. */
export type Scalar = number | bigint;

/** What memory can hold. */
export const ELEMENT_TYPES = ["bool", "i8", "u8", "i16", "u16", "i32", "u32", "i64", "u64", ...FLOAT_TYPES] as const;
export type ElementType = (typeof ELEMENT_TYPES)[number];

export const ELEMENTS: Record<ElementType, { bytes: number; value: ValueType; signed: boolean; cName: string }> = {
  bool: { bytes: 1, value: "i32", signed: false, cName: "_Bool" },
  i8: { bytes: 1, value: "i32", signed: true, cName: "char" },
  u8: { bytes: 1, value: "i32", signed: false, cName: "unsigned char" },
  i16: { bytes: 2, value: "i32", signed: true, cName: "short" },
  u16: { bytes: 2, value: "i32", signed: false, cName: "unsigned short" },
  i32: { bytes: 4, value: "i32", signed: true, cName: "int" },
  u32: { bytes: 4, value: "i32", signed: false, cName: "unsigned int" },
  i64: { bytes: 8, value: "i64", signed: true, cName: "long" },
  u64: { bytes: 8, value: "i64", signed: false, cName: "unsigned long" },
  f32: { bytes: 4, value: "f32", signed: true, cName: "float" },
  f64: { bytes: 8, value: "f64", signed: true, cName: "double" },
  f16: { bytes: 2, value: "f16", signed: true, cName: "_Float16" },
  bf16: { bytes: 2, value: "bf16", signed: true, cName: "__bf16" },
};

export function isFloat(type: string): type is FloatType {
  return type === "f32" || type === "f64" || isHalf(type);
}

/** Packets and banks hold 32 bits. */
export function wordsOf(type: ValueType): 1 | 2 {
  return type === "i64" || type === "f64" ? 2 : 1;
}

/** Untyped 64-bit cells: a CE's operand buffers, or the interpreter's values. */
export class Cells {
  /** Cell n is words 2n (low) and 2n + 1. */
  readonly words: Int32Array;
  private readonly singles: Float32Array;
  private readonly doubles: Float64Array;
  private readonly longs: BigInt64Array;

  constructor(count: number) {
    const buffer = new ArrayBuffer(8 * count);
    this.words = new Int32Array(buffer);
    this.singles = new Float32Array(buffer);
    this.doubles = new Float64Array(buffer);
    this.longs = new BigInt64Array(buffer);
  }

  i32(cell: number): number {
    return this.words[2 * cell];
  }
  u32(cell: number): number {
    return this.words[2 * cell] >>> 0;
  }
  f32(cell: number): number {
    return this.singles[2 * cell];
  }
  f64(cell: number): number {
    return this.doubles[cell];
  }
  f16(cell: number): number {
    return decodeHalf("f16", this.words[2 * cell]);
  }
  bf16(cell: number): number {
    return decodeHalf("bf16", this.words[2 * cell]);
  }
  i64(cell: number): bigint {
    return this.longs[cell];
  }
  u64(cell: number): bigint {
    return BigInt.asUintN(64, this.longs[cell]);
  }

  // The setters wrap or round as the typed arrays do, which is as the machine does.
  setI32(cell: number, value: number): void {
    this.words[2 * cell] = value;
  }
  setFlag(cell: number, value: boolean): void {
    this.words[2 * cell] = value ? 1 : 0;
  }
  setF32(cell: number, value: number): void {
    this.singles[2 * cell] = value;
  }
  setF64(cell: number, value: number): void {
    this.doubles[cell] = value;
  }
  setI64(cell: number, value: bigint): void {
    this.longs[cell] = value;
  }
  setWords(cell: number, low: number, high: number): void {
    this.words[2 * cell] = low;
    this.words[2 * cell + 1] = high;
  }
  copy(to: number, from: number): void {
    this.setWords(to, this.words[2 * from], this.words[2 * from + 1]);
  }

  get(type: ElementType, cell: number): Scalar {
    if (type === "u32" || type === "u64") return this[type](cell);
    return this[ELEMENTS[type].value](cell);
  }

  set(type: ValueType, cell: number, value: Scalar): void {
    if (type === "i64") this.setI64(cell, BigInt(value));
    else if (type === "f64") this.setF64(cell, Number(value));
    else if (type === "f32") this.setF32(cell, Number(value));
    else if (isHalf(type)) this.setI32(cell, encodeHalf(type, Number(value)));
    else this.setI32(cell, typeof value === "bigint" ? Number(BigInt.asIntN(32, value)) : value);
  }
}

const scratch = new Cells(1);

/** The one or two words that carry a value, low word first. */
export function toWords(type: ValueType, value: Scalar): number[] {
  scratch.set(type, 0, value);
  return wordsOf(type) === 1 ? [scratch.words[0]] : [scratch.words[0], scratch.words[1]];
}

export function fromWords(type: ElementType, words: readonly number[]): Scalar {
  scratch.setWords(0, words[0], words[1] ?? 0);
  return scratch.get(type, 0);
}
