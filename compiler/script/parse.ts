import { createRequire } from "node:module";
import type * as Babel from "@babel/parser";
import type { Comment, Node, Statement } from "@babel/types";
import { tooManyTokens } from "../c/tokenize.ts";
import { InputError, type Place, type SourceFile } from "../diagnostic.ts";
import { LIMITS } from "../limits.ts";

export interface Source {
  file: SourceFile;
  statements: Statement[];
  comments: Comment[];
}

export function placeOf(file: SourceFile, node: Node | Comment): Place {
  return { file, offset: node.start ?? 0 };
}

export function tooDeep(place: Place, limit: number): InputError {
  return new InputError(`this nests deeper than the limit of ${limit}`, place);
}

/** Babel reads what follows `<T>(` twice, as an arrow function and as a cast, so each level doubles its time. */
const MAX_CASTS = 8;

/** Babel recurses and keeps every node, so a rough scan comes first. */
function checkLimits(file: SourceFile): void {
  /** For each open bracket, the casts around its contents. */
  const open: number[] = [];
  let [tokens, recent] = [0, ["", "", ""]];
  const pattern = /\/\/.*|\/\*[\s\S]*?(?:\*\/|$)|"[^"\n]*"?|'[^'\n]*'?|[\w$.]+|\S/g;
  for (const { 0: text, index: offset } of file.text.matchAll(pattern)) {
    if (++tokens > LIMITS.tokens) throw tooManyTokens({ file, offset });
    if (")]}".includes(text)) open.pop();
    else if ("([{".includes(text)) {
      const casts = (open.at(-1) ?? 0) + Number(text === "(" && recent[0] === "<" && recent[2] === ">");
      if (casts > MAX_CASTS) throw tooDeep({ file, offset }, MAX_CASTS);
      if (open.push(casts) > LIMITS.nesting) throw tooDeep({ file, offset }, LIMITS.nesting);
    }
    recent = [recent[1], recent[2], text];
  }
}

export function parseScript(file: SourceFile): Source {
  checkLimits(file);
  // Loaded here, and kept out of the bundle, so that a C kernel does not wait for it.
  const { parse }: typeof Babel = createRequire(import.meta.url)("@babel/parser");
  try {
    const { program, comments } = parse(file.text, {
      sourceType: "module",
      plugins: /ts$/i.test(file.name) ? ["typescript"] : [],
      attachComment: false,
    });
    return { file, statements: program.body, comments: comments ?? [] };
  } catch (error) {
    if (error instanceof RangeError) {
      throw new InputError("the source chains too many operators or statements to be parsed", { file, offset: 0 });
    }
    if (!(error instanceof SyntaxError && "pos" in error)) throw error;
    const message = error.message.replace(/\.? \(\d+:\d+\)$/, "").replace(/^./, (first) => first.toLowerCase());
    throw new InputError(message, { file, offset: Number(error.pos) });
  }
}

const CONSTRUCTS: [type: RegExp, name: string][] = [
  [/^(String|Template)Literal|^TaggedTemplate/, "a string"],
  [/^ObjectExpression/, "an object"],
  [/Pattern$/, "destructuring"],
  [/^(SpreadElement|RestElement)/, "'...'"],
  [/^(Class|Super)/, "a class"],
  [/^(Import|TSImportEquals|ExportAll)/, "an import"],
  [/^BigInt/, "a BigInt"],
  [/^RegExp/, "a regular expression"],
  [/^Optional/, "'?.'"],
  [/^ForIn/, "'for...in'"],
  [/^TSEnum/, "an enum"],
  [/^TSModule/, "a namespace"],
];

/** The refusal of a construct outside the subset. Those that have no name above are named by their keyword. */
export function unsupported(file: SourceFile, node: Node, name?: string): InputError {
  const place = placeOf(file, node);
  const keyword = /^\w+|./.exec(file.text.slice(place.offset, place.offset + 40))?.[0];
  const construct = name ?? CONSTRUCTS.find(([type]) => type.test(node.type))?.[1] ?? `'${keyword}'`;
  return new InputError(`${construct} is not supported in a kernel`, place);
}
