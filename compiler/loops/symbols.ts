import { Affine, Variable } from "../affine/affine.ts";
import { coalescePieces } from "../affine/pieces.ts";
import { between, type Polyhedron } from "../affine/polyhedron.ts";
import { hasProduct } from "../affine/products.ts";
import type { Computation, Value } from "../ir/ir.ts";
import { Facts, rangeOf } from "./facts.ts";
import { type Form, formOf, plain, type Range, SIGNED } from "./forms.ts";
import { Guard } from "./guard.ts";
import { Invariants } from "./invariants.ts";
import type { Outline } from "./outline.ts";

/** How a symbol's value is had before the nest: from the program, or as a quotient that is rounded down. */
type Recipe = Value | { kind: "quotient"; dividend: Affine; divisor: Affine };

/** A sum with a larger factor is more likely a hash than a size, and may well overflow. */
const MAX_FACTOR = 64;
/** Operations that one symbol is read through, and the cases that its form may have. */
const MAX_DEPTH = 24;
const MAX_CASES = 4;

function isPlain({ variables, coefficients, constant }: Affine): boolean {
  return (
    variables.every(({ quotient, factors }) => !quotient && factors.length <= 3) &&
    variables.length <= 8 &&
    [constant, ...coefficients].every((each) => Math.abs(each) <= 2 ** 32)
  );
}

function isUnlikelyToWrap(sum: Affine): boolean {
  return (
    !hasProduct(sum) &&
    Math.abs(sum.constant) < 2 ** 30 &&
    sum.coefficients.every((each) => Math.abs(each) <= MAX_FACTOR)
  );
}

/** The integers that a nest does not change, as sums of unknowns. */
export class Symbols {
  readonly guard = new Guard();
  readonly recipes = new Map<Variable, Recipe>();
  readonly invariants: Invariants;
  private readonly outline: Outline;
  private readonly facts: Facts;
  private readonly fixed: boolean;
  private readonly unknowns = new Map<Value | string, Variable>();
  private readonly forms = new Map<Value, Form | undefined>();
  /** While facts are gathered, nothing may be assumed. */
  private assuming = false;
  private depth = 0;

  /** If `fixed`, only constants have forms. */
  constructor(outline: Outline, fixed = false) {
    this.outline = outline;
    this.invariants = new Invariants(outline);
    this.facts = new Facts(this, outline.around);
    this.fixed = fixed;
    if (fixed) return;
    for (const block of this.facts.path) this.facts.note(block);
    this.forms.clear();
    const needed = new Set([...outline.inputs, ...this.invariants.repeated]);
    for (const input of needed) this.form(input);
    for (const value of needed) if (this.isSum(value)) for (const operand of value.operands) needed.add(operand);
    this.keepOnly(needed);
    this.assuming = true;
  }

  /** Of a value from outside the nest, or one inside that is the same in every iteration. */
  form(given: Value): Form | undefined {
    const value = this.invariants.representativeOf(given);
    if (value.type !== "i32" && value.type !== "i64") return undefined;
    if (value.kind === "constant")
      return Math.abs(Number(value.value)) <= 2 ** 32 ? plain(Affine.of(Number(value.value))) : undefined;
    if (this.fixed || this.forms.has(value)) return this.forms.get(value);
    const found = this.isSum(value) && this.depth < MAX_DEPTH ? this.sumOf(value) : undefined;
    this.forms.set(value, found ?? plain(this.unknownFor(value)));
    return this.forms.get(value);
  }

  /** A form that equals the value, which lies in this range. Unless `assuming`, that must need no check. */
  within(given: Value, range: Range, assuming: boolean): Form | undefined {
    const { guard } = this;
    const value = this.invariants.representativeOf(given);
    const liesIn = (form: Form, ends: Range): boolean =>
      form.every(({ domain, value: sum }) => between(sum, ends).every((margin) => guard.proves(domain, margin)));
    let form = this.form(value);
    if (!form || liesIn(form, range)) return form;
    const mayAssume = assuming && this.assuming;
    const isTrusted = mayAssume && form.every((piece) => isUnlikelyToWrap(piece.value));
    if (value.kind !== "constant" && !isTrusted && !liesIn(form, SIGNED)) form = plain(this.unknownFor(value));
    return (mayAssume ? guard.requireWithin(form, range) : liesIn(form, range)) ? form : undefined;
  }

  /** Whether nothing but symbols stands in an expression: no counter, and no unknown of a probe. */
  spans({ variables }: Affine): boolean {
    return variables.every(({ roots }) => roots.every((root) => this.recipes.has(root)));
  }

  /** The divisor is checked to be positive. */
  quotient(dividend: Affine, divisor: Affine): Affine | undefined {
    const { guard } = this;
    const key = `${dividend.key}/${divisor.key}`;
    const unknown = this.unknowns.get(key) ?? new Variable(`(${dividend})/(${divisor})`);
    const quotient = Affine.of(unknown);
    if (this.unknowns.has(key)) return quotient;
    if (!guard.attempt(() => guard.either([divisor.minus(1)]) && guard.requireWithin(plain(dividend), SIGNED)))
      return undefined;
    this.unknowns.set(key, unknown);
    this.recipes.set(unknown, { kind: "quotient", dividend, divisor });
    guard.wide.add(unknown);
    const remainder = dividend.minus(quotient.times(divisor));
    guard.derive([remainder, divisor.minus(remainder).minus(1)]);
    const boundsIn = (set: Polyhedron): Affine[] => {
      const [low, high] = set.range(dividend);
      const least = set.implies(dividend.plus(divisor)) ? -1 : Math.min(low, 0);
      return between(quotient, [least, Math.max(high, 0)]).filter(({ constant }) => Number.isFinite(constant));
    };
    if (guard.known.implies(divisor.minus(1))) guard.know(boundsIn(guard.known));
    guard.derive(boundsIn(guard.context));
    return quotient;
  }

  /** Whether it is read through. A quotient or a choice that the program computes anyway is a symbol of its own. */
  private isSum(value: Value): value is Computation {
    if (value.kind !== "operation" || this.outline.isInOtherRegion(value)) return false;
    return !/^(u?(div|rem|shr)|select)\./.test(value.operation.name);
  }

  private sumOf(value: Computation): Form | undefined {
    this.depth++;
    const found = formOf(value, {
      form: (operand) => this.form(operand),
      within: (operand, range, assuming) => this.within(operand, range, assuming && range[0] < 0),
      reaches: (domain) => !domain.and(this.guard.context).isEmpty,
      steps: () => false,
    });
    this.depth--;
    const form = found && coalescePieces(found, (sum, other) => sum.equals(other.value));
    return form && form.length <= MAX_CASES && form.every((piece) => isPlain(piece.value)) ? form : undefined;
  }

  private unknownFor(value: Value): Affine {
    const { guard } = this;
    const known = this.unknowns.get(value);
    if (known) return Affine.of(known);
    const unknown = new Variable(("name" in value && value.name) || `s${this.unknowns.size}`);
    const symbol = Affine.of(unknown);
    this.unknowns.set(value, unknown);
    this.recipes.set(unknown, value);
    if (value.type === "i64") guard.wide.add(unknown);
    const range = rangeOf(value);
    if (range) guard.know(between(symbol, range));
    if (this.depth >= MAX_DEPTH) return symbol;
    // Each symbol on the way costs the solver more than an operation does.
    this.depth += MAX_DEPTH / 4;
    const facts = this.facts.of(value, symbol);
    this.depth -= MAX_DEPTH / 4;
    if (this.assuming) guard.derive(facts);
    else guard.know(facts);
    return symbol;
  }

  /** What was learnt through other symbols is kept without them. */
  private keepOnly(needed: ReadonlySet<Value>): void {
    const spare = [...this.unknowns].filter(([value]) => typeof value !== "string" && !needed.has(value));
    this.guard.forget(spare.map(([, unknown]) => unknown));
    for (const [value, unknown] of spare) {
      this.unknowns.delete(value);
      this.recipes.delete(unknown);
    }
    this.forms.clear();
  }
}
