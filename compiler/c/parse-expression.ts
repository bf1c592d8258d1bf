import { isHalf } from "../../fabric/isa/half.ts";
import { InputError, type Place } from "../diagnostic.ts";
import type { Expression, Variable } from "./ast.ts";
import { binary, cast, conditional, integer, logical, reference, rvalue, sequence, sizeOf, unary } from "./check.ts";
import { assign, call, dereference, member, modify, subscript, takeAddress } from "./check-access.ts";
import { complex, partAt } from "./check-complex.ts";
import { alignmentOf } from "./frame.ts";
import { includeAdvice } from "./headers.ts";
import { characterLiteral, numberLiteral, stringLiteral } from "./literals.ts";
import { typeNameOf } from "./parse-declarator.ts";
import { initializer } from "./parse-initializer.ts";
import { declareImplicitly } from "./parse-old-style.ts";
import { block } from "./parse-statement.ts";
import { isName, name, startsType } from "./parse-type.ts";
import type { Parser } from "./parser.ts";
import { type Token, tokenAt } from "./tokenize.ts";
import { alignOf, CHAR, type CType, compatible, FLOAT, fixedSizeOf, INT, pointerTo, ULONG, VOID } from "./types.ts";

const PRECEDENCE = new Map(
  ["||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %"].flatMap((level, index) =>
    level.split(" ").map((operator): [string, number] => [operator, index + 1]),
  ),
);

/** expression = assignment ("," assignment)* */
export function expression(p: Parser): Expression {
  const operands = [assignmentExpression(p)];
  while (p.accept(",")) {
    p.limitChain(operands.length, "operators in a row");
    operands.push(assignmentExpression(p));
  }
  return sequence(operands);
}

/** assignment = conditional (("=" | "+=" | ...) assignment)? */
export function assignmentExpression(p: Parser): Expression {
  const target = conditionalExpression(p);
  const { token } = p;
  if (!/^([-+*/%&|^]|<<|>>)?=$/.test(token.text)) return target;
  p.next();
  const value = p.nested(() => assignmentExpression(p));
  return token.text === "="
    ? assign(target, value, token)
    : modify(token.text.slice(0, -1), target, value, false, token);
}

/** conditional = binary ("?" expression ":" conditional)? */
export function conditionalExpression(p: Parser): Expression {
  const condition = binaryExpression(p, 1);
  const { token } = p;
  if (!p.accept("?")) return condition;
  return p.nested(() => {
    const ifTrue = expression(p);
    p.expect(":");
    return conditional(condition, ifTrue, conditionalExpression(p), token);
  });
}

/** binary = unary (operator unary)*, by precedence climbing */
function binaryExpression(p: Parser, lowest: number): Expression {
  let left = unaryExpression(p);
  let count = 0;
  for (let { token } = p; (PRECEDENCE.get(token.text) ?? 0) >= lowest; { token } = p) {
    p.limitChain(++count, "operators in a row");
    p.next();
    const right = binaryExpression(p, (PRECEDENCE.get(token.text) ?? 0) + 1);
    const { text } = token;
    left = text === "&&" || text === "||" ? logical(text, left, right, token) : binary(text, left, right, token);
  }
  return left;
}

/** "(" type-name ")", with the array lengths that it needs evaluated. */
function bracketedType(p: Parser): [CType, Expression[]] | undefined {
  if (!p.at("(") || !startsType(p, p.peek(1))) return undefined;
  p.next();
  const result = p.withLengths(() => p.nested(() => typeNameOf(p)));
  p.expect(")");
  return result;
}

/** An object's type, with the alignment that the object has. */
function alignedTypeOf(operand: Expression): CType {
  return operand.kind === "variable" ? { ...operand.type, align: alignmentOf(operand.variable) } : operand.type;
}

/** unary = ("+" | "-" | "~" | "!" | "*" | "&" | "++" | "--" | "(" type-name ")") unary | size | postfix */
function unaryExpression(p: Parser): Expression {
  const { token } = p;
  const operand = (): Expression => p.nested(() => unaryExpression(p));
  if (/^[-+~!]$/.test(token.text)) return unary(p.next().text, operand(), token);
  if (p.accept("__real__") || p.accept("__imag__")) return partAt(Number(token.text === "__imag__"), operand(), token);
  if (p.accept("*")) return dereference(operand(), token);
  if (p.accept("&")) return takeAddress(operand(), token);
  if (p.accept("++") || p.accept("--")) return modify(token.text[0], operand(), integer(1, INT, token), false, token);
  if (p.accept("sizeof") || p.accept("_Alignof")) {
    const [written, lengths] = bracketedType(p) ?? [alignedTypeOf(operand()), []];
    const { type } = p.at("{") ? postfix(p, compoundLiteral(p, written, token)) : { type: written };
    return token.text === "sizeof" ? sequence([...lengths, sizeOf(type, token)]) : integer(alignOf(type), ULONG, token);
  }
  const bracketed = bracketedType(p);
  if (!bracketed) return postfix(p, primary(p));
  const [type, lengths] = bracketed;
  return p.at("{") ? postfix(p, compoundLiteral(p, type, token)) : sequence([...lengths, cast(operand(), type, token)]);
}

/** postfix = primary ("[" expression "]" | "(" arguments ")" | "." name | "->" name | "++" | "--")* */
function postfix(p: Parser, base: Expression): Expression {
  const { token } = p;
  let result: Expression;
  if (p.accept("[")) {
    result = subscript(
      base,
      p.nested(() => expression(p)),
      token,
    );
    p.expect("]");
  } else if (p.accept("(")) {
    const args: Expression[] = [];
    for (let more = !p.at(")"); more; more = p.accept(",")) args.push(p.nested(() => assignmentExpression(p)));
    p.expect(")");
    result = call(base, args, base.place);
    const prints = base.kind === "function" && base.symbol.name.endsWith("printf");
    const half = prints && args.find(({ type }) => type.kind === "arithmetic" && isHalf(type.element));
    if (half) p.warn("printf has no conversion for a half, which is not promoted; cast it to double", half.place);
  } else if (p.accept(".")) result = member(base, name(p));
  else if (p.accept("->")) result = member(dereference(base, base.place), name(p));
  else if (p.accept("++") || p.accept("--")) result = modify(token.text[0], base, integer(1, INT, token), true, token);
  else return base;
  return p.nested(() => postfix(p, result));
}

function compoundLiteral(p: Parser, written: CType, place: Place): Expression {
  const { type, values } = initializer(p, written);
  const variable: Variable = {
    kind: "variable",
    name: "a compound literal",
    type,
    place,
    storage: "static",
    literal: true,
  };
  if (!p.enclosing) {
    variable.initial = values;
    p.unit.globals.push(variable);
    return reference(variable, place);
  }
  variable.storage = "local";
  const result = takeAddress(reference(variable, place), place);
  const body = [{ kind: "declare" as const, variable, initial: values, place }];
  return dereference({ kind: "statements", body, result, type: result.type, place }, place);
}

function stringObject(p: Parser, tokens: Token[]): Expression {
  const { type: of, units } = stringLiteral(tokens);
  const [place] = tokens;
  const size = fixedSizeOf(of) ?? 1;
  const initial = units.map((unit, index) => ({ offset: index * size, value: integer(unit, of, place) }));
  const type: CType = { kind: "array", of, length: units.length };
  const variable: Variable = {
    kind: "variable",
    name: "a string",
    type,
    place,
    storage: "static",
    literal: true,
    initial,
  };
  p.unit.globals.push(variable);
  return reference(variable, place);
}

/** generic = "_Generic" "(" assignment ("," (type-name | "default") ":" assignment)+ ")" */
function genericSelection(p: Parser, start: Token): Expression {
  p.expect("(");
  const subject = assignmentExpression(p);
  const { type } = subject.kind === "dereference" && subject.bitField ? subject : rvalue(subject);
  let chosen: Expression | undefined;
  let fallback: Expression | undefined;
  while (p.accept(",")) {
    const candidate = p.accept("default") ? undefined : typeNameOf(p);
    p.expect(":");
    const value = assignmentExpression(p);
    if (!candidate) fallback = value;
    else if (!candidate.const && compatible(candidate, type)) chosen = value;
  }
  p.expect(")");
  chosen ??= fallback;
  if (!chosen) throw new InputError("no branch of this _Generic matches", start);
  return chosen;
}

/** "(" block ")": its value is that of its last statement. */
function statementExpression(p: Parser, place: Place): Expression {
  if (!p.enclosing) throw new InputError("a statement expression must be inside a function", place);
  const { body } = block(p);
  const last = body.at(-1);
  if (last?.kind !== "expression") return { kind: "statements", body, result: undefined, type: VOID, place };
  const result = rvalue(last.expression);
  return { kind: "statements", body: body.slice(0, -1), result, type: result.type, place };
}

/** Names that begin with an underscore are the compiler's, and `assert` can only be a macro. */
function isCalled(p: Parser, { text }: Token): boolean {
  const reserved = /^((?!__builtin_)_[_A-Z].*|__builtin_complex|asm|assert|va_(start|arg|end)|offsetof)$/;
  return p.at("(") && p.enclosing !== undefined && !reserved.test(text);
}

/** "__builtin_complex" "(" assignment "," assignment ")" */
function complexOfParts(p: Parser, start: Token): Expression {
  p.expect("(");
  const real = rvalue(assignmentExpression(p));
  p.expect(",");
  const imaginary = cast(assignmentExpression(p), real.type, start);
  p.expect(")");
  return complex(real, imaginary, start);
}

function identifier(p: Parser, token: Token): Expression {
  const binding = p.lookUp(token.text) ?? (isCalled(p, token) ? declareImplicitly(p, token) : undefined);
  const users = [p.enclosing?.symbol, p.enclosing?.region].flatMap((each) => each ?? []);
  if (binding?.kind === "variable") {
    if (binding.name === "errno" && !token.file.builtIn) for (const user of users) user.namesErrno = true;
    return reference(binding, token);
  }
  if (binding?.kind === "enumerator") return { ...binding.value, place: token };
  if (binding?.kind === "function") {
    for (const user of users) user.mentions.add(binding);
    return { kind: "function", symbol: binding, type: binding.type, place: token };
  }
  if (binding) throw new InputError(`expected a value, but '${token.text}' is a type`, token);
  if (token.text === "_Generic") return p.nested(() => genericSelection(p, token));
  if (token.text === "__builtin_complex") return p.nested(() => complexOfParts(p, token));
  if (token.text === "__not_a_number") return { kind: "number", value: Number.NaN, type: FLOAT, place: token };
  if (token.text === "__func__" && p.enclosing)
    return stringObject(p, [tokenAt(token, "string", `"${p.enclosing.symbol.name}"`)]);
  if (token.text === "__variable_arguments" && p.enclosing?.symbol.type.variadic) {
    return { kind: "variadic", type: pointerTo(CHAR), place: token };
  }
  if (/^_*asm_*$/.test(token.text)) throw new InputError("inline assembly is not supported", token);
  throw new InputError(`'${token.text}' is not declared${includeAdvice(token.text)}`, token);
}

/** primary = number | character | string+ | name | generic | "(" expression ")" | "(" block ")" */
function primary(p: Parser): Expression {
  const { token } = p;
  if (token.kind === "number") return numberLiteral(p.next());
  if (token.kind === "character") return characterLiteral(p.next());
  if (isName(token)) return identifier(p, p.next());
  if (token.kind === "string") return stringObject(p, adjacentStrings(p));
  if (!p.accept("(")) throw p.expected("an expression");
  const inner = p.nested(() => (p.at("{") ? statementExpression(p, token) : expression(p)));
  p.expect(")");
  return inner;
}

export function adjacentStrings(p: Parser): Token[] {
  const tokens: Token[] = [];
  while (p.token.kind === "string") tokens.push(p.next());
  return tokens;
}
