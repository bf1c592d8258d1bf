import { ELEMENTS, type ElementType, isFloat, type ValueType } from "../../fabric/isa/values.ts";
import { InputError, type Place } from "../diagnostic.ts";
import type { Expression, Variable } from "./ast.ts";

/** C's types, laid out as on x86-64 (LP64). */

interface Qualified {
  const?: boolean;
  /** From the attribute `aligned` of a typedef, in place of its own alignment. */
  align?: number;
}

export interface ArithmeticType extends Qualified {
  kind: "arithmetic";
  name: string;
  element: ElementType;
}

export interface PointerType extends Qualified {
  kind: "pointer";
  to: CType;
}

/** The length of a variable-length array: `holder` keeps the value that `expression` had at the declaration. */
export interface VariableLength {
  expression: Expression;
  holder: Variable;
}

export interface ArrayType extends Qualified {
  kind: "array";
  of: CType;
  length: number | VariableLength | undefined;
}

export interface FunctionType extends Qualified {
  kind: "function";
  result: CType;
  parameters: Variable[];
  variadic: boolean;
  /** False for `f()`, which says nothing about the parameters. */
  prototyped: boolean;
  /** Its parameters are only names, as they are in an old-style definition. */
  oldStyle?: boolean;
  /** Assignments to the holders of the parameters' array lengths. */
  lengths: Expression[];
}

export interface BitField {
  shift: number;
  width: number;
  /** In a packed struct: the bytes that hold it, which are reached one by one. */
  bytes?: number;
}

export interface Member {
  /** Undefined for an anonymous struct or union. */
  name: string | undefined;
  type: CType;
  offset: number;
  bitField?: BitField;
}

export interface Layout {
  keyword: "struct" | "union";
  tag: string | undefined;
  /** Undefined until the closing brace. */
  members: Member[] | undefined;
  size: number;
  align: number;
  /** Of a complex type, which is laid out, copied and passed as a struct of two of these. */
  part?: ArithmeticType;
}

export interface RecordType extends Qualified {
  kind: "record";
  layout: Layout;
}

export type CType =
  ({ kind: "void" } & Qualified) | ArithmeticType | PointerType | ArrayType | FunctionType | RecordType;

function arithmetic(name: string, element: ElementType): ArithmeticType {
  return { kind: "arithmetic", name, element };
}

export const VOID: CType = { kind: "void" };
export const BOOL = arithmetic("_Bool", "bool");
export const CHAR = arithmetic("char", "i8");
export const SCHAR = arithmetic("signed char", "i8");
export const UCHAR = arithmetic("unsigned char", "u8");
export const SHORT = arithmetic("short", "i16");
export const USHORT = arithmetic("unsigned short", "u16");
export const INT = arithmetic("int", "i32");
export const UINT = arithmetic("unsigned int", "u32");
export const LONG = arithmetic("long", "i64");
export const ULONG = arithmetic("unsigned long", "u64");
export const LLONG = arithmetic("long long", "i64");
export const ULLONG = arithmetic("unsigned long long", "u64");
export const FLOAT = arithmetic("float", "f32");
export const DOUBLE = arithmetic("double", "f64");

export const FLOAT16 = arithmetic("_Float16", "f16");
export const BFLOAT16 = arithmetic("__bf16", "bf16");

const COMPLEX_TYPES = [FLOAT, DOUBLE].map((part): RecordType => {
  const { bytes } = ELEMENTS[part.element];
  const members = [0, bytes].map((offset) => ({ name: undefined, type: part, offset }));
  return {
    kind: "record",
    layout: { keyword: "struct", tag: undefined, members, size: 2 * bytes, align: bytes, part },
  };
});

export function complexOf(part: CType, place: Place): RecordType {
  const found = COMPLEX_TYPES.find(({ layout }) => layout.part && compatible(layout.part, part));
  if (found) return found;
  throw new InputError(`a complex number is made of float or double, not of '${typeName(part)}'`, place);
}

/** The type of each part of a complex type. Undefined for any other. */
export function partOf(type: CType): ArithmeticType | undefined {
  return type.kind === "record" ? type.layout.part : undefined;
}

/** Whether it is a real or a complex number. */
export function isArithmetic(type: CType): boolean {
  return type.kind === "arithmetic" || partOf(type) !== undefined;
}

export function pointerTo(to: CType): PointerType {
  return { kind: "pointer", to };
}

/** Qualifying an array qualifies its elements. */
export function withConst(type: CType, isConst: boolean): CType {
  if (type.kind === "array") return { ...type, of: withConst(type.of, isConst) };
  return Boolean(type.const) === isConst ? type : { ...type, const: isConst };
}

export function isInteger(type: CType): boolean {
  return type.kind === "arithmetic" && !isFloat(type.element);
}

export function isScalar(type: CType): type is ArithmeticType | PointerType {
  return type.kind === "arithmetic" || type.kind === "pointer";
}

/** How a value is held. An address has 32 bits outside memory, and a struct is handled by its address. */
export function elementOf(type: CType): ElementType {
  return type.kind === "arithmetic" ? type.element : "u32";
}

export function valueTypeOf(type: CType): ValueType {
  return ELEMENTS[elementOf(type)].value;
}

/** Undefined for incomplete types and for variable-length arrays. */
export function fixedSizeOf(type: CType): number | undefined {
  if (type.kind === "arithmetic") return ELEMENTS[type.element].bytes;
  if (type.kind === "pointer") return 8;
  if (type.kind === "record") return type.layout.members && type.layout.size;
  if (type.kind !== "array" || typeof type.length !== "number") return undefined;
  const each = fixedSizeOf(type.of);
  return each === undefined ? undefined : each * type.length;
}

export function isComplete(type: CType): boolean {
  return type.kind === "array" ? type.length !== undefined && isComplete(type.of) : fixedSizeOf(type) !== undefined;
}

/** What an array of any rank is made of. */
export function innermost(type: CType): CType {
  return type.kind === "array" ? innermost(type.of) : type;
}

/** The type of all the numbers in an object, if they have just one. */
export function soleElementOf(type: CType): ElementType | undefined {
  const inner = innermost(type);
  if (inner.kind !== "record") return inner.kind === "arithmetic" ? inner.element : undefined;
  const elements = inner.layout.members?.map((member) => (member.bitField ? undefined : soleElementOf(member.type)));
  return elements?.every((element) => element === elements[0]) ? elements[0] : undefined;
}

export function alignOf(type: CType): number {
  if (type.align) return type.align;
  if (type.kind === "array") return alignOf(type.of);
  return type.kind === "record" ? type.layout.align : (fixedSizeOf(type) ?? 1);
}

export function alignUp(offset: number, align: number): number {
  return Math.ceil(offset / align) * align;
}

export function promoted(type: CType): CType {
  return isInteger(type) && ELEMENTS[elementOf(type)].bytes < 4 ? INT : withConst(type, false);
}

/** The usual arithmetic conversions. */
export function commonType(a: CType, b: CType): CType {
  const order = [INT, UINT, LONG, ULONG, LLONG, ULLONG, BFLOAT16, FLOAT16, FLOAT, DOUBLE];
  const [low, high] = [a, b]
    .map((type) => order.findIndex(({ name }) => name === typeName(promoted(type))))
    .sort((x, y) => x - y);
  return order[low] === ULONG && order[high] === LLONG ? ULLONG : order[high];
}

/** Whether two types are the same, qualifiers at the top apart. */
export function compatible(a: CType, b: CType): boolean {
  if (a.kind === "arithmetic" && b.kind === "arithmetic") return a.name === b.name;
  if (a.kind === "pointer" && b.kind === "pointer") return !a.to.const === !b.to.const && compatible(a.to, b.to);
  if (a.kind === "record" && b.kind === "record") return a.layout === b.layout;
  if (a.kind === "array" && b.kind === "array") {
    const bothFixed = typeof a.length === "number" && typeof b.length === "number";
    return (!bothFixed || a.length === b.length) && compatible(a.of, b.of);
  }
  if (a.kind === "function" && b.kind === "function") {
    if (!compatible(a.result, b.result)) return false;
    if (!a.prototyped || !b.prototyped) return true;
    if (a.variadic !== b.variadic || a.parameters.length !== b.parameters.length) return false;
    return a.parameters.every(({ type }, index) => compatible(type, b.parameters[index].type));
  }
  return a.kind === "void" && b.kind === "void";
}

/** For messages. */
export function typeName(type: CType): string {
  switch (type.kind) {
    case "void":
      return "void";
    case "arithmetic":
      return type.name;
    case "pointer":
      return type.to.kind === "array" ? `pointer to ${typeName(type.to)}` : `${typeName(type.to)} *`;
    case "array":
      return typeName(type.of).replace(/(?=\[|$)/, `[${typeof type.length === "number" ? type.length : ""}]`);
    case "function":
      return `${typeName(type.result)} ()`;
    case "record":
      if (type.layout.part) return `${type.layout.part.name} _Complex`;
      return `${type.layout.keyword} ${type.layout.tag ?? "{...}"}`;
  }
}

/** Finds a member, also inside anonymous ones. The path leads from the outermost inwards. */
export function findMember(layout: Layout, name: string): Member[] | undefined {
  for (const member of layout.members ?? []) {
    if (member.name === name) return [member];
    const inner = !member.name && member.type.kind === "record" && findMember(member.type.layout, name);
    if (inner) return [member, ...inner];
  }
  return undefined;
}
