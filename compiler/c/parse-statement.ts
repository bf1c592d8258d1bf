import { InputError, type Place } from "../diagnostic.ts";
import type { Expression, Label, Statement } from "./ast.ts";
import { coerce, constantInteger, convert, integer, scalar } from "./check.ts";
import { declaration } from "./parse-declaration.ts";
import { conditionalExpression, expression } from "./parse-expression.ts";
import { attributes, isName, name, startsType, unknownType } from "./parse-type.ts";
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

export function blockInScope(p: Parser): Of<"block"> {
  const place = p.expect("{");
  const body: Statement[] = [];
  for (labels(p, body); !p.accept("}"); labels(p, body)) {
    if (p.token.kind === "end") throw new InputError("this '{' is never closed", place);
    for (const each of startsDeclaration(p) ? declaration(p) : [statement(p)]) body.push(each);
  }
  return { kind: "block", body, place };
}

/** labels = ((name | "case" constant | "default") ":")* */
function labels(p: Parser, into: Statement[]): void {
  for (attributes(p); p.at("case") || p.at("default") || (isName(p.token) && p.peek(1).text === ":"); attributes(p)) {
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
  const repeated = body(p, { breakTo: end, continueTo: next });
  if (place.text === "do") {
    p.expect("while");
    condition = bracketed(p);
    p.expect(";");
  }
  const testFirst = place.text !== "do";
  return {
    kind: "block",
    body: [...start, { kind: "loop", testFirst, condition, step, body: repeated, next, end, place }],
    place,
  };
}

/** switch = "switch" "(" expression ")" statement */
function switchStatement(p: Parser, place: Place): Statement {
  const subject = bracketed(p);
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
