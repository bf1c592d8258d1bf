import { grouped, InputError, type Place } from "../diagnostic.ts";
import { LIMITS } from "../limits.ts";
import type { Expression, FunctionSymbol, Label, Region, Statement, TranslationUnit, Variable } from "./ast.ts";
import { Packing, type Pragma } from "./pragmas.ts";
import { Promises } from "./promises.ts";
import type { Token } from "./tokenize.ts";
import type { CType } from "./types.ts";

export type Binding =
  Variable | FunctionSymbol | { kind: "typedef"; type: CType } | { kind: "enumerator"; value: Expression };

interface Scope {
  names: Map<string, Binding>;
  tags: Map<string, CType>;
}

/** Where the jumps in the function being parsed lead. */
export interface Enclosing {
  symbol: FunctionSymbol;
  labels: Map<string, Label>;
  /** The position of its body. */
  start: number;
  region?: Region;
  breakTo?: Label;
  continueTo?: Label;
  inSwitch?: Extract<Statement, { kind: "switch" }>;
}

/** What the parse functions share: the position in the tokens, and the names in scope there. */
export class Parser {
  readonly unit: TranslationUnit = { functions: [], globals: [], warnings: [] };
  readonly packing: Packing;
  readonly promises: Promises;
  /** The `scop` and `endscop` pragmas that lie ahead, the next one last. */
  readonly marks: Pragma[];
  /** Functions and objects with linkage, whichever scope declared them. */
  readonly linked = new Map<string, Variable | FunctionSymbol>();
  readonly scopes: Scope[] = [{ names: new Map(), tags: new Map() }];
  position = 0;
  enclosing: Enclosing | undefined;
  /** Assignments to the holders of array lengths, for whoever is parsing the declarator to place. */
  lengths: Expression[] = [];
  private readonly tokens: readonly Token[];
  private readonly end: Token;
  private depth = 0;

  constructor(tokens: readonly Token[], end: Place, pragmas: readonly Pragma[] = []) {
    this.packing = new Packing(pragmas);
    this.promises = new Promises(tokens, pragmas);
    this.marks = pragmas.filter(({ tokens: [{ text }] }) => text === "scop" || text === "endscop").reverse();
    this.tokens = tokens;
    this.end = { ...end, kind: "end", text: "", startsLine: true, spaced: true, painted: false };
  }

  get token(): Token {
    return this.peek(0);
  }

  get scope(): Scope {
    return this.scopes[this.scopes.length - 1];
  }

  peek(ahead: number): Token {
    return this.tokens[this.position + ahead] ?? this.end;
  }

  next(): Token {
    const { token } = this;
    if (token.kind === "end" || token.kind === "other") throw this.expected("more");
    this.position++;
    return token;
  }

  at(text: string): boolean {
    return this.token.text === text;
  }

  accept(text: string): boolean {
    if (!this.at(text)) return false;
    this.position++;
    return true;
  }

  expect(text: string): Token {
    if (this.at(text)) return this.next();
    // Something missing at the end of a line is shown there, not on the line after.
    const last = this.peek(-1);
    const endsLine = this.token.startsLine && last.file.text.startsWith(last.text, last.offset);
    throw this.expected(
      `'${text}'`,
      endsLine ? { file: last.file, offset: last.offset + last.text.length } : this.token,
    );
  }

  expected(what: string, place: Place = this.token): InputError {
    const { token } = this;
    if (token.kind === "end") return new InputError(`expected ${what} before the end`, place);
    if (token.kind !== "other") return new InputError(`expected ${what} before '${token.text.slice(0, 40)}'`, place);
    if (/["']/.test(token.text)) return new InputError("this quotation is never closed", token);
    const code = token.text.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0");
    return new InputError(`stray character '${token.text}' (U+${code})`, token);
  }

  warn(message: string, place: Place): void {
    if (!place.file.builtIn) this.unit.warnings.push({ message, place });
  }

  /** Counts `levels` more of nesting while `parse` runs. */
  nested<T>(parse: () => T, levels = 1): T {
    this.depth += levels;
    if (this.depth > LIMITS.nesting)
      throw new InputError(`this nests deeper than the limit of ${LIMITS.nesting}`, this.token);
    const result = parse();
    this.depth -= levels;
    return result;
  }

  /** Refuses a chain that has too many of these links. */
  limitChain(count: number, links: string): void {
    if (count > LIMITS.chain)
      throw new InputError(`this passes the limit of ${grouped(LIMITS.chain)} ${links}`, this.token);
  }

  scoped<T>(parse: () => T): T {
    this.scopes.push({ names: new Map(), tags: new Map() });
    const result = parse();
    this.scopes.pop();
    return result;
  }

  /** Runs `parse`, and also returns the array lengths that the types in it need evaluated. */
  withLengths<T>(parse: () => T): [T, Expression[]] {
    const outer = this.lengths;
    const lengths: Expression[] = [];
    this.lengths = lengths;
    const result = parse();
    this.lengths = outer;
    return [result, lengths];
  }

  lookUp(name: string): Binding | undefined {
    return this.scopes.findLast(({ names }) => names.has(name))?.names.get(name);
  }

  bind(name: string, binding: Binding, place: Place): void {
    const old = this.scope.names.get(name);
    if (old && old !== binding && !(old.kind === "typedef" && binding.kind === "typedef")) {
      throw new InputError(`'${name}' is already declared in this scope`, place);
    }
    this.scope.names.set(name, binding);
  }
}
