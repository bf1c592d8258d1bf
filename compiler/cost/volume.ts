import { Affine, type Variable } from "../affine/affine.ts";
import { Polyhedron } from "../affine/polyhedron.ts";
import type { Value } from "../ir/ir.ts";
import { isScaled } from "../loops/axis.ts";
import type { Symbols } from "../loops/symbols.ts";

/** Sizes for the cost model, which needs a number where the compiler has a symbol. */

/** Guesses at a size that nothing bounds: that of a single loop, and of a nest. They are odd, as a stride had better be. */
const USUAL = { loop: 1021, nest: 61, least: 7 };
/** Points at which each axis of a set is sampled. */
const SAMPLES = 4;

/** It doubles or halves from one iteration of an outer loop to the next, or is computed from one that does. */
function isGeometric(value: Value, depth = 2): boolean {
  if (value.kind === "phi") return isScaled(value);
  return depth > 0 && value.kind === "operation" && value.operands.some((each) => isGeometric(each, depth - 1));
}

export class Sizes {
  /** The symbols in the sets that it has counted which are known only at run time, with the values that they are taken to have. */
  readonly guessed = new Map<Variable, number>();
  private readonly symbols: Symbols;
  private readonly unknown = new Set<Variable>();
  private readonly usual: number;
  private readonly values = new Map<Variable, number>();
  private readonly counts = new Map<string, number>();
  private context: Polyhedron;

  /** `words` is all the data that the kernel is given, which a size is unlikely to outgrow. */
  constructor(symbols: Symbols, depth: number, words: number) {
    this.symbols = symbols;
    this.usual =
      Math.max(USUAL.least, depth > 1 ? Math.min(USUAL.nest, Math.sqrt(words / 2)) : Math.min(USUAL.loop, words)) | 1;
    this.context = symbols.guard.context;
    for (const symbol of symbols.recipes.keys()) this.typical(symbol);
  }

  /** The largest value of a size that is given with its range; the middle of a counter's; or else a guess. */
  readonly typical = (symbol: Variable): number => {
    let value = this.values.get(symbol);
    if (value !== undefined) return value;
    const recipe = this.symbols.recipes.get(symbol);
    const [low, high] = this.context.range(Affine.of(symbol));
    if (!recipe) value = 0;
    else if (recipe.kind === "quotient")
      value = Math.floor(recipe.dividend.evaluate(this.typical) / Math.max(1, recipe.divisor.evaluate(this.typical)));
    else if (recipe.kind === "parameter" && recipe.range) value = high;
    else if (high < 2 ** 24 && isGeometric(recipe))
      value = Math.round(Math.sqrt(Math.max(1, low) * Math.max(1, high))) | 1;
    else if (high - low < 2 ** 20) value = Math.ceil((low + high) / 2);
    else value = recipe.kind === "phi" ? this.usual >> 1 : this.usual;
    if (low <= high) value = Math.max(low, Math.min(high, value));
    const isKnown =
      !recipe ||
      recipe.kind === "quotient" ||
      (recipe.kind === "parameter" && recipe.range) ||
      (recipe.kind === "phi" && high - low < 2 ** 20);
    if (!isKnown && low < high) this.unknown.add(symbol);
    this.values.set(symbol, value);
    const fixed = this.context.substitute(new Map([[symbol, Affine.of(value)]]));
    if (recipe && !fixed.isEmpty) this.context = fixed;
    return value;
  };

  /** With the typical value for each symbol. What it says of symbols alone is dropped: it may hold at other values. */
  sized(set: Polyhedron, counters: readonly Variable[]): Polyhedron {
    const roots = set.constraints.flatMap(({ variables }) => variables.flatMap((each) => each.roots));
    const values = new Map(
      roots.flatMap((root) => (counters.includes(root) ? [] : [[root, Affine.of(this.typical(root))] as const])),
    );
    for (const [root, { constant }] of values) if (this.unknown.has(root)) this.guessed.set(root, constant);
    return values.size === 0
      ? set
      : set.constraints.reduce(
          (rest, each) =>
            counters.some((counter) => each.mentions(counter)) ? rest.and([each.substitute(values)]) : rest,
          Polyhedron.ALL,
        );
  }

  /** About how many points a set has on its first `depth` counters. It looks at a few values of each, whatever the size. */
  count(set: Polyhedron, counters: readonly Variable[], depth = counters.length): number {
    const key = `${depth} ${set.constraints.map((each) => each.key)}`;
    let count = this.counts.get(key);
    if (count !== undefined) return count;
    const shadows = [this.sized(set, counters)];
    for (const counter of counters.slice(1).reverse()) shadows.unshift(shadows[0].project([counter]));
    const boundsOf = (shadow: Polyhedron, counter: Variable, side: 1 | -1): readonly Affine[] => {
      const own = shadow.bounds(counter, side);
      // Only a quotient of the counter may bound it.
      const end = own.length > 0 ? Infinity : shadow.range(Affine.of(counter))[Number(side < 0)];
      return Number.isFinite(end) ? [Affine.of(end)] : own;
    };
    const bounds = counters.map((counter, at) =>
      ([1, -1] as const).map((side) => boundsOf(shadows[at], counter, side)),
    );
    const point: number[] = [];
    const countFrom = (level: number): number => {
      if (level === depth) return 1;
      const [lows, highs] = bounds[level].map((list) =>
        list.map((bound) => bound.evaluate((counter) => point[counters.indexOf(counter)])),
      );
      const low = Math.max(...lows);
      const length = Math.min(2 ** 26, Math.min(...highs) - low + 1);
      const samples = Math.min(length, level + 1 === depth ? 1 : depth > 4 ? 2 : SAMPLES);
      let sum = 0;
      for (let sample = 0; sample < samples; sample++) {
        point[level] = low + Math.floor(((sample + 0.5) * length) / samples);
        sum += (countFrom(level + 1) * length) / samples;
      }
      return sum;
    };
    count = shadows[0].isEmpty ? 0 : countFrom(0);
    this.counts.set(key, count);
    return count;
  }
}
