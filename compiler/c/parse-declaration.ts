import { InputError } from "../diagnostic.ts";
import type { FunctionSymbol, InitialValue, Label, Statement, Variable } from "./ast.ts";
import { type Attributes, merged } from "./attributes.ts";
import { declarator } from "./parse-declarator.ts";
import { initializer } from "./parse-initializer.ts";
import { oldStyleParameters } from "./parse-old-style.ts";
import { blockInScope } from "./parse-statement.ts";
import { type Specifiers, specifiers, startsType, staticAssertion } from "./parse-type.ts";
import type { Parser } from "./parser.ts";
import type { Token } from "./tokenize.ts";
import { type CType, compatible, type FunctionType, fixedSizeOf, isComplete, typeName } from "./types.ts";

/** The earlier declaration of a name with linkage, which must agree with this one. */
function earlier(p: Parser, name: Token, type: CType): Variable | FunctionSymbol | undefined {
  const old = p.linked.get(name.text);
  if (old?.kind === "function" && old.implicit && type.kind === "function") {
    // As in gcc, one that was only called may turn out to return nothing. The library's own type yields too.
    if (old.type.prototyped || type.result.kind === "void" || compatible(type.result, old.type.result)) return old;
    throw new InputError(`'${name.text}' was called before without a declaration, and so must return int`, name);
  }
  if (old && !compatible(old.type, type)) {
    throw new InputError(`'${name.text}' was declared before with a different type`, name);
  }
  return old;
}

function declareFunction(
  p: Parser,
  name: Token,
  type: FunctionType,
  { storage, inline, attributes }: Specifiers,
): FunctionSymbol {
  let symbol = earlier(p, name, type);
  if (symbol?.kind !== "function") {
    symbol = { kind: "function", name: name.text, type, place: name, storage: "external", mentions: new Set() };
    p.linked.set(name.text, symbol);
    p.unit.functions.push(symbol);
  }
  if (storage === "static") symbol.storage = "static";
  if ((type.prototyped || symbol.implicit) && !symbol.body) symbol.type = type;
  symbol.implicit = false;
  symbol.weak ||= attributes.weak;
  symbol.inline ||= inline;
  p.bind(name.text, symbol, name);
  return symbol;
}

/** definition = specifiers declarator declarations? block */
function defineFunction(p: Parser, symbol: FunctionSymbol, name: Token, written: FunctionType, first: number): void {
  if (p.enclosing) throw new InputError("a function cannot be defined inside another; is a '}' missing?", name);
  if (symbol.body) throw new InputError(`'${name.text}' is already defined`, name);
  const labels = new Map<string, Label>();
  const { type, named, prologue } = written.oldStyle
    ? oldStyleParameters(p, name, written, symbol.type.prototyped ? symbol.type : undefined)
    : { type: written, named: written.parameters, prologue: [] };
  if (type.result.kind === "record" && !isComplete(type.result))
    throw new InputError(`'${typeName(type.result)}' is incomplete`, name);
  symbol.type = type;
  symbol.place = name;
  if (name.text === "main") symbol.regions = [];
  p.enclosing = { symbol, labels, start: p.position };
  symbol.body = p.scoped(() => {
    for (const parameter of named) {
      if (!isComplete(parameter.type))
        throw new InputError(`'${typeName(parameter.type)}' is incomplete`, parameter.place);
      if (parameter.name) p.bind(parameter.name, parameter, parameter.place);
    }
    const block = blockInScope(p);
    return { ...block, body: [...prologue, ...block.body] };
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

function declareLasting(p: Parser, name: Token, type: CType, { storage, attributes }: Specifiers): void {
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
  variable.align = merged(variable, attributes).align;
  variable.weak ||= attributes.weak;
  p.bind(name.text, variable, name);
  if (p.at("=") && variable.initial?.length) throw new InputError(`'${name.text}' is already defined`, name);
  const initial = initialise(p, variable);
  if (initial || storage !== "extern") variable.initial = initial ?? variable.initial ?? [];
}

function declareLocal(p: Parser, name: Token, type: CType, { align }: Attributes): Statement {
  const variable: Variable = { kind: "variable", name: name.text, type, place: name, storage: "local", align };
  p.bind(name.text, variable, name);
  const initial = initialise(p, variable);
  if (!isComplete(variable.type)) throw new InputError(`the size of '${name.text}' is not known`, name);
  return { kind: "declare", variable, initial, place: name };
}

/** declaration = static-assertion | definition | specifiers (declarator ("=" initializer)? ("," ...)*)? ";" */
export function declaration(p: Parser, storage?: string, before: Attributes = {}): Statement[] {
  if (staticAssertion(p)) return [];
  const first = p.position;
  const shared = specifiers(p, !p.enclosing);
  const statements: Statement[] = [];
  for (let more = !p.at(";"); more; more = p.accept(",")) {
    const [{ name, type, attributes }, lengths] = p.withLengths(() => declarator(p, shared.type));
    if (!name) throw p.expected("a name");
    const base = {
      ...shared,
      storage: shared.storage ?? storage,
      attributes: merged(before, shared.attributes, attributes),
    };
    if (base.attributes.packed) p.warn("'packed' has no effect here, as in gcc; put it after the closing brace", name);
    const { align = type.align } = base.attributes;
    for (const expression of lengths) statements.push({ kind: "expression", expression, place: name });
    if (base.storage === "typedef") p.bind(name.text, { kind: "typedef", type: { ...type, align } }, name);
    else if (type.kind === "function") {
      const symbol = declareFunction(p, name, type, base);
      if (!p.at("{") && !(type.oldStyle && startsType(p))) {
        if (type.oldStyle)
          throw new InputError(`parameter '${type.parameters[0].name}' needs a type`, type.parameters[0].place);
        continue;
      }
      defineFunction(p, symbol, name, type, first);
      return [];
    } else if (!p.enclosing || base.storage === "static" || base.storage === "extern") {
      declareLasting(p, name, type, base);
    } else statements.push(declareLocal(p, name, type, base.attributes));
  }
  p.expect(";");
  return statements;
}
