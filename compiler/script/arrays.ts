import { Memory } from "../../fabric/isa/memory.ts";
import { ELEMENTS, isFloat } from "../../fabric/isa/values.ts";
import { constant, type Value } from "../ir/ir.ts";
import { placeAfter } from "../layout.ts";
import { type ArrayValue, double, type Frame, type Scalar } from "./frame.ts";
import { ELEMENT, MAX, MIN, TO_INT32 } from "./operations.ts";
import { elementOf } from "./types.ts";

function strideOf(className: string): number {
  return ELEMENTS[elementOf(className)].bytes;
}

export function addressOf(f: Frame, { className, address, length }: ArrayValue, index: Value): Value {
  return f.apply(ELEMENT, address, index, length, constant("i32", strideOf(className)));
}

export function loadElement(f: Frame, { className, name }: ArrayValue, address: Value): Scalar {
  const element = elementOf(className);
  return { kind: "number", value: f.convert(f.load(element, address, name), element, "f64") };
}

/** What an array of this class keeps of a number. */
function stored(f: Frame, className: string, { kind, value }: Scalar): Value {
  if (className === "Array" && kind !== "number") throw f.error("a plain array may hold only numbers");
  const element = elementOf(className);
  if (isFloat(element)) return f.convert(value, "f64", element);
  if (className !== "Uint8ClampedArray") return f.convert(f.apply(TO_INT32, value), "i32", element);
  return f.apply(TO_INT32, f.op("rint.f64", f.apply(MIN, f.apply(MAX, value, double(0)), double(255))));
}

export function storeElement(f: Frame, { className, name }: ArrayValue, address: Value, value: Scalar): void {
  f.store(elementOf(className), address, stored(f, className, value), name);
}

export function forEachIndex(f: Frame, start: Value, end: Value, visit: (index: Value) => void): void {
  const counter = f.newVariable("f64");
  const [body, after] = [f.newBlock(), f.newBlock()];
  f.set(counter, start);
  f.end([body, after], f.op("lt.f64", start, end));
  f.block = body;
  const index = f.get(counter);
  visit(index);
  const next = f.op("add.f64", index, double(1));
  f.set(counter, next);
  f.end([body, after], f.op("lt.f64", next, end));
  f.block = after;
}

/** A position as `fill` reads it: from the end if it is negative, and never outside the array. */
function position(f: Frame, { length }: ArrayValue, given: Value): Value {
  const limited = f.apply(MIN, f.apply(MAX, given, f.op("neg.f64", length)), length);
  const whole = f.op("to_f64.i32", f.apply(TO_INT32, limited));
  const fromEnd = f.op("select.f64", f.op("lt.f64", whole, double(0)), length, double(0));
  return f.op("add.f64", whole, fromEnd);
}

export function fill(f: Frame, array: ArrayValue, value: Scalar, start?: Value, end?: Value): void {
  forEachIndex(
    f,
    start ? position(f, array, start) : double(0),
    end ? position(f, array, end) : array.length,
    (index) => storeElement(f, array, addressOf(f, array, index), value),
  );
}

/** Its `object` holds the length as a double, until the arrays are laid out. */
export function allocate(f: Frame, className: string, name: string, length: Value): ArrayValue {
  const address = f.object(name, constant("i32", f.locals++), length, strideOf(className));
  return { kind: "array", className, name, address, length };
}

export function copyOf(f: Frame, className: string, name: string, source: ArrayValue): ArrayValue {
  const array = allocate(f, className, name, source.length);
  forEachIndex(f, double(0), source.length, (index) =>
    storeElement(f, array, addressOf(f, array, index), loadElement(f, source, addressOf(f, source, index))),
  );
  return array;
}

/** A module's table of constants is in memory from the start. */
function table(f: Frame, className: string, name: string, items: Scalar[]): ArrayValue {
  const stride = strideOf(className);
  const bytes = stride * items.length;
  const memory = new Memory([{ name, address: 0, bytes, stride }]);
  for (const [index, item] of items.entries()) {
    const value = stored(f, className, item);
    if (value.kind === "constant") memory.set(elementOf(className), index * stride, value.value);
  }
  const object = placeAfter(f.globals.at(-1)?.object, { name, bytes, stride }, f.place);
  f.globals.push({ object, initial: memory.bytes.slice(0, bytes), const: true });
  const address = f.object(name, constant("i32", object.address), constant("i32", bytes), stride);
  return { kind: "array", className, name, address, length: double(items.length) };
}

export function arrayOfItems(f: Frame, className: string, name: string, items: Scalar[]): ArrayValue {
  const isTable = f.calls.length === 0 && items.every(({ value }) => value.kind === "constant");
  if (isTable) return table(f, className, name, items);
  const array = allocate(f, className, name, double(items.length));
  for (const [index, item] of items.entries()) storeElement(f, array, addressOf(f, array, double(index)), item);
  return array;
}
