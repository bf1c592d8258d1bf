import type { Cfu } from "../../fabric/isa/cfu.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import type { Affine } from "../affine/affine.ts";
import { withinBudget } from "../affine/budget.ts";
import { Polyhedron } from "../affine/polyhedron.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { normaliseSigns } from "../cfu/signs.ts";
import { type Block, isHostCall, sizeOf, type Value } from "../ir/ir.ts";
import { hasEffect } from "../passes/dead-code.ts";
import { addPreheaders } from "../passes/hoist.ts";
import { ifConvert } from "../passes/if-convert.ts";
import { type Accesses, findAccesses } from "./accesses.ts";
import { causeOf } from "./causes.ts";
import { casesOf, SIGNED } from "./forms.ts";
import type { Statement } from "./graph.ts";
import { LoopTree } from "./loop-tree.ts";
import { exitOf, Outline, type Surroundings } from "./outline.ts";
import { pruned } from "./prune.ts";
import { Refusal } from "./refusal.ts";
import { StatementBuilder } from "./statements.ts";
import { Symbols } from "./symbols.ts";

/** Loops that follow one another, described in counters and symbols. */
export interface Region {
  loops: readonly Loop[];
  outline: Outline;
  symbols: Symbols;
  tree: LoopTree;
  accesses: Accesses;
  /** In the order of the source. */
  statements: Statement[];
  /** The values from outside that it computes with or stores. */
  data: ReadonlySet<Value>;
}

interface DescribeOptions {
  /** The instructions to look for. */
  cfus: readonly Cfu[];
  /** Whether a statement may load at an opaque subscript. */
  gathers: boolean;
  /** All the memory that the program has, where that is known. */
  objects?: readonly MemoryObject[];
  /** For a design: there are no symbols, so what is not known when compiling is data, and counters decide selects. */
  fixed?: boolean;
  /** The solver's work budget. */
  budget: number;
}

/** In instructions. What the solver's budget does not count grows with this. */
const MAX_SIZE = 4000;
/** Where written subscripts divide counters, the cases either stay few or multiply without end: this share tells. */
const QUOTIENT_SHARE = 0.2;

/** Each check that can fail must be shown not to, or be left to the guard. */
function checkEffects(tree: LoopTree, { guard }: Symbols): Refusal | undefined {
  for (const block of tree.flow.order) {
    for (const each of block.instructions) {
      if (isHostCall(each)) return new Refusal("the loop calls the library", each.place);
      if (each.kind === "store" || each.owed || !hasEffect(each)) continue;
      const isAssertion = each.kind === "operation" && each.operation.name === "assert.i32";
      const form = isAssertion ? tree.withinAt(each.operands[0], block, SIGNED, true) : undefined;
      const holds =
        form &&
        tree.domainOf(block).every((part) => casesOf(form, false).every((failing) => guard.forbid(part.and(failing))));
      if (!holds)
        return new Refusal(
          `a check that can fail ${isAssertion && !form ? causeOf(each.operands[0], tree) : "is made in the loop"}`,
          each.place,
        );
    }
  }
  return undefined;
}

/** The loops as a tree, once each branch on data has become a select. */
function treeOf(outline: Outline, { cfus, fixed }: DescribeOptions): Pick<Region, "symbols" | "tree"> | Refusal {
  const { fn } = outline;
  const analysed = (): Pick<Region, "symbols" | "tree"> => {
    for (const block of cfus.length > 0 ? fn.blocks : []) block.instructions = normaliseSigns(block.instructions);
    const symbols = new Symbols(outline, fixed);
    return { symbols, tree: LoopTree.of(symbols) };
  };
  const first = analysed();
  if (first.tree.refusal || first.tree.dataConditions.size === 0) return first.tree.refusal ?? first;
  // The tree is stale once a branch has gone.
  const causes = new Map([...first.tree.dataConditions].map((each) => [each, causeOf(each, first.tree)]));
  const left = ifConvert(fn, first.tree.dataConditions);
  if (left?.overBudget)
    return new Refusal("it has too many branches on data to turn them all into selects", left.branch.place, true);
  if (left?.branch.operand)
    return new Refusal(`this branch ${causes.get(left.branch.operand)}, and cannot become a select`, left.branch.place);
  addPreheaders(fn);
  const second = analysed();
  return second.tree.refusal ?? second;
}

/** What the dependences turn on: the blocks' constraints, and the subscripts of the arrays that are written. */
function expressionsOf({ tree, accesses }: Pick<Region, "tree" | "accesses">): Affine[] {
  const references = [...accesses.references.values()].flat();
  const domains = [
    ...tree.flow.order.flatMap((block) => tree.domainOf(block)),
    ...references.map(({ domain }) => domain),
  ];
  return [
    ...[...new Set(domains)].flatMap(({ constraints }) => constraints),
    ...references.flatMap(({ subscripts }) => subscripts),
  ];
}

/** Locals share addresses when their lifetimes are apart, and the order of those is no longer kept. */
function sharedLocal(statements: readonly Statement[]): MemoryObject | undefined {
  const written = new Set(statements.flatMap(({ outputs }) => outputs.flatMap(({ array }) => array.object ?? [])));
  const read = statements.flatMap(({ operands, table }) => [
    table,
    ...operands.flat().map(({ value }) => (value.kind === "memory" ? value.array.object : undefined)),
  ]);
  const overlap = (a: MemoryObject, b: MemoryObject): boolean =>
    a !== b && a.address < b.address + b.bytes && b.address < a.address + a.bytes;
  return [...new Set([...written, ...read])].find((b) => b && [...written].some((a) => overlap(a, b)));
}

function statementsOf(
  region: Omit<Region, "statements" | "data">,
  options: DescribeOptions,
): Pick<Region, "statements" | "data"> | Refusal {
  const { loops, outline, symbols, tree, accesses } = region;
  const { cfus, fixed, budget } = options;
  const { guard } = symbols;
  const expressions = expressionsOf(region);
  const builder = new StatementBuilder(tree, accesses, outline, guard.contextFor(expressions), cfus, fixed);
  const divides = accesses.arrays.some(({ references }) =>
    references.some(({ subscripts }) => subscripts.some((each) => each.hides(guard.counters))),
  );
  const built = withinBudget(divides && !fixed ? budget * QUOTIENT_SHARE : budget, () => builder.build());
  if (!built) return overBudget(loops);
  const foldsSigns = cfus.some(({ unit }) => unit === "multiplyAdd");
  return builder.refusal ?? tree.refusal ?? { statements: pruned(built, foldsSigns), data: builder.data };
}

function overBudget([{ latches }]: readonly Loop[]): Refusal {
  return new Refusal("its dependences take too long to solve", latches[0].place, true);
}

function described(whole: Surroundings, loops: readonly Loop[], options: DescribeOptions): Region | Refusal {
  const { place } = loops[0].latches[0];
  const open = loops.find((loop) => !exitOf(loop, whole.flow));
  if (open) return new Refusal("the loop can be left in more than one place, or in none", open.latches[0].place);
  const { flow } = whole;
  const jumpsBack = (from: Block): boolean =>
    from.targets.some((to) => flow.rank(to) <= flow.rank(from) && !flow.dominates(to, from));
  const irreducible = loops.flatMap(({ blocks }) => blocks).find(jumpsBack);
  if (irreducible) return new Refusal("a loop in it can be entered in more than one place", irreducible.place);
  const outline = new Outline(whole, loops);
  if (sizeOf(outline.fn) > MAX_SIZE) return new Refusal("the nest is too long to analyse", place, true);
  const found = treeOf(outline, options);
  if (found instanceof Refusal) return found;
  const { symbols, tree } = found;
  if (tree.dataConditions.size > 0) return new Refusal("its branches on data cannot all become selects", place);
  const accesses =
    checkEffects(tree, symbols) ?? findAccesses(outline, tree, symbols.guard, options.gathers, options.objects);
  if (accesses instanceof Refusal) return accesses;
  // A guard that passes only where a loop does nothing is of no use.
  const isRuledOut = ({ header }: Loop): boolean =>
    tree.domainOf(header).length > 0 && tree.domainOf(header).every((part) => symbols.guard.rulesOut(part));
  if (tree.flow.loops.some(isRuledOut)) return new Refusal("a counter or a subscript may leave its range", place);

  const region = { loops, outline, symbols, tree, accesses };
  const built = statementsOf(region, options);
  if (built instanceof Refusal) return built;
  const shared = sharedLocal(built.statements);
  const { guard } = symbols;
  if (guard.clauses.some((clause) => clause.every((each) => guard.rulesOut(Polyhedron.ALL.and([each])))))
    return new Refusal("a counter or a subscript may leave its range", place);
  if (shared) return new Refusal(`'${shared.name}' shares its memory with another local array`, place);
  return { ...region, ...built };
}

/** The loops must follow one another, with straight-line code between them. */
export function describe(whole: Surroundings, loops: readonly Loop[], options: DescribeOptions): Region | Refusal {
  return withinBudget(options.budget, () => described(whole, loops, options)) ?? overBudget(loops);
}
