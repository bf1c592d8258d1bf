import { InputError, type Place } from "../diagnostic.ts";
import type { Expression, Label, Region, Statement, Variable } from "./ast.ts";
import { type Attributes, attributes } from "./attributes.ts";
import { coerce, constantInteger, convert, integer, rvalue, scalar } from "./check.ts";
import { declaration } from "./parse-declaration.ts";
import { conditionalExpression, expression } from "./parse-expression.ts";
import { isName, name, startsType, unknownType } from "./parse-type.ts";
import type { Enclosing, Parser } from "./parser.ts";
import type { Token } from "./tokenize.ts";
import { isInteger, promoted } from "./types.ts";

type Of<Kind> = Extract<Statement, { kind: Kind }>;

/** Each value of a range becomes a comparison. */
const MAX_CASE_RANGE = 1024;

function enclosing(p: Parser): Enclosing {
  if (!p.enclosing) throw new Error("parsing a statement outside a function");
  return p.enclosing;
}

function namedLabel(p: Parser, token: Token): Label {
  const { labels } = enclosing(p);
  const label = labels.get(token.text) ?? { place: token, defined: false };
  labels.set(token.text, label);
  return label;
}

function startsDeclaration(p: Parser): boolean {
  return (startsType(p) && p.peek(1).text !== ":") || p.at("_Static_assert");
}

/** block = "{" (labels (declaration | statement))* "}" */
export function block(p: Parser): Of<"block"> {
  return p.scoped(() => blockInScope(p));
}

/** Obeys the `scop` and `endscop` pragmas of `main` that have been reached. `open` is the region that began in this block. */
function regionAt(p: Parser, body: Statement[], open: Region | undefined): Region | undefined {
  const within = enclosing(p);
  let region = open;
  for (let mark = p.marks.at(-1); mark && mark.position <= p.position; mark = p.marks.at(-1)) {
    p.marks.pop();
    const [place] = mark.tokens;
    if (!within.symbol.regions || mark.position <= within.start) continue;
    if (mark.position < p.position)
      throw new InputError(`#pragma ${place.text} must stand between the statements of a block`, place);
    if (place.text === "endscop" && !region)
      throw new InputError("this #pragma endscop has no #pragma scop in its block", place);
    if (place.text === "scop" && within.region) throw new InputError("this #pragma scop lies inside another", place);
    region = place.text === "scop" ? { kind: "region", body: [], place, mentions: new Set() } : undefined;
    within.region = region;
    if (!region) continue;
    body.push(region);
    within.symbol.regions.push(region);
  }
  return region;
}

export function blockInScope(p: Parser): Of<"block"> {
  const place = p.expect("{");
  const body: Statement[] = [];
  let region: Region | undefined;
  for (;;) {
    region = regionAt(p, body, region);
    const into = region?.body ?? body;
    const { position } = p;
    const before = labels(p, into);
    if (p.token.kind === "end") throw new InputError("this '{' is never closed", place);
    if (startsDeclaration(p)) for (const each of declaration(p, undefined, before)) into.push(each);
    else if (p.position > position) continue;
    else if (p.accept("}")) break;
    else into.push(statement(p));
  }
  if (region) throw new InputError("this #pragma scop has no #pragma endscop in its block", region.place);
  return { kind: "block", body, place };
}

/** labels = (attributes (name | "case" constant | "default") ":")* attributes. Returns the last attributes. */
function labels(p: Parser, into: Statement[]): Attributes {
  for (;;) {
    const found = attributes(p);
    if (!p.at("case") && !p.at("default") && !(isName(p.token) && p.peek(1).text === ":")) return found;
    const token = p.next();
    const label = isName(token) ? namedLabel(p, token) : caseLabel(p, token);
    if (label.defined) throw new InputError("this label is already used", token);
    label.defined = true;
    p.expect(":");
    into.push({ kind: "label", label, place: token });
  }
}

function caseLabel(p: Parser, token: Token): Label {
  const { inSwitch } = enclosing(p);
  if (!inSwitch) throw new InputError(`'${token.text}' must be inside a switch`, token);
  if (token.text === "default") return inSwitch.fallback;
  const bound = (): bigint => constantInteger(conditionalExpression(p), "a case label");
  const low = bound();
  const high = p.accept("...") ? bound() : low;
  if (high - low > MAX_CASE_RANGE)
    throw new InputError(`a case range may span at most ${MAX_CASE_RANGE} values`, token);
  const label = { place: token, defined: false };
  for (let each = low; each <= high; each++) {
    const value = integer(each, inSwitch.subject.type, token);
    const key = value.kind === "number" ? value.value : 0;
    if (inSwitch.cases.has(key)) throw new InputError("this label is already used", token);
    inSwitch.cases.set(key, label);
    p.limitChain(inSwitch.cases.size, "cases in a switch");
  }
  return label;
}

/** The statement under an `if`, a loop or a `switch`, which may change where `break` and its kin lead. */
function body(p: Parser, targets: Partial<Enclosing> = {}): Statement {
  const outer = enclosing(p);
  const place = p.token;
  p.enclosing = { ...outer, ...targets };
  const list: Statement[] = [];
  labels(p, list);
  list.push(p.scoped(() => statement(p)));
  p.enclosing = outer;
  return { kind: "block", body: list, place };
}

function bracketed(p: Parser): Expression {
  p.expect("(");
  const value = scalar(expression(p));
  p.expect(")");
  return value;
}

/** if = "if" "(" expression ")" statement ("else" statement)? */
function ifStatement(p: Parser, place: Place): Statement {
  const arms: Of<"if">["arms"] = [];
  do {
    arms.push({ condition: bracketed(p), body: body(p) });
    p.limitChain(arms.length, "arms in an else-if chain");
    if (!p.accept("else")) return { kind: "if", arms, otherwise: undefined, place };
  } while (p.accept("if"));
  return { kind: "if", arms, otherwise: body(p), place };
}

/** loop = "while" "(" expression ")" statement | "do" statement "while" "(" expression ")" ";"
 *       | "for" "(" (declaration | expression? ";") expression? ";" expression? ")" statement */
function loop(p: Parser, place: Token): Statement {
  const [next, end] = [0, 1].map((): Label => ({ place, defined: true }));
  const first = p.position - 1;
  let start: Statement[] = [];
  let condition: Expression | undefined;
  let step: Expression | undefined;
  if (place.text === "while") condition = bracketed(p);
  if (place.text === "for") {
    p.expect("(");
    start = startsDeclaration(p) ? declaration(p) : [expressionStatement(p)];
    if (!p.at(";")) condition = scalar(expression(p));
    p.expect(";");
    if (!p.at(")")) step = expression(p);
    p.expect(")");
  }
  const inner = [p.position];
  const repeated = body(p, { breakTo: end, continueTo: next });
  inner.push(p.position);
  if (place.text === "do") {
    p.expect("while");
    condition = bracketed(p);
    p.expect(";");
  }
  const variableOf = (text: string): Variable | undefined => {
    const binding = p.lookUp(text);
    return binding?.kind === "variable" ? binding : undefined;
  };
  p.promises.note(repeated, [first, p.position], inner, enclosing(p).start, variableOf);
  const testFirst = place.text !== "do";
  return {
    kind: "block",
    body: [...start, { kind: "loop", testFirst, condition, step, body: repeated, next, end, place }],
    place,
  };
}

/** switch = "switch" "(" expression ")" statement */
function switchStatement(p: Parser, place: Place): Statement {
  p.expect("(");
  const subject = rvalue(expression(p));
  p.expect(")");
  if (!isInteger(subject.type)) throw new InputError("a switch needs an integer", subject.place);
  const inSwitch: Of<"switch"> = {
    kind: "switch",
    subject: convert(subject, promoted(subject.type)),
    cases: new Map(),
    fallback: { place, defined: false },
    body: { kind: "block", body: [], place },
    end: { place, defined: true },
    place,
  };
  inSwitch.body = body(p, { breakTo: inSwitch.end, inSwitch });
  return inSwitch;
}

/** jump = ("break" | "continue" | "goto" name | "return" expression?) ";" */
function jump(p: Parser, place: Token): Statement {
  const { breakTo, continueTo, symbol } = enclosing(p);
  if (place.text === "return") {
    const value = p.at(";") ? undefined : coerce(expression(p), symbol.type.result);
    p.expect(";");
    return { kind: "return", value, place };
  }
  if (p.at("*")) throw new InputError("computed goto is not supported", p.token);
  const label = place.text === "goto" ? namedLabel(p, name(p)) : place.text === "break" ? breakTo : continueTo;
  if (!label) throw new InputError(`'${place.text}' must be inside a loop`, place);
  p.expect(";");
  return { kind: "goto", label, place };
}

/** Takes `asm("" ::: "memory")`, which holds no instruction and only restrains an optimiser. */
function skipBarrier(p: Parser): void {
  const words = Array.from({ length: 10 }, (_, ahead) => p.peek(ahead).text);
  const length = words.indexOf(";");
  if (!/^_*asm_*(volatile)?\(""(:*|:+"memory")\)$/.test(words.slice(0, Math.max(0, length)).join(""))) return;
  for (let taken = 0; taken < length; taken++) p.next();
}

function expressionStatement(p: Parser): Statement {
  const place = p.token;
  if (place.text.includes("asm")) skipBarrier(p);
  if (p.accept(";")) return { kind: "block", body: [], place };
  if (isName(place) && isName(p.peek(1)) && !p.lookUp(place.text) && !/^_*asm_*$/.test(place.text)) {
    throw unknownType(place);
  }
  const value = expression(p);
  p.expect(";");
  return { kind: "expression", expression: value, place };
}

/** statement = block | if | loop | switch | jump | expression? ";" */
function statement(p: Parser): Statement {
  return p.nested(() => {
    const { token } = p;
    if (p.at("{")) return block(p);
    if (p.accept("if")) return ifStatement(p, token);
    if (p.accept("switch")) return switchStatement(p, token);
    if (/^(for|while|do)$/.test(token.text)) return p.scoped(() => loop(p, p.next()));
    if (/^(break|continue|goto|return)$/.test(token.text)) return jump(p, p.next());
    return expressionStatement(p);
  });
}
