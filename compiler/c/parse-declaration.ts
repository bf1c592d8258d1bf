import { InputError } from "../diagnostic.ts";
import type { FunctionSymbol, InitialValue, Label, Statement, Variable } from "./ast.ts";
import { declarator } from "./parse-declarator.ts";
import { initializer } from "./parse-initializer.ts";
import { blockInScope } from "./parse-statement.ts";
import { type Specifiers, specifiers, staticAssertion } from "./parse-type.ts";
import type { Parser } from "./parser.ts";
import type { Token } from "./tokenize.ts";
import { type CType, compatible, type FunctionType, fixedSizeOf, isComplete, typeName } from "./types.ts";

/** The earlier declaration of a name with linkage, which must agree with this one. */
function earlier(p: Parser, name: Token, type: CType): Variable | FunctionSymbol | undefined {
  const old = p.linked.get(name.text);
  if (old && !compatible(old.type, type)) {
    throw new InputError(`'${name.text}' was declared before with a different type`, name);
  }
  return old;
}

function declareFunction(p: Parser, name: Token, type: FunctionType, { storage, inline }: Specifiers): FunctionSymbol {
  let symbol = earlier(p, name, type);
  if (symbol?.kind !== "function") {
    symbol = { kind: "function", name: name.text, type, place: name, storage: "external", mentions: new Set() };
    p.linked.set(name.text, symbol);
    p.unit.functions.push(symbol);
  }
  if (storage === "static") symbol.storage = "static";
  if (type.prototyped && !symbol.body) symbol.type = type;
  symbol.inline ||= inline;
  p.bind(name.text, symbol, name);
  return symbol;
}

/** definition = specifiers declarator block */
function defineFunction(p: Parser, symbol: FunctionSymbol, name: Token, type: FunctionType, first: number): void {
  if (p.enclosing) throw new InputError("a function cannot be defined inside another; is a '}' missing?", name);
  if (symbol.body) throw new InputError(`'${name.text}' is already defined`, name);
  const labels = new Map<string, Label>();
  symbol.type = type;
  symbol.place = name;
  p.enclosing = { symbol, labels };
  symbol.body = p.scoped(() => {
    for (const parameter of type.parameters) {
      if (!isComplete(parameter.type))
        throw new InputError(`'${typeName(parameter.type)}' is incomplete`, parameter.place);
      if (parameter.name) p.bind(parameter.name, parameter, parameter.place);
    }
    return blockInScope(p);
  });
  p.enclosing = undefined;
  symbol.span = [first, p.position];
  for (const [text, label] of labels) {
    if (!label.defined) throw new InputError(`there is no label '${text}' in this function`, label.place);
  }
}

function initialise(p: Parser, variable: Variable): InitialValue[] | undefined {
  if (!p.accept("=")) return undefined;
  const { type, values } = initializer(p, variable.type);
  variable.type = type;
  const only = values[0]?.value;
  if (type.const && type.kind === "arithmetic" && only?.kind === "number") variable.constant = only.value;
  return values;
}

function declareLasting(p: Parser, name: Token, type: CType, storage: string | undefined): void {
  const hasLinkage = !p.enclosing || storage === "extern";
  let variable = hasLinkage ? earlier(p, name, type) : undefined;
  if (variable?.kind !== "variable") {
    variable = {
      kind: "variable",
      name: name.text,
      type,
      place: name,
      storage: storage === "static" ? "static" : "external",
      hidden: !hasLinkage,
    };
    if (hasLinkage) p.linked.set(name.text, variable);
    p.unit.globals.push(variable);
  }
  if (isComplete(type) && fixedSizeOf(type) === undefined) {
    throw new InputError(`'${name.text}' lasts for the whole run, so its size must be a constant`, name);
  }
  if (isComplete(type)) variable.type = type;
  p.bind(name.text, variable, name);
  if (p.at("=") && variable.initial?.length) throw new InputError(`'${name.text}' is already defined`, name);
  const initial = initialise(p, variable);
  if (initial || storage !== "extern") variable.initial = initial ?? variable.initial ?? [];
}

function declareLocal(p: Parser, name: Token, type: CType): Statement {
  const variable: Variable = { kind: "variable", name: name.text, type, place: name, storage: "local" };
  p.bind(name.text, variable, name);
  const initial = initialise(p, variable);
  if (!isComplete(variable.type)) throw new InputError(`the size of '${name.text}' is not known`, name);
  return { kind: "declare", variable, initial, place: name };
}

/** declaration = static-assertion | definition | specifiers (declarator ("=" initializer)? ("," ...)*)? ";" */
export function declaration(p: Parser): Statement[] {
  if (staticAssertion(p)) return [];
  const first = p.position;
  const base = specifiers(p);
  const statements: Statement[] = [];
  for (let more = !p.at(";"); more; more = p.accept(",")) {
    const [{ name, type }, lengths] = p.withLengths(() => declarator(p, base.type));
    if (!name) throw p.expected("a name");
    for (const expression of lengths) statements.push({ kind: "expression", expression, place: name });
    if (base.storage === "typedef") p.bind(name.text, { kind: "typedef", type }, name);
    else if (type.kind === "function") {
      const symbol = declareFunction(p, name, type, base);
      if (!p.at("{")) continue;
      defineFunction(p, symbol, name, type, first);
      return [];
    } else if (!p.enclosing || base.storage === "static" || base.storage === "extern") {
      declareLasting(p, name, type, base.storage);
    } else statements.push(declareLocal(p, name, type));
  }
  p.expect(";");
  return statements;
}
