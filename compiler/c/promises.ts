import type { Place } from "../diagnostic.ts";
import { SOURCE_LOOPS, type SourceLoop } from "../source-loop.ts";
import type { Statement, Variable } from "./ast.ts";
import type { Pragma } from "./pragmas.ts";
import { spell, type Token } from "./tokenize.ts";

/** The promises of independence in one file: `restrict`, and the pragmas of OpenMP and of vectorising compilers. */

const PROMISING =
  /^(omp ((target |teams |distribute |parallel )*(for|simd|loop)|taskloop)\b|(GCC )?ivdep\b|clang loop vectorize ?\( ?assume_safety)/;
/** With these, iterations may meet after all. */
const QUALIFYING = /^omp .*\b(ordered|safelen|atomic|critical|scan)\b/;
const QUALIFIERS = new Set(["const", "volatile", "restrict", "static"]);

function declaredIn(statement: Statement | undefined): Variable[] {
  if (!statement) return [];
  if (statement.kind === "declare") return [statement.variable];
  if (statement.kind === "if")
    return [...statement.arms.map(({ body }) => body), statement.otherwise].flatMap(declaredIn);
  return "body" in statement ? [statement.body].flat().flatMap(declaredIn) : [];
}

export class Promises {
  private readonly tokens: readonly Token[];
  private readonly pragmas: readonly Pragma[];
  /** The names of the declarators that have `restrict`: after it, or before a bracket that holds it. */
  private readonly restricted = new Set<Place>();

  constructor(tokens: readonly Token[], pragmas: readonly Pragma[]) {
    this.tokens = tokens;
    this.pragmas = pragmas.filter(({ tokens: own }) =>
      [PROMISING, QUALIFYING].some((pattern) => pattern.test(spell(own))),
    );
    for (const [at, { text }] of tokens.entries()) {
      if (text !== "restrict") continue;
      let [before, after] = [at, at];
      while (QUALIFIERS.has(tokens[before]?.text)) before--;
      while (QUALIFIERS.has(tokens[after]?.text)) after++;
      this.restricted.add(tokens[before]?.text === "[" ? tokens[before - 1] : tokens[after]);
    }
  }

  /** The loop's tokens are those from `start` to before `end`, its body's those of `inner`, and its function's begin at `from`. */
  note(
    body: Statement,
    [start, end]: number[],
    inner: number[],
    from: number,
    variableOf: (name: string) => Variable | undefined,
  ): void {
    const { tokens, pragmas } = this;
    const own = pragmas.filter(({ position }) => position >= start && position < end);
    const pragma = own.some((each) => QUALIFYING.test(spell(each.tokens)))
      ? undefined
      : own.find(({ position }) => position === start);
    const clauses = spell(pragma?.tokens ?? []).matchAll(/(?:private|reduction|linear) ?\(([^)]*)/g);
    const declared = declaredIn(body);
    const text = this.restricted.size > 0 ? tokens.slice(start, end) : [];
    const variables = [...new Set(text.map((token) => token.text))].flatMap((name) =>
      declared.some((each) => each.name === name) ? [] : (variableOf(name) ?? []),
    );
    const isAssigned = (name: string): boolean =>
      tokens
        .slice(from, end)
        .some((token, at, all) => token.text === name && all[at + 1]?.text === "=" && all[at - 1]?.text !== "*");
    const loop: SourceLoop = {
      pragma: pragma?.tokens[0],
      excepted: new Set([...clauses].flatMap(([, list]) => list.split(/\W+/))),
      restricted: new Map(
        variables.filter(({ place }) => this.restricted.has(place)).map(({ name, place }) => [name, place]),
      ),
      unrelated: new Set(
        variables
          .filter(
            ({ name, type, declared: isParameter }) => type.kind === "array" || (isParameter && !isAssigned(name)),
          )
          .map(({ name }) => name),
      ),
      places: new Set(text),
      locals: new Set(declared.filter(({ storage }) => storage === "local").map(({ name }) => name)),
      calleeLocals: new WeakSet(),
    };
    for (const token of [...tokens.slice(start, inner[0]), ...tokens.slice(inner[1], end)])
      SOURCE_LOOPS.set(token, loop);
  }
}
