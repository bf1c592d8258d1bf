import { dirname, isAbsolute, join, resolve } from "node:path";
import { type Diagnostic, InputError, locate, type SourceFile } from "../diagnostic.ts";
import { isFile, readText } from "../files.ts";
import { LIMITS } from "../limits.ts";
import { HEADERS, missingHeader } from "./headers.ts";
import { type Macro, Macros, parseDefinition } from "./macros.ts";
import { evaluateCondition } from "./parse.ts";
import { checkPragma, type Pragma } from "./pragmas.ts";
import { printTokens, spell, type Token, tokenAt, tokenize } from "./tokenize.ts";

export interface PreprocessOptions {
  /** As after -D: NAME or NAME=VALUE. */
  defines: readonly string[];
  includeDirs: readonly string[];
}

export interface Preprocessed {
  tokens: Token[];
  pragmas: Pragma[];
  warnings: Diagnostic[];
}

/** One #if, with its #elif and #else groups. */
interface Conditional {
  opening: Token;
  /** A group has been chosen, or the whole lies in a skipped one. */
  settled: boolean;
  taking: boolean;
  sawElse: boolean;
}

interface OpenFile {
  path: string;
  tokens: Token[];
  at: number;
  conditionals: Conditional[];
}

function badOperator(token: Token): InputError {
  return new InputError("_Pragma needs one string in parentheses", token);
}

class Preprocessor {
  readonly output: Preprocessed = { tokens: [], pragmas: [], warnings: [] };
  private readonly macros = new Macros();
  private readonly files: OpenFile[] = [];
  private readonly tokenized = new Map<string, Token[]>();
  private readonly includedOnce = new Set<string>();
  private readonly pushed = new Map<string, (Macro | undefined)[]>();
  private readonly includeDirs: readonly string[];
  /** The output before this holds no `_Pragma`. */
  private searched = 0;

  constructor(file: SourceFile, { defines, includeDirs }: PreprocessOptions) {
    this.includeDirs = includeDirs;
    const lines = defines.map((define) => {
      if (!/^[A-Za-z_]\w*(\([^)]*\))?(=.*)?$/.test(define))
        throw new InputError(`-D wants NAME=VALUE, not '${define}'`);
      return `#define ${define.includes("=") ? define.replace("=", " ") : `${define} 1`}\n`;
    });
    this.open(file.name, tokenize(file));
    this.open("", tokenize({ name: "<command line>", text: lines.join("") }));
    this.openPath(join(HEADERS, "predefined.h"), undefined);
    const { tokens, pragmas } = this.output;
    this.macros.expand(() => this.next(), tokens);
    this.takePragmaOperators({ path: file.name });
    if (this.searched < tokens.length) throw badOperator(tokens[this.searched]);
    if (!tokens.some(({ text }) => /^__(assert|count_ones|first_one|(lead|trail)ing_zeros|(swap|is)_\w+)$/.test(text)))
      return;
    const declarations = tokenize({
      ...readText(join(HEADERS, "builtins.h"), LIMITS.sourceBytes),
      name: "<builtins.h>",
      builtIn: true,
    });
    this.output.tokens = declarations.concat(tokens);
    for (const pragma of pragmas) pragma.position += declarations.length;
  }

  private open(path: string, tokens: Token[]): void {
    this.files.push({ path, tokens, at: 0, conditionals: [] });
  }

  private openPath(path: string, at: Token | undefined): void {
    let tokens = this.tokenized.get(path);
    if (!tokens) {
      const file = readText(path, LIMITS.sourceBytes, at);
      if (path.startsWith(HEADERS)) Object.assign(file, { name: `<${path.slice(HEADERS.length + 1)}>`, builtIn: true });
      tokens = tokenize(file);
      this.tokenized.set(path, tokens);
    }
    if (at) this.macros.spend(tokens.length + 1, at);
    this.open(path, tokens);
  }

  /** The next token that is neither skipped nor part of a directive. */
  private next(): Token | undefined {
    for (let file = this.files.at(-1); file; file = this.files.at(-1)) {
      this.takePragmaOperators(file);
      const token: Token | undefined = file.tokens[file.at++];
      const conditional = file.conditionals.at(-1);
      if (!token) {
        if (conditional) throw new InputError(`this #${conditional.opening.text} has no #endif`, conditional.opening);
        this.files.pop();
      } else if (token.startsLine && token.text === "#") {
        const start = file.at;
        while (file.at < file.tokens.length && !file.tokens[file.at].startsLine) file.at++;
        if (file.at === start) continue;
        const [name, rest] = [file.tokens[start], file.tokens.slice(start + 1, file.at)];
        if (!this.conditional(file, name, rest) && conditional?.taking !== false) this.directive(file, name, rest);
      } else if (conditional?.taking !== false) return token;
    }
    return undefined;
  }

  /** Obeys and removes each `_Pragma("...")` that has reached the output whole. */
  private takePragmaOperators(file: Pick<OpenFile, "path">): void {
    const { tokens } = this.output;
    while (this.searched < tokens.length && tokens[this.searched].text !== "_Pragma") this.searched++;
    if (this.searched === tokens.length) return;
    const tail = tokens.splice(this.searched);
    let at = 0;
    for (; at < tail.length; at++) {
      if (tail[at].text !== "_Pragma") tokens.push(tail[at]);
      else if (at + 3 >= tail.length) break;
      else {
        const [operator, open, string, close] = tail.slice(at, at + 4);
        if (open.text !== "(" || string.kind !== "string" || close.text !== ")") throw badOperator(operator);
        const text = string.text.slice(string.text.indexOf('"') + 1, -1).replace(/\\(["\\])/g, "$1");
        const inside = tokenize({ name: "<_Pragma>", text });
        this.pragma(
          file,
          inside.map((token) => ({ ...token, file: operator.file, offset: operator.offset })),
        );
        at += 3;
      }
    }
    this.searched = tokens.length;
    tokens.push(...tail.slice(at));
  }

  /** Obeys a directive of the #if family, and says whether it was one. */
  private conditional(file: OpenFile, name: Token, rest: Token[]): boolean {
    if (!/^((el)?if(n?def)?|else|endif)$/.test(name.text)) return false;
    const { conditionals } = file;
    if (name.text.startsWith("if")) {
      conditionals.push({
        opening: name,
        settled: conditionals.at(-1)?.taking === false,
        taking: false,
        sawElse: false,
      });
    }
    const current = conditionals.at(-1);
    if (!current) throw new InputError(`#${name.text} without #if`, name);
    if (name.text === "endif") {
      conditionals.pop();
      return true;
    }
    if (current.sawElse) throw new InputError(`#${name.text} after #else`, name);
    current.sawElse = name.text === "else";
    current.taking = !current.settled && (current.sawElse || this.holds(file, name, rest));
    current.settled ||= current.taking;
    return true;
  }

  private holds(file: OpenFile, name: Token, rest: Token[]): boolean {
    if (name.text.endsWith("def")) return this.macros.isDefined(macroName(name, rest)) !== name.text.endsWith("ndef");
    const tokens: Token[] = [];
    for (let at = 0; at < rest.length; at++) {
      const token = rest[at];
      if (token.text !== "defined" && token.text !== "__has_include") {
        tokens.push(token);
        continue;
      }
      const bracketed = rest[at + 1]?.text === "(";
      const end = bracketed ? rest.findIndex((each, index) => index > at && each.text === ")") : at + 1;
      if (end < 0) throw new InputError(`expected ')' after '${token.text}('`, token);
      const operand = bracketed ? rest.slice(at + 2, end) : rest.slice(end, end + 1);
      const truth =
        token.text === "defined"
          ? this.macros.isDefined(macroName(token, operand))
          : this.findHeader(file, token, operand).path !== undefined;
      tokens.push(tokenAt(token, "number", truth ? "1" : "0"));
      at = end;
    }
    return evaluateCondition(this.macros.expandAll(tokens), name);
  }

  private directive(file: OpenFile, name: Token, rest: Token[]): void {
    const { table } = this.macros;
    if (name.text === "define") table.set(macroName(name, rest), parseDefinition(rest));
    else if (name.text === "undef") table.delete(macroName(name, rest));
    else if (name.text === "include") this.include(file, name, rest);
    else if (name.text === "pragma") this.pragma(file, rest);
    else if (name.text === "error") throw new InputError(`#error ${spell(rest)}`, name);
    else if (name.text === "warning") this.output.warnings.push({ message: `#warning ${spell(rest)}`, place: name });
    else if (name.text === "line") {
      const [line, named] = this.macros.expandAll(rest);
      if (!/^\d+$/.test(line?.text)) throw new InputError("#line needs a line number", name);
      const shift = Number(line.text) - locate(name).line - 1;
      this.macros.renumbered.set(name.file, { shift, name: named?.text.slice(1, -1) ?? name.file.name });
    } else if (name.kind !== "number" && name.text !== "ident") {
      throw new InputError(`unknown directive '#${name.text}'`, name);
    }
  }

  private findHeader(file: OpenFile, at: Token, operand: Token[]): { header: string; path: string | undefined } {
    const written = spell(operand[0]?.kind === "identifier" ? this.macros.expandAll(operand) : operand);
    const match = /^"([^"]+)"|^<([^>]+)>/.exec(written);
    if (!match) throw new InputError('expected "FILE" or <FILE>', operand[0] ?? at);
    const header = match[1] ?? match[2];
    const dirs = [...(match[1] ? [dirname(file.path)] : []), ...this.includeDirs, HEADERS];
    return { header, path: (isAbsolute(header) ? [header] : dirs.map((dir) => join(dir, header))).find(isFile) };
  }

  private include(file: OpenFile, name: Token, rest: Token[]): void {
    const { header, path } = this.findHeader(file, name, rest);
    if (!path) throw missingHeader(header, rest[0]);
    if (this.files.length > LIMITS.includeDepth) {
      throw new InputError(`#include nests deeper than the limit of ${LIMITS.includeDepth}`, name);
    }
    if (!this.includedOnce.has(resolve(path))) this.openPath(path, name);
  }

  private pragma(file: Pick<OpenFile, "path">, tokens: Token[]): void {
    const { table } = this.macros;
    const subject = tokens[2]?.text.slice(1, -1);
    if (tokens[0]?.text === "once") this.includedOnce.add(resolve(file.path));
    else if (tokens[0]?.text === "pack") {
      // Headers written for other compilers give the number by a macro.
      this.output.pragmas.push({
        tokens: [tokens[0], ...this.macros.expandAll(tokens.slice(1))],
        position: this.output.tokens.length,
      });
    } else if (tokens[0]?.text === "push_macro") {
      this.pushed.set(subject, [...(this.pushed.get(subject) ?? []), table.get(subject)]);
    } else if (tokens[0]?.text === "pop_macro" && this.pushed.get(subject)?.length) {
      const macro = this.pushed.get(subject)?.pop();
      if (macro) table.set(subject, macro);
      else table.delete(subject);
    } else if (tokens[0]?.text === "fabric") {
      // A default may be a macro, as in `n=N`; the names being defined stay as they are.
      const expanded = tokens.flatMap((token, index) =>
        index > 0 && tokens[index + 1]?.text !== "=" ? this.macros.expandAll([token]) : [token],
      );
      this.output.pragmas.push({ tokens: expanded, position: this.output.tokens.length });
    } else if (tokens.length > 0) {
      checkPragma(tokens, this.output.warnings);
      this.output.pragmas.push({ tokens, position: this.output.tokens.length });
    }
  }
}

function macroName(directive: Token, [name]: Token[]): string {
  if (name?.kind !== "identifier") throw new InputError("expected a macro name", name ?? directive);
  return name.text;
}

export function preprocess(file: SourceFile, options: PreprocessOptions): Preprocessed {
  return new Preprocessor(file, options).output;
}

/** Text that means the same again, pragmas included. */
export function printPreprocessed({ tokens, pragmas }: Preprocessed): string {
  const between = (start: number, end?: number): string =>
    start < (end ?? tokens.length) ? printTokens(tokens.slice(start, end)) : "";
  const parts = pragmas.map(
    (pragma, at) => `${between(pragmas[at - 1]?.position ?? 0, pragma.position)}#pragma ${spell(pragma.tokens)}\n`,
  );
  return parts.join("") + between(pragmas.at(-1)?.position ?? 0);
}
