import { InputError, locate, plural } from "../diagnostic.ts";
import { LIMITS } from "../limits.ts";
import { spell, type Token, tokenAt, tokenize, tooManyTokens } from "./tokenize.ts";

export interface Macro {
  /** Undefined for an object-like macro. */
  parameters: string[] | undefined;
  variadic: boolean;
  body: Token[];
  /** What each `__VA_OPT__` holds, by the one token that stands for it in the body. */
  options?: Map<string, Token[]>;
  /** Its expansion is being rescanned. */
  active: boolean;
}

function takeOptions(macro: Macro): void {
  const { body } = macro;
  macro.options = new Map();
  for (let at = 0; at < body.length; at++) {
    if (body[at].text !== "__VA_OPT__") continue;
    let end = at + 1;
    for (let depth = 0; end < body.length; end++) {
      depth += Number(body[end].text === "(") - Number(body[end].text === ")");
      if (depth <= 0 || body[end].text === "__VA_OPT__") break;
    }
    if (body[at + 1]?.text !== "(" || body[end]?.text !== ")")
      throw new InputError("__VA_OPT__ needs its tokens in parentheses, and no other __VA_OPT__ among them", body[at]);
    const text = `__VA_OPT__ ${macro.options.size}`;
    macro.options.set(text, body.splice(at + 1, end - at).slice(1, -1));
    body[at] = { ...body[at], text };
  }
}

/** #define NAME body, or #define NAME(parameters) body. */
export function parseDefinition([name, ...rest]: Token[]): Macro {
  const macro: Macro = { parameters: undefined, variadic: false, body: rest, active: false };
  if (rest[0]?.text === "(" && !rest[0].spaced) {
    const close = rest.findIndex((token) => token.text === ")");
    const list = rest.slice(1, close).map((token) => (token.kind === "identifier" ? "x" : token.text));
    if (close < 0 || !/^((x,)*(x|x?\.\.\.))?$/.test(list.join(""))) {
      throw new InputError(`the parameters of macro '${name.text}' must be names between commas, then ')'`, rest[0]);
    }
    macro.parameters = rest.slice(1, close).flatMap((token) => (token.kind === "identifier" ? [token.text] : []));
    macro.variadic = list.at(-1) === "...";
    if (macro.variadic && list.at(-2) !== "x") macro.parameters.push("__VA_ARGS__");
    macro.body = rest.slice(close + 1);
  }
  if (macro.variadic) takeOptions(macro);
  const { parameters, options } = macro;
  for (const body of [macro.body, ...(options?.values() ?? [])]) {
    for (const [index, token] of body.entries()) {
      const next = body[index + 1]?.text;
      if (token.text === "##" && (index === 0 || next === undefined))
        throw new InputError("'##' needs a token on each side", token);
      if (token.text === "#" && parameters && !parameters.includes(next) && !options?.has(next)) {
        throw new InputError("'#' must be followed by a macro parameter", token);
      }
    }
  }
  return macro;
}

function quote(text: string): string {
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}

function paste(left: Token, right: Token): Token {
  const pieces = /^\/[/*]/.test(left.text + right.text) ? [] : tokenize({ name: "", text: left.text + right.text });
  if (pieces.length !== 1) throw new InputError(`pasting '${left.text}' and '${right.text}' gives no token`, left);
  return tokenAt(left, pieces[0].kind, pieces[0].text);
}

/** The macros of one translation unit, and how much they have produced. */
export class Macros {
  readonly table = new Map<string, Macro>();
  /** Set by #line. */
  readonly renumbered = new Map<Token["file"], { shift: number; name: string }>();
  private spent = 0;
  private counter = 0;
  private depth = 0;

  isDefined(name: string): boolean {
    return this.table.has(name) || ["__LINE__", "__FILE__", "__COUNTER__", "__has_include"].includes(name);
  }

  spend(tokens: number, at: Token): void {
    this.spent += tokens;
    if (this.spent > LIMITS.tokens) throw tooManyTokens(at);
  }

  expandAll(tokens: readonly Token[]): Token[] {
    if (++this.depth > LIMITS.nesting) {
      throw new InputError(`macro arguments nest deeper than the limit of ${LIMITS.nesting}`, tokens[0]);
    }
    const expanded: Token[] = [];
    let at = 0;
    this.expand(() => tokens[at++], expanded);
    this.depth--;
    return expanded;
  }

  /** Draws tokens from `source` until it is empty, and appends their expansion to `output`. */
  expand(source: () => Token | undefined, output: Token[]): void {
    // Tokens to rescan, last first. A macro among them marks where its expansion ends.
    const pending: (Token | Macro)[] = [];
    const next = (): Token | undefined => {
      for (let item = pending.pop(); item; item = pending.pop()) {
        if ("body" in item) item.active = false;
        else return item.kind === "identifier" && this.table.get(item.text)?.active ? { ...item, painted: true } : item;
      }
      return source();
    };

    for (let token = next(); token; token = next()) {
      const macro = token.kind === "identifier" && !token.painted ? this.table.get(token.text) : undefined;
      if (!macro || macro.active) {
        output.push(macro ? { ...token, painted: true } : this.builtIn(token));
        continue;
      }
      let args: Token[][] = [];
      if (macro.parameters) {
        const open = next();
        if (open?.text !== "(") {
          output.push(token);
          if (open) pending.push(open);
          continue;
        }
        args = this.collectArguments(macro, token, next);
      }
      const body = this.substitute(macro, token, args);
      macro.active = true;
      pending.push(macro);
      for (let index = body.length - 1; index >= 0; index--) pending.push(body[index]);
    }
  }

  private builtIn(token: Token): Token {
    if (token.kind !== "identifier" || !token.text.startsWith("__")) return token;
    const { shift, name } = this.renumbered.get(token.file) ?? { shift: 0, name: token.file.name };
    if (token.text === "__LINE__") return tokenAt(token, "number", String(locate(token).line + shift));
    if (token.text === "__FILE__") return tokenAt(token, "string", quote(name));
    return token.text === "__COUNTER__" ? tokenAt(token, "number", String(this.counter++)) : token;
  }

  private collectArguments(macro: Macro, name: Token, next: () => Token | undefined): Token[][] {
    const wanted = macro.parameters?.length ?? 0;
    const args: Token[][] = [[]];
    for (let depth = 0; ; ) {
      const token = next();
      if (!token) throw new InputError(`the arguments of macro '${name.text}' are never closed`, name);
      this.spend(1, name);
      if (token.text === ")" && depth-- === 0) break;
      if (token.text === "(") depth++;
      if (token.text === "," && depth === 0 && !(macro.variadic && args.length === wanted)) args.push([]);
      else args[args.length - 1].push(token);
    }
    if (macro.variadic && args.length === wanted - 1) args.push([]);
    if (args.length !== wanted && (wanted > 0 || args.length > 1 || args[0].length > 0)) {
      throw new InputError(`macro '${name.text}' takes ${plural(wanted, "argument")}, not ${args.length}`, name);
    }
    return args;
  }

  /** Tokens of the body stand at the macro's use; those of the arguments keep their own places. */
  private substitute(macro: Macro, use: Token, args: Token[][], expanded: Token[][] = []): Token[] {
    const { body, parameters = [], variadic, options } = macro;
    const optionFor = ({ text }: Token): Token[] | undefined => {
      const inner = options?.get(text);
      if (!inner) return undefined;
      const last = args.length - 1;
      expanded[last] ??= this.expandAll(args[last]);
      return expanded[last].length > 0 ? this.substitute({ ...macro, body: inner }, use, args, expanded) : [];
    };
    const result: Token[] = [];
    let leftIsEmpty = true;
    for (let index = 0; index < body.length; index++) {
      const pasting = body[index].text === "##";
      if (pasting) index++;
      const token = body[index];
      const parameter = parameters.indexOf(token.text);
      let piece: Token[];
      if (token.text === "#" && parameters.length > 0) {
        const operand = body[++index];
        const written = (optionFor(operand) ?? args[parameters.indexOf(operand.text)]).map((each) =>
          each.kind === "string" || each.kind === "character" ? { ...each, text: quote(each.text).slice(1, -1) } : each,
        );
        piece = [tokenAt(use, "string", `"${spell(written)}"`)];
        this.spend(piece[0].text.length, use);
      } else if (parameter < 0) piece = optionFor(token) ?? [tokenAt(use, token.kind, token.text)];
      else if (pasting || body[index + 1]?.text === "##") piece = args[parameter];
      else piece = expanded[parameter] ??= this.expandAll(args[parameter]);

      let from = 0;
      if (pasting && variadic && parameter === parameters.length - 1 && body[index - 2].text === ",") {
        // GNU C: in `, ## __VA_ARGS__`, the comma goes when there are no arguments.
        if (piece.length === 0) result.pop();
      } else if (pasting && !leftIsEmpty && piece.length > 0) {
        result[result.length - 1] = paste(result[result.length - 1], piece[from++]);
        this.spend(result[result.length - 1].text.length >> 2, use);
      }
      for (let at = from; at < piece.length; at++) {
        this.spend(1 + (piece[at].text.length >> 5), use);
        result.push({ ...piece[at], startsLine: false, spaced: at === 0 ? token.spaced : piece[at].spaced });
      }
      leftIsEmpty = piece.length === 0 && (leftIsEmpty || !pasting);
    }
    this.spend(1, use);
    if (result.length > 0) result[0] = { ...result[0], startsLine: use.startsLine, spaced: use.spaced };
    return result;
  }
}
