import { product } from "../../compiler/arguments.ts";
import { grouped, InputError, plural } from "../../compiler/diagnostic.ts";
import { fitInteger } from "../../compiler/numerals.ts";
import { compose, roundTo } from "../../fabric/isa/exact.ts";
import { decodeHalf, encodeHalf } from "../../fabric/isa/half.ts";
import { ELEMENTS, type ElementType, isFloat, type Scalar } from "../../fabric/isa/values.ts";
import { shapeInNumbers } from "./complex.ts";
import { type ArrayData, checkClaim, MAX_RANK, type Pieces, type Table } from "./table.ts";
import { quoted } from "./text.ts";

const MAGIC = Buffer.from("\x93NUMPY", "latin1");
/** The values start at a multiple of this. */
const ALIGNMENT = 64;
const VALUES_PER_PIECE = 8192;

type Getter = (view: DataView, offset: number, little: boolean) => Scalar;

/** By NumPy's code for a type: its kind and its size in bytes. */
const GETTERS = new Map<string, Getter>([
  ["b1", (view, offset) => Number(view.getUint8(offset) !== 0)],
  ["i1", (view, offset) => view.getInt8(offset)],
  ["u1", (view, offset) => view.getUint8(offset)],
  ["i2", (view, offset, little) => view.getInt16(offset, little)],
  ["u2", (view, offset, little) => view.getUint16(offset, little)],
  ["i4", (view, offset, little) => view.getInt32(offset, little)],
  ["u4", (view, offset, little) => view.getUint32(offset, little)],
  ["i8", (view, offset, little) => view.getBigInt64(offset, little)],
  ["u8", (view, offset, little) => view.getBigUint64(offset, little)],
  ["f2", (view, offset, little) => decodeHalf("f16", view.getUint16(offset, little))],
  ["f4", (view, offset, little) => view.getFloat32(offset, little)],
  ["f8", (view, offset, little) => view.getFloat64(offset, little)],
]);

/** The code of each part of a complex number. */
const PARTS = new Map([
  ["c8", "f4"],
  ["c16", "f8"],
]);

const REFUSALS: [code: RegExp, reason: string][] = [
  [/^V2$/, "holds raw pairs of bytes, as bfloat16 is saved; save a.astype('float32') instead"],
  [/^O/, "holds Python objects; save a.astype(float) instead"],
  [/^[SUa]/, "holds text; save a.astype(float) instead"],
  [/^[Mm]/, "holds dates or durations; save a.astype('int64') instead"],
  [/^(f1[26]|c24|c32)$/, "holds long doubles, whose layout differs between machines; save a.astype(float) instead"],
];

interface Header {
  code: string;
  complex: boolean;
  get: Getter;
  little: boolean;
  fortran: boolean;
  shape: number[];
  /** Where the values start. */
  start: number;
}

export function looksLikeNpy(bytes: Buffer): boolean {
  return bytes.subarray(0, MAGIC.length).equals(MAGIC);
}

function headerOf(name: string, bytes: Buffer): Header {
  const refusal = (reason: string): InputError => new InputError(`'${name}' ${reason}`);
  if (!looksLikeNpy(bytes)) throw refusal("is not a .npy file, as numpy.save writes them");
  if (bytes.length < 12) throw refusal("ends inside its header");
  const [major, minor] = bytes.subarray(MAGIC.length);
  if (major < 1 || major > 3 || minor !== 0)
    throw refusal(`is in version ${major}.${minor} of the .npy format; versions 1.0 to 3.0 can be read`);
  const width = major === 1 ? 2 : 4;
  const start = 8 + width + bytes.readUIntLE(8, width);
  if (start > bytes.length) throw refusal("ends inside its header");

  // The header is a Python dictionary, with its keys in any order.
  const text = bytes.toString("latin1", 8 + width, Math.min(start, 1 << 16));
  const entry = (key: string, form: RegExp): string => {
    const value = new RegExp(`['"]${key}['"]\\s*:\\s*(${form.source})`).exec(text)?.[1];
    if (value === undefined) throw refusal(`has a damaged header: it gives no valid '${key}'`);
    return value;
  };
  const descr = entry("descr", /[[({]|'[^']*'|"[^"]*"/);
  if (descr.length === 1) throw refusal("holds a structured array; save each field as a file of its own");
  const written = descr.slice(1, -1).replace(/^[<>|=]/, "");
  const code = PARTS.get(written) ?? written;
  const get = GETTERS.get(code);
  if (!get) {
    const [, reason] = REFUSALS.find(([pattern]) => pattern.test(code)) ?? [];
    throw refusal(reason ?? `has the dtype ${quoted(descr.slice(1, -1))}, which is not a number or a bool`);
  }
  const fortran = entry("fortran_order", /True|False/) === "True";
  // Python 2 wrote an L after a long integer.
  const lengths = entry("shape", /\(\s*(\d{1,20}L?\s*(,\s*|(?=\))))*\)/).match(/\d+/g) ?? [];
  if (lengths.length > MAX_RANK) throw refusal(`has more than ${MAX_RANK} dimensions`);
  return { code, complex: code !== written, get, little: descr[1] !== ">", fortran, shape: lengths.map(Number), start };
}

/** A value in another type, rounded once, or why it has none. */
function convert(element: ElementType, value: Scalar): Scalar | { problem: string } {
  if (element === "f64") return Number(value);
  const { cName } = ELEMENTS[element];
  if (isFloat(element)) {
    const rounded = typeof value === "bigint" ? compose(element, value, 0) : roundTo(element, value);
    return Number.isFinite(Number(value)) && !Number.isFinite(rounded)
      ? { problem: `is too large for ${cName}` }
      : rounded;
  }
  if (typeof value === "number" && !Number.isInteger(value))
    return { problem: `is not a whole number, as ${cName} must be` };
  return fitInteger(element, BigInt(value));
}

function codeOf(element: ElementType): string {
  return element === "bf16" ? "V2" : `${element[0]}${ELEMENTS[element].bytes}`;
}

export function readNpy(name: string, bytes: Buffer): Table {
  const { code, complex, get, little, fortran, shape, start } = headerOf(name, bytes);
  checkClaim(name, shape);
  const parts = complex ? 2 : 1;
  const [count, size] = [parts * product(shape), Number(code[1])];
  const rest = bytes.subarray(start + count * size);
  // Calling numpy.save again on an open file appends an array. Any other excess is damage.
  if (bytes.length - start !== count * size && !looksLikeNpy(rest)) {
    const [has, needs] = [plural(bytes.length - start, "byte"), grouped(count * size)];
    throw new InputError(`'${name}' has ${has} of values, but its header calls for ${needs}`);
  }
  const view = new DataView(bytes.buffer, bytes.byteOffset + start, count * size);
  const strides = shape.map((_, axis) => product(shape.slice(axis + 1)));
  /** In Fortran's order the first subscript runs fastest. */
  const indexOf = (position: number): number => {
    let index = 0;
    for (let axis = 0, left = position; left > 0; axis++) {
      index += (left % shape[axis]) * strides[axis];
      left = Math.floor(left / shape[axis]);
    }
    return index;
  };
  return {
    file: name,
    shape: shape.length > 0 ? shape : [1],
    complex,
    notes: rest.length > 0 ? ["skipped the arrays after the first"] : [],
    read(element, put) {
      const isSame = codeOf(element) === code;
      for (let position = 0; position < count; position++) {
        const index = fortran ? parts * indexOf(Math.floor(position / parts)) + (position % parts) : position;
        const stored = get(view, position * size, little);
        const value = isSame ? stored : convert(element, stored);
        if (typeof value === "object") {
          const subscripts = shape.map((length, axis) => Math.floor(index / parts / strides[axis]) % length);
          throw new InputError(`'${name}' at [${subscripts.join(", ")}]: ${stored} ${value.problem}`);
        }
        put(index, value);
      }
    },
  };
}

function store(bytes: Buffer, offset: number, element: ElementType, value: Scalar): void {
  if (element === "f64") bytes.writeDoubleLE(Number(value), offset);
  else if (element === "f16") bytes.writeUInt16LE(encodeHalf(element, Number(value)), offset);
  else if (isFloat(element)) bytes.writeFloatLE(Number(value), offset);
  else if (typeof value === "bigint") bytes.writeBigUInt64LE(BigInt.asUintN(64, value), offset);
  else if (value < 0) bytes.writeIntLE(value, offset, ELEMENTS[element].bytes);
  else bytes.writeUIntLE(value, offset, ELEMENTS[element].bytes);
}

/** Version 1.0, little-endian, in C's order. NumPy has no bfloat16, but a float holds each. */
export function* writeNpy(array: ArrayData): Pieces {
  const { at, complex } = array;
  const element = array.element === "bf16" ? "f32" : array.element;
  const shape = shapeInNumbers(array);
  const size = ELEMENTS[element].bytes;
  const descr = `${size === 1 ? "|" : "<"}${complex ? `c${2 * size}` : codeOf(element)}`;
  const tuple = `(${shape.join(", ")}${shape.length === 1 ? "," : ""})`;
  const text = `{'descr': '${descr}', 'fortran_order': False, 'shape': ${tuple}, }`;
  const before = MAGIC.length + 4;
  const length = Math.ceil((before + text.length + 1) / ALIGNMENT) * ALIGNMENT - before;
  yield Uint8Array.of(...MAGIC, 1, 0, length & 255, length >> 8);
  yield `${text.padEnd(length - 1)}\n`;
  for (let first = 0, count = product(array.shape); first < count; first += VALUES_PER_PIECE) {
    const piece = Buffer.alloc(Math.min(VALUES_PER_PIECE, count - first) * size);
    for (let offset = 0; offset < piece.length; offset += size)
      store(piece, offset, element, at(first + offset / size));
    yield piece;
  }
}
