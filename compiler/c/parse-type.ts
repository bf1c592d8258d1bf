import { InputError } from "../diagnostic.ts";
import { constantInteger, integer } from "./check.ts";
import { includeAdvice } from "./headers.ts";
import { declarator, typeNameOf } from "./parse-declarator.ts";
import { conditionalExpression, expression } from "./parse-expression.ts";
import type { Parser } from "./parser.ts";
import type { Token } from "./tokenize.ts";
import * as types from "./types.ts";
import { type CType, fixedSizeOf, isInteger, layOut } from "./types.ts";

export interface Specifiers {
  type: CType;
  storage: string | undefined;
  inline: boolean;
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
]);
const words = (list: string): Set<string> => new Set(list.split(" "));
const BASIC_WORDS = words("void _Bool char short int long signed unsigned float double");
const STORAGE = words("typedef extern static auto register");
const IGNORED = words("volatile restrict _Noreturn _Thread_local");
const UNSUPPORTED = words("_Complex _Imaginary _Atomic __int128 _Float16 __fp16 __float128");
const OTHERS = words("const inline struct union enum __typeof__ __attribute__ _Alignas");
const STATEMENT_WORDS = words("if else for while do switch case default break continue return goto sizeof");
/** Attributes that change what a program means; all others are hints. */
const MEANINGFUL_ATTRIBUTES = words("vector_size ext_vector_type mode cleanup constructor destructor alias");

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

/** attributes = (("__attribute__" | "_Alignas") "(" ... ")")*. Returns the words inside them. */
export function attributes(p: Parser): string[] {
  const found: string[] = [];
  while (p.at("__attribute__") || p.at("_Alignas")) {
    if (p.next().text === "_Alignas") found.push("aligned");
    p.expect("(");
    for (let depth = 1; depth > 0; ) {
      const token = p.next();
      const word = token.text.replace(/^__|__$/g, "");
      depth += Number(word === "(") - Number(word === ")");
      if (depth !== 2 || token.kind !== "identifier") continue;
      if (MEANINGFUL_ATTRIBUTES.has(word)) throw new InputError(`the attribute '${word}' is not supported`, token);
      found.push(word);
    }
  }
  return found;
}

/** qualifiers = ("const" | "volatile" | "restrict" | attributes)*. Says whether `const` was among them. */
export function qualifiers(p: Parser): boolean {
  let isConst = false;
  for (attributes(p); p.at("const") || IGNORED.has(p.token.text); attributes(p)) {
    if (p.next().text === "const") isConst = true;
  }
  return isConst;
}

function basicType(written: string[], first: Token): CType {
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
export function specifiers(p: Parser): Specifiers {
  const first = p.token;
  const written: string[] = [];
  let named: CType | undefined;
  let storage: string | undefined;
  let inline = false;
  let isConst = qualifiers(p);
  for (; ; isConst = qualifiers(p) || isConst) {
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
    throw isName(p.token) ? unknownType(p.token) : p.expected("a type");
  }
  const type = named ?? basicType(written, first);
  return { type: isConst ? types.withConst(type, true) : type, storage, inline };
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
function fields(p: Parser): Parameters<typeof layOut>[1] {
  const list: Parameters<typeof layOut>[1] = [];
  while (!p.accept("}")) {
    if (p.accept(";") || staticAssertion(p)) continue;
    const base = specifiers(p).type;
    if (p.at(";") && base.kind === "record" && !base.layout.tag) list.push({ type: base });
    for (let more = !p.at(";"); more; more = p.accept(",")) {
      const start = p.token;
      const { name, type } = declarator(p, base);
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
      list.push({ name: name?.text, type, width });
    }
    attributes(p);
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
  const opening = p.position;
  const list = fields(p);
  const all = [...before, ...attributes(p)];
  if (type.layout.members) throw new InputError(`'${keyword} ${tag}' is already defined`, start);
  for (let back = opening - p.position; back < 0; back++) {
    if (/^(_Alignas|_*aligned_*)$/.test(p.peek(back).text) && p.peek(back + 1).text === "(") all.push("aligned");
  }
  if (all.includes("aligned")) throw new InputError(`alignment attributes are not supported in a ${keyword}`, start);
  if (all.includes("packed") && list.some(({ width }) => width !== undefined)) {
    throw new InputError(`bit-fields are not supported in a packed ${keyword}`, start);
  }
  layOut(type.layout, list, all.includes("packed"));
  return type;
}

/** enum = "enum" name? ("{" name ("=" constant)? ("," ...)* "}")?. As in gcc, it is unsigned without negative values. */
function enumeration(p: Parser): CType {
  p.next();
  attributes(p);
  const tag = p.at("{") ? "" : name(p).text;
  if (!p.accept("{")) return p.scopes.findLast(({ tags }) => tags.has(tag))?.tags.get(tag) ?? types.UINT;
  let negative = false;
  let wide = false;
  for (let value = 0n; !p.accept("}"); value++) {
    const enumerator = name(p);
    attributes(p);
    if (p.accept("=")) value = constantInteger(conditionalExpression(p), "an enumerator's value");
    const type =
      BigInt.asIntN(32, value) === value ? types.INT : BigInt.asUintN(32, value) === value ? types.UINT : types.LONG;
    negative ||= value < 0n;
    wide ||= type === types.LONG;
    p.bind(enumerator.text, { kind: "enumerator", value: integer(value, type, enumerator) }, enumerator);
    if (!p.at("}")) p.expect(",");
  }
  const type = wide ? (negative ? types.LONG : types.ULONG) : negative ? types.INT : types.UINT;
  if (tag) p.scope.tags.set(tag, type);
  return type;
}
