import type { Guard } from "../hyperops/guards.ts";
import { constant, type Value } from "../ir/ir.ts";
import type { Make } from "../passes/algebra.ts";

/** A Boolean function of a loop's states and branches: a node of a reduced, ordered decision diagram. Equal functions have equal numbers. */
export type Condition = number;
export const NEVER = 0;
export const ALWAYS = 1;

/** Steps of the decision diagram. */
const MAX_WORK = 30_000;

/** The complement of a node is its number with the lowest bit flipped. */
export function not(condition: Condition): Condition {
  return condition ^ 1;
}

/** A value that tells whether a condition holds. A flag is always 0 or 1. */
interface Literal extends Guard {
  condition: Condition;
  isFlag: boolean;
}

/** Literals among which a pair is sought. */
const MAX_PAIRED = 10;

function negated({ condition, value, when, isFlag }: Literal): Literal {
  return { condition: not(condition), value, when: !when, isFlag };
}

/** The conditions under which blocks run, and the fewest instructions that compute them. */
export class Conditions {
  private readonly nodes: [variable: number, low: Condition, high: Condition][] = [[-1, NEVER, NEVER]];
  private readonly unique = new Map<string, Condition>();
  private readonly products = new Map<number, Condition>();
  /** How each condition, or its complement, was first made. Variables and states have no factors. */
  private readonly factors = new Map<Condition, [Condition, Condition] | undefined>();
  private readonly known: Literal[] = [];
  private variables = 0;

  /** Its steps can grow fast with the branches. Past their budget its guards are wrong, and must be dropped. */
  get work(): number {
    return this.products.size;
  }

  get isSpent(): boolean {
    return this.products.size > MAX_WORK;
  }

  variable(): Condition {
    const condition = this.node(this.variables++, NEVER, ALWAYS);
    this.factors.set(condition, undefined);
    return condition;
  }

  /** Of which exactly one holds. */
  alternatives(count: number): Condition[] {
    let rest = ALWAYS;
    return Array.from({ length: count }, (_, at) => {
      const own = at === count - 1 ? rest : this.meet(rest, this.variable());
      rest = this.meet(rest, not(own));
      this.factors.set(own, undefined);
      return own;
    });
  }

  and(a: Condition, b: Condition): Condition {
    const both = this.meet(a, b);
    if (!this.factors.has(both) && !this.factors.has(not(both))) this.factors.set(both, [a, b]);
    return both;
  }

  any(conditions: readonly Condition[]): Condition {
    return conditions.reduce((a, b) => not(this.and(not(a), not(b))), NEVER);
  }

  excludes(a: Condition, b: Condition): boolean {
    return this.meet(a, b) === NEVER;
  }

  provide(condition: Condition, value: Value, isFlag: boolean): void {
    if (condition > ALWAYS) this.known.push({ condition, value, when: true, isFlag });
  }

  /** A guard that holds wherever `on` does and nowhere that `off` does; or the truth, if that is all it takes. */
  guard(on: Condition, off: Condition, make: Make): (Guard & { isFlag: boolean }) | boolean {
    return on === NEVER || off === NEVER || this.isSpent ? on !== NEVER : this.literal(on, off, make);
  }

  private literal(on: Condition, off: Condition, make: Make): Literal {
    const literals = this.known.flatMap((each) => [each, negated(each)]);
    const [wider, narrower] = [on, off].map((side) =>
      literals.filter(({ condition }) => this.excludes(side, not(condition))),
    );
    const single = wider.find(({ condition }) => this.excludes(condition, off));
    if (single) return single;
    for (const [all, other] of [
      [wider, off],
      [narrower, on],
    ] as const) {
      const list = all.slice(0, MAX_PAIRED);
      for (const [at, b] of list.entries()) {
        const a = list.slice(0, at).find(({ condition }) => this.excludes(this.meet(condition, b.condition), other));
        if (a) return all === wider ? this.conjoin(a, b, make) : negated(this.conjoin(a, b, make));
      }
    }
    const factors = this.factors.get(on) ?? this.factors.get(not(on));
    if (!factors) throw new Error("a condition has no value");
    const [a, b] = factors.map((factor) => this.literal(factor, not(factor), make));
    return this.factors.get(on) ? this.conjoin(a, b, make) : negated(this.conjoin(a, b, make));
  }

  /** One instruction does it, whatever the two polarities. */
  private conjoin(a: Literal, b: Literal, make: Make): Literal {
    let value: Value;
    let when = b.when;
    if (!a.isFlag || !b.isFlag) {
      const fails = constant("i32", Number(!b.when));
      value = make("select.i32", a.value, ...(a.when ? [b.value, fails] : [fails, b.value]));
    } else if (a.when === b.when) value = make(when ? "and.i32" : "or.i32", a.value, b.value);
    else {
      value = make("lt.i32", ...(a.when ? [b.value, a.value] : [a.value, b.value]));
      when = true;
    }
    const literal = { condition: this.meet(a.condition, b.condition), value, when, isFlag: b.isFlag };
    this.known.push(literal);
    return literal;
  }

  private node(variable: number, low: Condition, high: Condition): Condition {
    if (low === high) return low;
    if (low & 1) return not(this.node(variable, not(low), not(high)));
    const key = `${variable} ${low} ${high}`;
    const node = this.unique.get(key) ?? 2 * (this.nodes.push([variable, low, high]) - 1);
    this.unique.set(key, node);
    return node;
  }

  /** The latest variable is the topmost, since the next block's condition only adds to what is there. */
  private meet(a: Condition, b: Condition): Condition {
    if (a > b) return this.meet(b, a);
    if (a === NEVER || a === not(b)) return NEVER;
    if (a === ALWAYS || a === b) return b;
    const key = a * 2 ** 26 + b;
    let product = this.products.get(key);
    if (product === undefined) {
      const top = Math.max(this.nodes[a >> 1][0], this.nodes[b >> 1][0]);
      const side = (of: Condition, which: 1 | 2): Condition =>
        this.nodes[of >> 1][0] === top ? this.nodes[of >> 1][which] ^ (of & 1) : of;
      product = this.node(top, this.meet(side(a, 1), side(b, 1)), this.meet(side(a, 2), side(b, 2)));
      this.products.set(key, product);
    }
    return product;
  }
}
