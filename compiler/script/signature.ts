import type { Variable } from "../c/ast.ts";
import { applyItem, applySize, latestItems } from "../c/settings.ts";
import { type Token, tokenAt, tokenize } from "../c/tokenize.ts";
import { BOOL, DOUBLE, INT } from "../c/types.ts";
import { InputError } from "../diagnostic.ts";
import { constantFormula } from "../formula.ts";
import type { ArrayParameter, ScalarParameter, Signature } from "../kernel.ts";
import type { Draft } from "./draft.ts";
import type { Source } from "./parse.ts";
import type { Definition, Program } from "./program.ts";
import { elementOf } from "./types.ts";

/** A line of a comment that starts with the word and an item. One that goes on in prose is left alone. */
const SETTINGS = /^([ \t*/]*(?:#pragma[ \t]+)?)(fabric[ \t]+[\p{L}_$][\p{L}\p{N}_$]*[ \t]*[=[].*)$/gmu;

function settingsIn({ file, comments }: Source): Token[][] {
  return comments.flatMap(({ value, start }) =>
    [...value.matchAll(SETTINGS)].map(({ 1: lead, 2: text, index }) => {
      const shift = (start ?? 0) + 2 + index + lead.length;
      const tokens = tokenize({ name: file.name, text });
      return tokens.map((token) => ({ ...token, file, offset: token.offset + shift }));
    }),
  );
}

function itemsFor(program: Program, entry: Definition): Token[][] {
  const lines = settingsIn(program.source);
  const isAbove = ([first]: Token[]): boolean => first.offset < (entry.node.end ?? 0);
  const below = lines.filter((line) => !isAbove(line));
  return latestItems(lines.filter(isAbove), below);
}

function namesIn(tokens: readonly Token[]): Token[] {
  return tokens.filter(({ kind }) => kind === "identifier");
}

/** The names in an array's lengths and in its generator's limit. */
function namesInBrackets([, ...rest]: Token[]): Token[] {
  return namesIn(rest.filter((_, at) => rest[at - 1]?.text !== "="));
}

/** How the entry is called: its parameters, with what `// fabric` comments and --size say of them. */
export function signatureOf(
  program: Program,
  entry: Definition,
  { inputs, constants, result }: Draft,
  sizes: ReadonlyMap<string, string>,
): Signature {
  const parameters = inputs.map(({ name, place, type, stored, initial }): ScalarParameter | ArrayParameter => {
    if (type !== "number" && type !== "boolean")
      return { kind: "array", name, element: elementOf(type), place, lengths: [undefined], output: stored };
    const element = type === "number" ? "f64" : "bool";
    return {
      kind: "scalar",
      name,
      element,
      place,
      default: initial === undefined ? undefined : constantFormula(element, initial),
    };
  });
  const named = new Map(parameters.map((parameter) => [parameter.name, parameter]));
  const withConstants = (token: Token, at: number): Token[] => {
    const value = at > 0 && !named.has(token.text) ? constants.get(token.text) : undefined;
    if (value === undefined) return [token];
    return tokenize({ name: "", text: `(${value})` }).map(({ kind, text }) => tokenAt(token, kind, text));
  };
  const items = itemsFor(program, entry)
    .filter(([name, sign]) => !(sign.text === "[" && sizes.has(name.text)))
    .map((item) => item.flatMap(withConstants));

  // Names in lengths are integers. One that is no parameter is a size all the same, for kernels that use `.length`.
  const integers = items.filter(([name]) => named.get(name.text)?.kind === "array").flatMap(namesInBrackets);
  const asked = [...sizes.values()].flatMap((text) => namesIn(tokenize({ name: "<--size>", text })));
  const seen = new Set<string>();
  integers.push(...asked.filter(({ text }) => named.has(text)));
  for (const { text: name, file, offset } of integers) {
    if (seen.has(name)) continue;
    seen.add(name);
    const parameter = named.get(name) ?? { kind: "scalar", name, element: "i32", place: { file, offset } };
    if (!named.has(name)) named.set(name, parameters[parameters.push(parameter) - 1]);
    if (parameter.kind === "scalar" && parameter.element === "f64") parameter.element = "i32";
    for (const [first, ...rest] of items) if (first.text === name) integers.push(...namesIn(rest));
  }

  const variables = parameters.flatMap(({ kind, name, element, place }): Variable[] => {
    const type = element === "f64" ? DOUBLE : element === "bool" ? BOOL : INT;
    return kind === "scalar" ? [{ kind: "variable", name, type, place, storage: "local" }] : [];
  });
  for (const [name, lengths] of sizes) applySize(entry.name, named.get(name), name, lengths, variables);
  // A comment may be meant for another function, or name a size that --size has replaced.
  const others = [
    ...program.functions.flatMap(({ node }) =>
      node.params.flatMap((each) => {
        const id = each.type === "AssignmentPattern" ? each.left : each;
        return id.type === "Identifier" ? id.name : [];
      }),
    ),
    ...itemsFor(program, entry)
      .flatMap(namesInBrackets)
      .map(({ text }) => text),
  ];
  for (const item of items) {
    const [name] = item;
    const parameter = named.get(name.text);
    if (parameter) applyItem(parameter, item, variables);
    else if (!others.includes(name.text))
      throw new InputError(`'${entry.name}' has no parameter named '${name.text}'`, name);
  }
  return { name: entry.name, parameters, globals: [], result };
}
