import { ELEMENTS, type ElementType } from "../../fabric/isa/values.ts";
import type { Builder } from "../ir/builder.ts";
import { constant, type Value } from "../ir/ir.ts";
import { alignOf, type BitField, type CType, elementOf, fixedSizeOf, isScalar, partOf } from "./types.ts";

/** Where an object is: in an IR variable, or in memory. */
export type Location =
  { type: CType; variable: number } | { type: CType; address: Value; name?: string; bitField?: BitField };

/** Objects of up to this many scalars are copied and cleared without a loop. */
const UNROLLED = 32;

function fieldOf(b: Builder, unit: Value, element: ElementType, { shift, width }: BitField): Value {
  const bits = unit.type === "i64" ? 64 : 32;
  return b.opWith(ELEMENTS[element].signed ? "shr" : "ushr", b.opWith("shl", unit, bits - shift - width), bits - width);
}

/** The type of what holds a bit-field: its own, or an integer that is made of its bytes. */
function unitOf(element: ElementType, { bytes }: BitField): ElementType {
  const { signed } = ELEMENTS[element];
  return bytes === undefined ? element : bytes > 4 ? (signed ? "i64" : "u64") : signed ? "i32" : "u32";
}

function loadUnit(b: Builder, unit: ElementType, address: Value, { bytes }: BitField): Value {
  if (bytes === undefined) return b.load(unit, address);
  return Array.from({ length: bytes }, (_, at) =>
    b.opWith("shl", b.convert(b.load("u8", b.opWith("add", address, at)), "u8", unit), 8 * at),
  ).reduce((low, high) => b.op(`or.${low.type}`, low, high));
}

function writeField(
  b: Builder,
  element: ElementType,
  address: Value,
  field: BitField,
  value: Value,
  name?: string,
): Value {
  const { shift, width, bytes = 0 } = field;
  const type = unitOf(element, field);
  const mask = ((1n << BigInt(width)) - 1n) << BigInt(shift);
  const kept = b.opWith("and", loadUnit(b, type, address, field), ~mask);
  const unit = b.op(
    `or.${kept.type}`,
    kept,
    b.opWith("and", b.opWith("shl", b.convert(value, element, type), shift), mask),
  );
  if (bytes === 0) b.store(element, address, unit, name);
  for (let at = 0; at < bytes; at++)
    b.store("u8", b.opWith("add", address, at), b.convert(b.opWith("ushr", unit, 8 * at), type, "u8"), name);
  return b.convert(fieldOf(b, unit, type, field), type, element);
}

/** The value of an object. That of a struct is its address. */
export function read(b: Builder, location: Location): Value {
  if ("variable" in location) return b.get(location.variable);
  const { type, address, name, bitField } = location;
  if (!isScalar(type)) return address;
  const element = elementOf(type);
  if (!bitField) return b.load(element, address, name);
  const unit = unitOf(element, bitField);
  return b.convert(fieldOf(b, loadUnit(b, unit, address, bitField), unit, bitField), unit, element);
}

/** Assigns to an object, and returns the value that it then has. */
export function write(b: Builder, location: Location, value: Value): Value {
  if ("variable" in location) {
    b.set(location.variable, value);
    return value;
  }
  const { type, address, name, bitField } = location;
  const element = elementOf(type);
  if (!isScalar(type)) {
    forEachScalar(b, type, (part, at) =>
      write(
        b,
        { type: part, address: at(address), name: partOf(type) && name },
        read(b, { type: part, address: at(value) }),
      ),
    );
    return address;
  }
  if (bitField) return writeField(b, element, address, bitField, value, name);
  if (value.kind === "operation") value.name ??= name;
  if (type.kind === "pointer") b.store("u64", address, b.convert(value, "u32", "u64"), name);
  else b.store(element, address, value, name);
  return value;
}

export function clear(b: Builder, type: CType, address: Value): void {
  forEachScalar(b, type, (part, at) => {
    write(b, { type: part, address: at(address) }, constant(ELEMENTS[elementOf(part)].value, 0));
  });
}

function chunkOf(type: CType): CType {
  return {
    kind: "arithmetic",
    name: "",
    element: alignOf(type) >= 4 && (fixedSizeOf(type) ?? 0) % 4 === 0 ? "u32" : "u8",
  };
}

/** The scalars of a small object, by their own types, so that the optimiser can keep each as a value. */
function scalarsOf(type: CType, offset: number): { type: CType; offset: number }[] {
  const size = fixedSizeOf(type) ?? 0;
  if (isScalar(type)) return [{ type, offset }];
  const members = type.kind === "record" && type.layout.keyword === "struct" ? type.layout.members : undefined;
  if (members?.every(({ bitField }) => !bitField))
    return members.flatMap((each) => scalarsOf(each.type, offset + each.offset));
  const part = type.kind === "array" ? type.of : chunkOf(type);
  const step = fixedSizeOf(part) || 1;
  return Array.from({ length: size / step }, (_, index) => scalarsOf(part, offset + index * step)).flat();
}

/** Whether it is copied without a loop. */
export function isSmall(type: CType): boolean {
  return (fixedSizeOf(type) ?? 0) <= 8 * UNROLLED && scalarsOf(type, 0).length <= UNROLLED;
}

function forEachScalar(b: Builder, type: CType, visit: (part: CType, at: (base: Value) => Value) => void): void {
  const size = fixedSizeOf(type) ?? 0;
  if (isSmall(type)) {
    for (const { type: part, offset } of scalarsOf(type, 0)) visit(part, (base) => b.opWith("add", base, offset));
    return;
  }
  const chunk = chunkOf(type);
  const counter = b.newVariable("i32");
  const [body, after] = [b.newBlock(), b.newBlock()];
  b.set(counter, constant("i32", 0));
  b.enter(body);
  const offset = b.get(counter);
  visit(chunk, (base) => b.op("add.i32", base, offset));
  const next = b.opWith("add", offset, fixedSizeOf(chunk) ?? 1);
  b.set(counter, next);
  b.end([body, after], b.opWith("lt", next, size));
  b.block = after;
}
