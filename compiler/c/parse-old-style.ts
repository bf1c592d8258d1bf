import { InputError } from "../diagnostic.ts";
import type { FunctionSymbol, Statement, Variable } from "./ast.ts";
import { coerce, defaultPromotion, reference } from "./check.ts";
import { headerDeclaring } from "./headers.ts";
import { standardPrototype } from "./library.ts";
import { parameterOf } from "./parse-declarator.ts";
import { specifiers } from "./parse-type.ts";
import type { Parser } from "./parser.ts";
import type { Token } from "./tokenize.ts";
import { compatible, type FunctionType, INT } from "./types.ts";

/** What C had before prototypes. */

/** A call of a name that has no declaration. As in gcc, a standard function gets its true type, also as `__builtin_NAME`. */
export function declareImplicitly(p: Parser, name: Token): FunctionSymbol {
  const known = p.linked.get(name.text);
  if (known?.kind === "function") return known;
  const plain = name.text.replace(/^__builtin_/, "");
  const header = headerDeclaring(plain);
  const standard = header && standardPrototype(header, plain);
  if (plain !== name.text && !standard) throw new InputError(`'${name.text}' is not supported`, name);
  const type = standard || {
    kind: "function",
    result: INT,
    parameters: [],
    variadic: false,
    prototyped: false,
    lengths: [],
  };
  const symbol: FunctionSymbol = {
    kind: "function",
    name: name.text,
    type,
    place: name,
    storage: "external",
    implicit: true,
    mentions: new Set(),
  };
  const advice = header ? `; add #include <${header}>` : ", so it is taken to return int";
  if (plain === name.text) p.warn(`'${name.text}' is called without a declaration${advice}`, name);
  p.linked.set(name.text, symbol);
  p.unit.functions.push(symbol);
  return symbol;
}

/**
 * declarations = (specifiers declarator ("," declarator)* ";")*, between the names of the parameters and the body.
 * Callers pass promoted arguments, unless a prototype has said otherwise; the statements narrow them again.
 */
export function oldStyleParameters(
  p: Parser,
  name: Token,
  written: FunctionType,
  prototype: FunctionType | undefined,
): { type: FunctionType; named: Variable[]; prologue: Statement[] } {
  p.warn(`'${name.text}' is defined in the old style, without a prototype`, name);
  const named = [...written.parameters];
  const [, lengths] = p.withLengths(() =>
    p.scoped(() => {
      while (!p.at("{")) {
        const base = specifiers(p).type;
        do {
          const variable = parameterOf(p, base);
          const index = named.findIndex((each) => each.name === variable.name);
          if (index < 0)
            throw new InputError(`'${variable.name}' is not among the parameters of '${name.text}'`, variable.place);
          named[index] = variable;
        } while (p.accept(","));
        p.expect(";");
      }
    }),
  );
  const prologue: Statement[] = [];
  const parameters = named.map((variable, index): Variable => {
    const { place } = variable;
    const promised = prototype?.parameters[index]?.type;
    const passed =
      promised && compatible(promised, variable.type) ? promised : defaultPromotion(reference(variable, place)).type;
    if (compatible(passed, variable.type)) return variable;
    const parameter = { ...variable, type: passed, declared: passed };
    const initial = [{ offset: 0, value: coerce(reference(parameter, place), variable.type) }];
    prologue.push({ kind: "declare", variable, initial, place });
    return parameter;
  });
  const type = {
    ...written,
    parameters,
    lengths: [],
    prototyped: Boolean(prototype),
    variadic: Boolean(prototype?.variadic),
  };
  if (prototype && !compatible(prototype, type))
    throw new InputError(`'${name.text}' was declared before with a different type`, name);
  for (const expression of lengths) prologue.push({ kind: "expression", expression, place: name });
  return { type, named, prologue };
}
