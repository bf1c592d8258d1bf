import { Affine, type Substitution, Variable } from "../../compiler/affine/affine.ts";
import type { Polyhedron } from "../../compiler/affine/polyhedron.ts";
import { type Interval, intervalOf, pointOf } from "../../compiler/analysis/intervals.ts";
import { lineOf } from "../../compiler/designs/choose.ts";
import { joined, spaceOfNest } from "../../compiler/designs/compose.ts";
import type { IterationSpace } from "../../compiler/designs/space.ts";
import { verbOf } from "../../compiler/designs/statements.ts";
import { InputError } from "../../compiler/diagnostic.ts";
import { applyReplacements, constant, type IrFunction, type Value } from "../../compiler/ir/ir.ts";
import type { Region } from "../../compiler/loops/describe.ts";
import { blocksBetween } from "../../compiler/loops/outline.ts";
import { Refusal } from "../../compiler/loops/refusal.ts";
import { STACK_START } from "../../fabric/isa/memory.ts";
import { type Analysis, regionOf, surroundingsOf } from "./analysis.ts";
import type { SizedKernel, SizeTable } from "./sizes.ts";

/** A nest's iteration space with its sizes as symbols. */

export interface SymbolicSpace {
  space: IterationSpace;
  sizes: Variable[];
  /** The analysis's symbols in those. */
  symbols: Substitution;
}

/** The sizes that are symbols lie from `least` to `largest`. Choices are made at `large`. */
export interface SizeRange {
  given: SizeTable;
  least: SizeTable;
  large: SizeTable;
  largest: SizeTable;
}

const LARGEST = 1000;
/** Large sizes are this far apart, which keeps their order and their small residues. */
const SPREAD = 12;

/** To try in turn: all sizes, from 1, from 3 or from their given values; then each alone, the largest first. */
export function rangesOf(given: SizeTable): SizeRange[] {
  const ranked = [...given].sort((a, b) => a[1] - b[1]);
  const choices = [ranked, ...(ranked.length > 1 ? ranked.toReversed().map((size) => [size]) : [])];
  return choices.flatMap((sizes) => {
    const large = new Map(sizes.map(([name, value], rank) => [name, value + SPREAD * (rank + 2)]));
    const largest = new Map([...large].map(([name, value]) => [name, Math.max(value, LARGEST)]));
    const leasts = [1, 3, Infinity].map((most) => new Map(sizes.map(([name, value]) => [name, Math.min(most, value)])));
    return leasts.map((least) => ({ given, least, large, largest }));
  });
}

/** A test that the sizes' ranges decide, as before a loop, would keep nests from following one another. */
function decideTests(fn: IrFunction): void {
  const rangeOf = (value: Value, depth: number): Interval | undefined => {
    if (value.kind === "constant") return pointOf(value.type, value.value);
    if (value.kind === "parameter") return value.range;
    if (value.kind !== "operation" || depth === 0) return undefined;
    return intervalOf(
      value.operation,
      value.operands.map((each) => rangeOf(each, depth - 1)),
    );
  };
  for (const test of fn.blocks.flatMap(({ instructions }) => instructions)) {
    if (test.kind !== "operation" || !/^l[te]\.i/.test(test.operation.name)) continue;
    const [a, b] = test.operands.map((each) => rangeOf(each, 3));
    if (a && b && a[1] + Number(test.operation.name.startsWith("lt")) <= b[0]) test.replacement = constant("i32", 1);
  }
  applyReplacements(fn);
}

function regionWithin(kernel: SizedKernel, fixed: Region, least: SizeTable, largest: SizeTable): Region | undefined {
  const whole = surroundingsOf(kernel.within(least, largest), STACK_START, (_, fn) => decideTests(fn));
  const loops = fixed.loops.flatMap((own) => {
    const [before, now] = [fixed.outline.around.flow, whole.flow].map((flow) =>
      flow.loops.filter((loop) => loop.depth === own.depth && lineOf(loop) === lineOf(own)),
    );
    return before.length === now.length ? now[before.indexOf(own)] : [];
  });
  const follow = loops.slice(1).every((loop, at) => blocksBetween(loops[at], loop, whole.flow));
  const region = follow && loops.length === fixed.loops.length ? regionOf(whole, loops, false) : undefined;
  return region instanceof Refusal ? undefined : region;
}

function sumOf(value: Value, parameter: (name: string) => Affine | undefined): Affine | undefined {
  if (value.kind === "parameter") return value.range && value.name ? parameter(value.name) : undefined;
  if (value.kind === "constant")
    return value.type === "i32" || value.type === "i64" ? Affine.of(Number(value.value)) : undefined;
  const [a, b] = value.kind === "operation" ? value.operands.map((each) => sumOf(each, parameter)) : [];
  if (value.kind !== "operation" || !a || !b) return undefined;
  const verb = verbOf(value.operation.name).replace(/^u/, "");
  if (verb === "add" || verb === "sub") return a.plus(b, verb === "add" ? 1 : -1);
  const number = verb === "shl" || verb === "shr" ? 2 ** b.constant : b.constant;
  if (!b.isConstant || number <= 0) return undefined;
  return verb === "mul" || verb === "shl"
    ? a.times(number)
    : verb === "div" || verb === "shr"
      ? a.over(number)
      : undefined;
}

/** Undefined where the loops are not affine in those sizes. */
export function symbolicSpace(kernel: SizedKernel, analysis: Analysis, range: SizeRange): SymbolicSpace | undefined {
  const { region: fixed, nests, joints } = analysis;
  const { least, large, largest } = range;
  const sizes = [...kernel.sizes.keys()].filter((name) => large.has(name)).map((name) => new Variable(name));
  const symbols = new Map<Variable, Affine>();
  let region: Region | undefined;
  try {
    region = regionWithin(kernel, fixed, least, largest);
    for (const [symbol, recipe] of region?.symbols.recipes ?? []) {
      const sum = recipe.kind === "quotient" ? undefined : sumOf(recipe, (name) => kernel.sumFor(name, sizes, large));
      if (sum) symbols.set(symbol, sum);
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // Its arrays may not fit in memory at the largest sizes.
    return largest === large ? undefined : symbolicSpace(kernel, analysis, { ...range, largest: large });
  }
  if (!region) return undefined;
  const { recipes } = region.symbols;
  const isAffine = ({ constraints }: Polyhedron): boolean =>
    constraints.every(({ variables }) =>
      variables.every(
        ({ factors, roots }) => factors.length === 1 && roots.every((root) => symbols.has(root) || !recipes.has(root)),
      ),
    );
  const sets = region.statements.flatMap(({ domain, operands }) => [
    ...domain,
    ...operands.flat().map((each) => each.domain),
  ]);
  if (symbols.size === 0 || !sets.every(isAffine)) return undefined;
  const values = new Map(
    [...symbols].map(([symbol, sum]) => [symbol, Affine.of(sum.evaluate(({ name }) => large.get(name) ?? 0))]),
  );
  const space = nests
    .map((nest) => spaceOfNest(region, nest, values))
    .reduce((first, second, at) => first && second && joined(first, second, joints[at - 1], values));
  return space && { space, sizes, symbols };
}
