import type { Cfu } from "../../fabric/isa/cfu.ts";
import { withinBudget } from "../affine/budget.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { normaliseSigns, withNegated } from "../cfu/signs.ts";
import { isHostCall, sizeOf } from "../ir/ir.ts";
import { hasEffect } from "../passes/dead-code.ts";
import { addPreheaders } from "../passes/hoist.ts";
import { ifConvert } from "../passes/if-convert.ts";
import { type Accesses, findAccesses } from "./accesses.ts";
import { causeOf } from "./causes.ts";
import { casesOf, SIGNED } from "./forms.ts";
import { coalesceSources, composed, dependencesOf, type Statement } from "./graph.ts";
import { LoopTree } from "./loop-tree.ts";
import { exitOf, Outline, type Surroundings } from "./outline.ts";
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
}

export interface DescribeOptions {
  /** The instructions to look for. */
  cfus: readonly Cfu[];
  /** Whether a statement may load at an opaque subscript. */
  gathers: boolean;
  /** For a design: there are no symbols, so what is not known when compiling is data, and counters decide selects. */
  fixed?: boolean;
  /** The solver's work budget. */
  budget: number;
}

/** The work budget: the solver's time grows with the square of the accesses to one array. */
const MAX_SIZE = 4000;
const MAX_PAIRS = 12_000;

/** Each check that can fail must be shown not to, or be left to the guard. */
function checkEffects(tree: LoopTree, { guard }: Symbols): Refusal | undefined {
  for (const block of tree.flow.order) {
    for (const each of block.instructions) {
      if (isHostCall(each)) return new Refusal("the loop calls the library", each.place);
      if (each.kind === "store" || !hasEffect(each)) continue;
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

/** Drops each change of sign of a word from memory that all its users take in, and the selects that lead nowhere. */
function withoutSpare(statements: readonly Statement[], foldsSigns: boolean): Statement[] {
  const gone = new Set<Statement>();
  for (const neg of foldsSigns ? statements : []) {
    if (
      !neg.op.startsWith("neg.") ||
      neg.outputs.length > 0 ||
      neg.operands[0].some(({ value }) => value.kind !== "memory")
    )
      continue;
    const uses = statements.flatMap((user) =>
      [...user.operands.keys()].flatMap((at) =>
        user.operands[at].some(({ value }) => value.kind === "result" && value.statement === neg) ? { user, at } : [],
      ),
    );
    if (uses.length === 0 || !uses.every(({ user, at }) => withNegated(user.op, at))) continue;
    const negatives = neg.operands[0].map(({ domain, value }) => ({ domain, value: { ...value, negated: true } }));
    for (const { user, at } of uses) {
      user.operands[at] = coalesceSources(
        user.operands[at].flatMap((piece) =>
          piece.value.kind === "result" && piece.value.statement === neg
            ? composed(negatives, neg.counters, piece.value.at, piece.domain)
            : piece,
        ),
      );
    }
    gone.add(neg);
  }
  const needed = new Set(
    statements.filter((each) => !gone.has(each) && (each.outputs.length > 0 || !/^(select|move)\./.test(each.op))),
  );
  for (const statement of needed) for (const { source } of dependencesOf([statement])) needed.add(source.statement);
  return statements.filter((each) => needed.has(each) && each.domain.length > 0);
}

function described(whole: Surroundings, loops: readonly Loop[], options: DescribeOptions): Region | Refusal {
  const { cfus, gathers, fixed = false } = options;
  const { place } = loops[0].latches[0];
  const open = loops.find((loop) => !exitOf(loop, whole.flow));
  if (open) return new Refusal("the loop can be left in more than one place, or in none", open.latches[0].place);
  const outline = new Outline(whole, loops);
  const { fn } = outline;
  if (sizeOf(fn) > MAX_SIZE) return new Refusal("the nest is too long to analyse", place, true);
  const analysed = (): [Symbols, LoopTree] => {
    for (const block of cfus.length > 0 ? fn.blocks : []) block.instructions = normaliseSigns(block.instructions);
    const own = new Symbols(outline, fixed);
    return [own, LoopTree.of(own)];
  };
  let [symbols, tree] = analysed();
  if (!tree.refusal && tree.dataConditions.size > 0) {
    const first = tree;
    const left = ifConvert(fn, tree.dataConditions);
    if (left?.operand)
      return new Refusal(`this branch ${causeOf(left.operand, first)}, and cannot become a select`, left.place);
    addPreheaders(fn);
    [symbols, tree] = analysed();
  }
  if (tree.refusal) return tree.refusal;
  if (tree.dataConditions.size > 0) return new Refusal("its branches on data cannot all become selects", place);
  const accesses = checkEffects(tree, symbols) ?? findAccesses(tree, symbols.guard, gathers);
  if (accesses instanceof Refusal) return accesses;
  const pairs = accesses.arrays.reduce(
    (sum, { references }) =>
      sum + references.length * references.filter(({ access }) => access.kind === "store").length,
    0,
  );
  if (pairs > MAX_PAIRS) return new Refusal("the nest has too many accesses to analyse", place, true);
  // A guard that passes only where a loop does nothing is of no use.
  const isRuledOut = ({ header }: Loop): boolean =>
    tree.domainOf(header).length > 0 && tree.domainOf(header).every((part) => symbols.guard.rulesOut(part));
  if (tree.flow.loops.some(isRuledOut)) return new Refusal("a counter or a subscript may leave its range", place);

  const builder = new StatementBuilder(tree, accesses, outline, symbols.guard.context, cfus, fixed);
  const built = builder.build();
  const refusal = builder.refusal ?? tree.refusal;
  if (refusal) return refusal;
  const statements = withoutSpare(
    built,
    cfus.some(({ unit }) => unit === "multiplyAdd"),
  );

  // Locals share addresses when their lifetimes are apart, and the order of those is no longer kept.
  const written = new Set(statements.flatMap(({ outputs }) => outputs.map(({ array }) => array.object)));
  const read = statements.flatMap(({ operands, table }) => [
    table,
    ...operands.flat().map(({ value }) => (value.kind === "memory" ? value.array.object : undefined)),
  ]);
  for (const a of written) {
    const other = [...written, ...read].find(
      (b) => a && b && a !== b && a.address < b.address + b.bytes && b.address < a.address + a.bytes,
    );
    if (other) return new Refusal(`'${other.name}' shares its memory with another local array`, place);
  }
  return { loops, outline, symbols, tree, accesses, statements };
}

/** The loops must follow one another, with straight-line code between them. */
export function describe(whole: Surroundings, loops: readonly Loop[], options: DescribeOptions): Region | Refusal {
  const region = withinBudget(options.budget, () => described(whole, loops, options));
  return region ?? new Refusal("its dependences take too long to solve", loops[0].latches[0].place, true);
}
