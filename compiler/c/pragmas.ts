import { type Diagnostic, InputError } from "../diagnostic.ts";
import { spell, type Token } from "./tokenize.ts";

/** The pragmas of other compilers that can change a result. All others are hints, or are for tools that are not at work here. */

export interface Pragma {
  /** What follows `#pragma`. */
  tokens: Token[];
  /** How many tokens of the output come before it. */
  position: number;
}

const REFUSED = new RegExp(
  `^(${[
    "weak|redefine_extname|options align|align|init|fini|clang attribute",
    "scalar_storage_order big|ms_struct on",
    "STDC (CX_LIMITED_RANGE OFF|FLOAT_CONST_DECIMAL64 ON|FENV_ROUND (?!FE_TONEAREST|FE_DYNAMIC)\\w+)",
  ].join("|")})\\b`,
);

/** gcc's options that change what a program means, and those that only allow other roundings. */
const CHANGING =
  /(?<!no-)(pack-struct|short-enums|single-precision-constant|unsigned-char|trapv|cx-fortran-rules)|no-cx-limited/;
const ALLOWING =
  /Ofast|(?<!no-)(fast-math|unsafe-math|associative-math|reciprocal-math|finite-math)|no-signed-zeros|fp-contract=(fast|on)/;

const STRICT = "is not used: every operation is rounded as it is written, unless --fast-math is given";

/** The arguments of the attribute or the pragma `optimize`. */
export function checkOptimisations(args: readonly Token[], warnings: Diagnostic[]): void {
  for (const token of args) {
    const [changing] = CHANGING.exec(token.text) ?? [];
    if (changing) throw new InputError(`the option '${changing}' is not supported`, token);
    const [allowing] = ALLOWING.exec(token.text) ?? [];
    if (allowing) warnings.push({ message: `the liberty of '${allowing}' ${STRICT}`, place: token });
  }
}

export function checkPragma(tokens: readonly Token[], warnings: Diagnostic[]): void {
  const [place] = tokens;
  const text = spell(tokens);
  const [refused] = REFUSED.exec(text) ?? [];
  if (refused) throw new InputError(`#pragma ${refused} is not supported`, place);
  if (/^GCC error\b/.test(text)) throw new InputError(`#pragma ${text}`, place);
  if (/^GCC warning\b/.test(text)) warnings.push({ message: `#pragma ${text}`, place });
  if (/^GCC optimize\b/.test(text)) checkOptimisations(tokens, warnings);
  if (/^(STDC FP_CONTRACT ON|clang fp .*\((on|fast)\))/.test(text))
    warnings.push({ message: `the liberty of #pragma ${text} ${STRICT}`, place });
}

/** The cap that `#pragma pack` puts on the alignment of members, as a file goes on. */
export class Packing {
  private readonly pending: Pragma[];
  private readonly stack: { name: string | undefined; cap: number }[] = [];
  private cap = Infinity;

  constructor(pragmas: readonly Pragma[]) {
    this.pending = pragmas.filter(({ tokens }) => tokens[0].text === "pack").reverse();
  }

  /** Positions must be asked for in order. */
  at(position: number): number {
    const { pending } = this;
    for (; pending.length > 0 && pending[pending.length - 1].position <= position; pending.pop())
      this.obey(pending[pending.length - 1].tokens);
    return this.cap;
  }

  /** pack = "(" (number? | "push" ("," name)? ("," number)? | "pop" ("," name)? | "show") ")" */
  private obey([start, ...rest]: Token[]): void {
    const form = /^\((?:(push|pop|show)(?:,([A-Za-z_]\w*))?(?:,(?=\d)|(?=\))))?(0|1|2|4|8|16)?\);?$/;
    const [whole, verb, name, number] = form.exec(rest.map(({ text }) => text).join("")) ?? [];
    if (!whole || (verb === "pop" && number))
      throw new InputError("expected pack(N), pack(), pack(push, N) or pack(pop), where N is 1, 2, 4, 8 or 16", start);
    if (verb === "push") this.stack.push({ name, cap: this.cap });
    if (verb === "pop") {
      const at = this.stack.findLastIndex((entry) => !name || entry.name === name);
      if (at < 0) throw new InputError("this pack(pop) has no pack(push) before it", start);
      [{ cap: this.cap }] = this.stack.splice(at);
    }
    if (number || !verb) this.cap = Number(number ?? 0) || Infinity;
  }
}
