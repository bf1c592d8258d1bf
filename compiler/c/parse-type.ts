import { InputError } from "../diagnostic.ts";
import { fitInteger } from "../numerals.ts";
import { type Attributes, attributes, merged } from "./attributes.ts";
import { constantInteger, integer } from "./check.ts";
import { includeAdvice } from "./headers.ts";
import { declarator, typeNameOf } from "./parse-declarator.ts";
import { conditionalExpression, expression } from "./parse-expression.ts";
import type { Parser } from "./parser.ts";
import { type Field, layOut } from "./record-layout.ts";
import type { Token } from "./tokenize.ts";
import * as types from "./types.ts";
import { type CType, fixedSizeOf, isInteger } from "./types.ts";

export interface Specifiers {
  type: CType;
  storage: string | undefined;
  inline: boolean;
  attributes: Attributes;
}

/** By their words in alphabetical order, without an `int` that adds nothing. */
const BASIC_TYPES = new Map<string, CType>([
  ["void", types.VOID],
  ["_Bool", types.BOOL],
  ["char", types.CHAR],
  ["char signed", types.SCHAR],
  ["char unsigned", types.UCHAR],
  ["short", types.SHORT],
  ["short signed", types.SHORT],
  ["short unsigned", types.USHORT],
  ["int", types.INT],
  ["signed", types.INT],
  ["unsigned", types.UINT],
  ["long", types.LONG],
  ["long signed", types.LONG],
  ["long unsigned", types.ULONG],
  ["long long", types.LLONG],
  ["long long signed", types.LLONG],
  ["long long unsigned", types.ULLONG],
  ["float", types.FLOAT],
  ["double", types.DOUBLE],
  ["_Float16", types.FLOAT16],
  ["__bf16", types.BFLOAT16],
]);
const words = (list: string): Set<string> => new Set(list.split(" "));
const BASIC_WORDS = words("void _Bool char short int long signed unsigned float double _Float16 __bf16 _Complex");
const STORAGE = words("typedef extern static auto register");
const IGNORED = words("volatile restrict _Noreturn _Thread_local");
const UNSUPPORTED = words("_Imaginary _Atomic __int128 __fp16 __float128");
const OTHERS = words("const inline struct union enum __typeof__ __attribute__ _Alignas");
const STATEMENT_WORDS = words(
  "if else for while do switch case default break continue return goto sizeof __real__ __imag__",
);

function isSpecifierWord(text: string): boolean {
  return [BASIC_WORDS, STORAGE, IGNORED, UNSUPPORTED, OTHERS].some((set) => set.has(text));
}

export function isName({ kind, text }: Token): boolean {
  return kind === "identifier" && !isSpecifierWord(text) && !STATEMENT_WORDS.has(text);
}

export function name(p: Parser): Token {
  if (!isName(p.token)) throw p.expected("a name");
  return p.next();
}

export function unknownType(token: Token): InputError {
  return new InputError(`'${token.text}' is not a type${includeAdvice(token.text)}`, token);
}

export function startsType(p: Parser, token: Token = p.token): boolean {
  return token.kind === "identifier" && (isSpecifierWord(token.text) || p.lookUp(token.text)?.kind === "typedef");
}

/** qualifiers = ("const" | "volatile" | "restrict" | attributes)* */
export function qualifiers(p: Parser): Attributes & { isConst: boolean } {
  let isConst = false;
  let found = attributes(p);
  for (; p.at("const") || IGNORED.has(p.token.text); found = merged(found, attributes(p))) {
    if (p.next().text === "const") isConst = true;
  }
  return { ...found, isConst };
}

function basicType(written: string[], first: Token): CType {
  if (written.includes("_Complex")) {
    const rest = written.toSpliced(written.indexOf("_Complex"), 1);
    return types.complexOf(rest.length > 0 ? basicType(rest, first) : types.DOUBLE, first);
  }
  const needsInt = written.every((word) => !["short", "long", "signed", "unsigned"].includes(word));
  const key = written.filter((word, index) => needsInt || word !== "int" || written.indexOf(word) < index).sort();
  const type = BASIC_TYPES.get(key.join(" "));
  if (type) return type;
  if (key.join(" ") === "double long") {
    throw new InputError("long double is not supported: the fabric has float and double", first);
  }
  throw new InputError(`'${written.join(" ")}' is not a type`, first);
}

/** specifiers = (storage-class | qualifier | "inline" | basic-word | record | enum | typeof | typedef-name)+ */
export function specifiers(p: Parser, atFileScope = false): Specifiers {
  const first = p.token;
  const written: string[] = [];
  let named: CType | undefined;
  let storage: string | undefined;
  let inline = false;
  let isConst = false;
  let found: Attributes = {};
  for (;;) {
    const more = qualifiers(p);
    isConst ||= more.isConst;
    found = merged(found, more);
    const { text } = p.token;
    const binding = named || written.length > 0 ? undefined : p.lookUp(text);
    if (UNSUPPORTED.has(text)) throw new InputError(`'${text}' is not supported`, p.token);
    if (BASIC_WORDS.has(text)) written.push(p.next().text);
    else if (STORAGE.has(text)) storage = p.next().text;
    else if (p.accept("inline")) inline = true;
    else if (text === "struct" || text === "union") named = p.nested(() => record(p, text));
    else if (text === "enum") named = enumeration(p);
    else if (p.accept("__typeof__")) named = p.nested(() => typeOf(p));
    else if (binding?.kind === "typedef") {
      named = binding.type;
      p.next();
    } else break;
  }
  if (named && written.length > 0) throw new InputError("this declaration names two types; is a ';' missing?", first);
  if (!named && written.length === 0) {
    // Old C takes int where a declaration names no type.
    const declares = isName(p.token) && /^[(;,=[]$/.test(p.peek(1).text) && (atFileScope || p.token !== first);
    if (!declares) throw isName(p.token) ? unknownType(p.token) : p.expected("a type");
    p.warn(`'${p.token.text}' has no type, so it is taken to be int`, p.token);
    written.push("int");
  }
  const type = named ?? basicType(written, first);
  return { type: isConst ? types.withConst(type, true) : type, storage, inline, attributes: found };
}

/** typeof = "__typeof__" "(" (type-name | expression) ")" */
function typeOf(p: Parser): CType {
  p.expect("(");
  const type = startsType(p) ? typeNameOf(p) : expression(p).type;
  p.expect(")");
  return type;
}

/** static-assertion = "_Static_assert" "(" constant ("," string+)? ")" ";" */
export function staticAssertion(p: Parser): boolean {
  const start = p.token;
  if (!p.accept("_Static_assert")) return false;
  p.expect("(");
  const holds = constantInteger(conditionalExpression(p), "a static assertion") !== 0n;
  let message = "";
  if (p.accept(",")) while (p.token.kind === "string") message += ` ${p.next().text}`;
  if (!holds) throw new InputError(`static assertion failed${message && ":"}${message}`, start);
  p.expect(")");
  p.expect(";");
  return true;
}

/** fields = (specifiers (field ("," field)*)? ";")* "}", where field = declarator? (":" constant)? */
function fields(p: Parser): Field[] {
  const list: Field[] = [];
  while (!p.accept("}")) {
    if (p.accept(";") || staticAssertion(p)) continue;
    const { type: base, attributes: shared } = specifiers(p);
    if (p.at(";") && base.kind === "record" && !base.layout.tag && !base.layout.part)
      list.push({ type: base, ...shared });
    for (let more = !p.at(";"); more; more = p.accept(",")) {
      const start = p.token;
      const { name, type, attributes: own } = declarator(p, base);
      const width = p.accept(":")
        ? Number(constantInteger(conditionalExpression(p), "a bit-field's width"))
        : undefined;
      const size = fixedSizeOf(type.kind === "array" && type.length === undefined ? type.of : type);
      if (!name && width === undefined) throw p.expected("a member's name");
      if (size === undefined) throw new InputError("a member must have a fixed size", start);
      if (width !== undefined && (!isInteger(type) || width < 0 || width > 8 * size)) {
        throw new InputError("a bit-field must be an integer, and no wider than its type", start);
      }
      if (name && list.some((other) => other.name === name.text))
        throw new InputError(`'${name.text}' is already a member`, name);
      list.push({ name: name?.text, type, width, ...merged(shared, own, attributes(p)) });
    }
    p.expect(";");
  }
  return list;
}

/** record = ("struct" | "union") name? ("{" fields)? */
function record(p: Parser, keyword: "struct" | "union"): CType {
  const start = p.next();
  const before = attributes(p);
  const tag = p.at("{") ? undefined : name(p).text;
  const scopes = p.at("{") || p.at(";") ? [p.scope] : p.scopes;
  const type: CType = scopes.findLast(({ tags }) => tags.has(tag ?? ""))?.tags.get(tag ?? "") ?? {
    kind: "record",
    layout: { keyword, tag, members: undefined, size: 0, align: 1 },
  };
  if (type.kind !== "record" || type.layout.keyword !== keyword)
    throw new InputError(`'${tag}' is not a ${keyword}`, start);
  if (tag && !scopes.some(({ tags }) => tags.has(tag))) p.scope.tags.set(tag, type);
  if (!p.accept("{")) return type;
  const list = fields(p);
  const pack = p.packing.at(p.position - 1);
  const whole = merged(before, attributes(p));
  if (type.layout.members) throw new InputError(`'${keyword} ${tag}' is already defined`, start);
  if (layOut(type.layout, list, whole, pack).some(({ bitField }) => (bitField?.bytes ?? 0) > 8))
    throw new InputError("a packed bit-field that touches nine bytes is not supported", start);
  return type;
}

/** enum = "enum" name? ("{" name ("=" constant)? ("," ...)* "}")?. As in gcc, it is unsigned without negative values. */
function enumeration(p: Parser): CType {
  p.next();
  const before = attributes(p);
  const tag = p.at("{") ? "" : name(p).text;
  if (!p.accept("{")) return p.scopes.findLast(({ tags }) => tags.has(tag))?.tags.get(tag) ?? types.UINT;
  let [least, most] = [0n, 0n];
  for (let value = 0n; !p.accept("}"); value++) {
    const enumerator = name(p);
    attributes(p);
    if (p.accept("=")) value = constantInteger(conditionalExpression(p), "an enumerator's value");
    const type =
      BigInt.asIntN(32, value) === value ? types.INT : BigInt.asUintN(32, value) === value ? types.UINT : types.LONG;
    if (value < least) least = value;
    if (value > most) most = value;
    p.bind(enumerator.text, { kind: "enumerator", value: integer(value, type, enumerator) }, enumerator);
    if (!p.at("}")) p.expect(",");
  }
  const { packed, align } = merged(before, attributes(p));
  if (align) throw new InputError("the attribute 'aligned' is not supported on an enum", p.peek(-1));
  const sizes =
    least < 0n
      ? [types.SCHAR, types.SHORT, types.INT, types.LONG]
      : [types.UCHAR, types.USHORT, types.UINT, types.ULONG];
  const holds = ({ element }: types.ArithmeticType): boolean =>
    [least, most].every((end) => typeof fitInteger(element, end) !== "object");
  const type = sizes.slice(packed ? 0 : 2).find(holds) ?? sizes[3];
  if (tag) p.scope.tags.set(tag, type);
  return type;
}
