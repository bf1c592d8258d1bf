import { Affine, type Substitution, type Variable } from "../../../compiler/affine/affine.ts";
import type { Place } from "../../../compiler/diagnostic.ts";
import type { Access, Value } from "../../../compiler/ir/ir.ts";
import type { Reference } from "../../../compiler/loops/accesses.ts";
import type { Operation } from "../../../fabric/isa/operations.ts";
import type { ValueType } from "../../../fabric/isa/values.ts";

/** A nest as a tree of counted loops and straight runs of statements, on which the loops are reordered. Nodes never change. */

export interface Temporary {
  kind: "temporary";
  /** Of each lane. */
  type: ValueType;
  lanes: number;
  /** It stands for a phi, so several moves assign it. Any other is assigned once in an iteration. */
  isPhi: boolean;
}

/** A `Value` is a constant, or comes from outside the nest. */
export type Operand = Temporary | Value | Affine;

/** One copy of a reference of the source. */
export interface Site {
  reference: Reference;
  address: Affine;
  /** The iteration that it stands for: the value of each of the reference's counters, in its first lane. */
  at: Affine[];
  /** For a vector, its length and the loop that it lies along. */
  lanes: number;
  along: Variable | undefined;
}

export type Statement = { to: Temporary | undefined; operands: Operand[]; place: Place } & (
  | { kind: "move" }
  | { kind: "compute"; operation: Operation }
  /** Its lanes count up from the operand. */
  | { kind: "ramp"; step: number }
  /** Combines the lanes of its operand. */
  | { kind: "reduce"; operation: Operation }
  | { kind: "gather"; access: Access }
  | { kind: "load" | "store"; site: Site }
);

export type Located = Extract<Statement, { site: Site }>;

export interface Run {
  kind: "run";
  /** It runs where all of these are at least zero. */
  when: readonly Affine[];
  statements: Statement[];
}

/** As many whole steps as are left of a loop. `before` and `after` run only if there is one. */
export interface Part {
  step: number;
  before: Statement[];
  body: Node[];
  after: Statement[];
}

export interface Loop {
  kind: "loop";
  counter: Variable;
  when: readonly Affine[];
  /** If it is known, exactly where the loop has an iteration. */
  entry: readonly Affine[] | undefined;
  /** The counter goes from the greatest of these to the least of those. */
  lows: readonly Affine[];
  highs: readonly Affine[];
  parts: Part[];
  /** The scalars that one iteration leaves to the next. */
  carried: Temporary[];
  /** Whether anything else that it computes is used after it. */
  hasResults: boolean;
  /** The few iterations of one copy that the other copies of a jam lack. They stay as they are. */
  isPeeled?: boolean;
  /** For a loop over tiles, the counter within them. */
  tiles?: Variable;
  place: Place;
}

export type Node = Run | Loop;

export function temporary(type: ValueType, lanes = 1, isPhi = false): Temporary {
  return { kind: "temporary", type, lanes, isPhi };
}

export function isTemporary(operand: Operand): operand is Temporary {
  return !(operand instanceof Affine) && operand.kind === "temporary";
}

export function isLocated(statement: Statement): statement is Located {
  return statement.kind === "load" || statement.kind === "store";
}

export function move(to: Temporary | undefined, from: Operand, place: Place): Statement {
  return { kind: "move", to, operands: [from], place };
}

export function runOf(statements: Statement[], when: readonly Affine[] = []): Run {
  return { kind: "run", when, statements };
}

export function partOf(body: Node[], step = 1): Part {
  return { step, before: [], body, after: [] };
}

/** Of a loop that has not been unrolled. */
export function bodyOf({ parts }: Loop): Node[] {
  return parts[0].body;
}

export function loopsIn(nodes: readonly Node[]): Loop[] {
  return nodes.flatMap((node) => (node.kind === "run" ? [] : [node, ...loopsIn(bodyOf(node))]));
}

export function statementsIn(nodes: readonly Node[], found: Statement[] = []): Statement[] {
  for (const node of nodes) {
    if (node.kind === "run") for (const each of node.statements) found.push(each);
    else for (const { before, body, after } of node.parts) statementsIn([runOf(before), ...body, runOf(after)], found);
  }
  return found;
}

export function isStraight(nodes: readonly Node[]): nodes is Run[] {
  return nodes.every(({ kind }) => kind === "run");
}

/** Its iterations, if they are always as many. */
export function fixedCount({ lows, highs }: Pick<Loop, "lows" | "highs">): number | undefined {
  if (lows.length > 1 || highs.length > 1 || !highs[0].isParallel(lows[0])) return undefined;
  return Math.max(0, highs[0].constant - lows[0].constant + 1);
}

/** Without the bounds that a parallel one decides: `side` is 1 for lower bounds, and -1 for upper ones. */
export function tightest(bounds: readonly Affine[], side: 1 | -1): Affine[] {
  const beats = (a: Affine, b: Affine, isEarlier: boolean): boolean =>
    a.isParallel(b) && (a.constant === b.constant ? isEarlier : side * (a.constant - b.constant) > 0);
  return bounds.filter((bound, at) => !bounds.some((other, index) => beats(other, bound, index < at)));
}

export function conditionKey(when: readonly Affine[]): string {
  return when
    .map(({ key }) => key)
    .sort()
    .join();
}

/** The same nodes, without what never runs, and with neighbouring runs of one condition joined. */
export function tidied(nodes: readonly Node[]): Node[] {
  const result: Node[] = [];
  for (const given of nodes) {
    if (given.when.some(({ isConstant, constant }) => isConstant && constant < 0)) continue;
    const node = given.when.length === 0 ? given : { ...given, when: given.when.filter((each) => !each.isConstant) };
    const last = result.at(-1);
    if (node.kind === "loop" ? fixedCount(node) === 0 : node.statements.length === 0) continue;
    if (node.kind === "run" && last?.kind === "run" && conditionKey(last.when) === conditionKey(node.when))
      result[result.length - 1] = runOf([...last.statements, ...node.statements], node.when);
    else result.push(node);
  }
  return result;
}

/** Makes copies in which some counters have other values, and some temporaries other names. */
export class Copier {
  private readonly values: Substitution;
  private readonly names: ReadonlyMap<Temporary, Temporary>;

  constructor(values: Substitution, names: ReadonlyMap<Temporary, Temporary> = new Map()) {
    this.values = values;
    this.names = names;
  }

  sums(sums: readonly Affine[]): Affine[] {
    return sums.map((sum) => sum.substitute(this.values));
  }

  name(original: Temporary): Temporary {
    return this.names.get(original) ?? original;
  }

  statements(statements: readonly Statement[]): Statement[] {
    const { values } = this;
    return statements.map((each) => {
      const to = each.to && this.name(each.to);
      const operands = each.operands.map((operand) =>
        operand instanceof Affine ? operand.substitute(values) : isTemporary(operand) ? this.name(operand) : operand,
      );
      if (!isLocated(each)) return { ...each, to, operands };
      const { site } = each;
      const moved = { ...site, address: site.address.substitute(values), at: this.sums(site.at) };
      return { ...each, to, operands, site: moved };
    });
  }

  loop(loop: Loop): Loop {
    return {
      ...loop,
      when: this.sums(loop.when),
      entry: loop.entry && this.sums(loop.entry),
      lows: tightest(this.sums(loop.lows), 1),
      highs: tightest(this.sums(loop.highs), -1),
      carried: loop.carried.map((each) => this.name(each)),
      parts: loop.parts.map(({ step, before, body, after }) => ({
        step,
        before: this.statements(before),
        body: this.nodes(body),
        after: this.statements(after),
      })),
    };
  }

  nodes(nodes: readonly Node[]): Node[] {
    return nodes.map((node) =>
      node.kind === "loop" ? this.loop(node) : runOf(this.statements(node.statements), this.sums(node.when)),
    );
  }
}
