import { grouped, InputError, type Place, type SourceFile } from "../diagnostic.ts";
import { LIMITS } from "../limits.ts";

export interface Token extends Place {
  /** `other` is a stray character, which is an error only if it reaches the parser. */
  kind: "identifier" | "number" | "string" | "character" | "punctuator" | "other" | "end";
  text: string;
  startsLine: boolean;
  spaced: boolean;
  /** It named a macro inside that macro's own expansion, and is never expanded. */
  painted: boolean;
}

const PATTERNS: [Token["kind"], RegExp][] = [
  ["number", /\.?\d(?:[eEpP][+-]|[\w.])*/y],
  ["identifier", /[\p{L}_$][\p{L}\p{N}_$]*/uy],
  ["punctuator", /\.\.\.|<<=|>>=|->|\+\+|--|<<|>>|&&|\|\||##|[-+*/%&|^<>=!]=?|[[\](){}.~?:;,#]/y],
  ["other", /./suy],
];
const OPENING_QUOTE = /(?:u8|[uUL])?["']/y;

/** Joins lines that end in a backslash. `cuts` has each joint's offset in the result, and all that was cut so far. */
function splice(text: string): { spliced: string; cuts: [at: number, total: number][] } {
  const cuts: [number, number][] = [];
  let total = 0;
  const spliced = text.replace(/\\[ \t]*\n/g, (joint: string, offset: number) => {
    cuts.push([offset - total, total + joint.length]);
    total += joint.length;
    return "";
  });
  return { spliced, cuts };
}

function scan(text: string, at: number): [Token["kind"], end: number] {
  OPENING_QUOTE.lastIndex = at;
  if (OPENING_QUOTE.test(text)) {
    const quote = text[OPENING_QUOTE.lastIndex - 1];
    let end = OPENING_QUOTE.lastIndex;
    while (end < text.length && text[end] !== quote && text[end] !== "\n") end += text[end] === "\\" ? 2 : 1;
    return text[end] === quote ? [quote === '"' ? "string" : "character", end + 1] : ["other", end];
  }
  for (const [kind, pattern] of PATTERNS) {
    pattern.lastIndex = at;
    if (pattern.test(text)) return [kind, pattern.lastIndex];
  }
  return ["other", at + 1];
}

export function tokenize(file: SourceFile): Token[] {
  const { spliced: text, cuts } = splice(file.text);
  const tokens: Token[] = [];
  let startsLine = true;
  let spaced = false;
  let passed = 0;
  for (let at = 0; at < text.length; ) {
    while (passed < cuts.length && cuts[passed][0] <= at) passed++;
    const offset = at + (passed > 0 ? cuts[passed - 1][1] : 0);
    if (" \t\n\f\v".includes(text[at])) {
      startsLine ||= text[at] === "\n";
      at++;
    } else if (text.startsWith("//", at)) {
      const end = text.indexOf("\n", at);
      at = end < 0 ? text.length : end;
    } else if (text.startsWith("/*", at)) {
      const end = text.indexOf("*/", at + 2);
      if (end < 0) throw new InputError("this comment is never closed", { file, offset });
      at = end + 2;
    } else {
      if (tokens.length === LIMITS.tokens) throw tooManyTokens({ file, offset });
      const [kind, end] = scan(text, at);
      tokens.push({ kind, text: text.slice(at, end), file, offset, startsLine, spaced, painted: false });
      startsLine = spaced = false;
      at = end;
      continue;
    }
    spaced = true;
  }
  return tokens;
}

export function tooManyTokens(place: Place): InputError {
  return new InputError(`the source grows past the limit of ${grouped(LIMITS.tokens)} tokens`, place);
}

/** A new token that stands where `at` does. */
export function tokenAt(at: Token, kind: Token["kind"], text: string): Token {
  return { kind, text, file: at.file, offset: at.offset, startsLine: at.startsLine, spaced: at.spaced, painted: false };
}

/** The tokens as they were written, with single spaces. */
export function spell(tokens: readonly Token[]): string {
  return tokens.map((token, index) => (index > 0 && token.spaced ? " " : "") + token.text).join("");
}

/** Text that tokenizes to the same tokens again. */
export function printTokens(tokens: readonly Token[]): string {
  const pieces = tokens.map((token, index) => {
    if (index === 0) return token.text;
    if (token.startsLine) {
      const { text } = token.file;
      const indent = text.slice(text.lastIndexOf("\n", token.offset) + 1, token.offset);
      return `\n${indent.trim() === "" ? indent : ""}${token.text}`;
    }
    const before = tokens[index - 1].text;
    const merges = scan(before + token.text, 0)[1] !== before.length || /^\/[/*]/.test(before + token.text);
    return (token.spaced || merges ? " " : "") + token.text;
  });
  return `${pieces.join("")}\n`;
}
