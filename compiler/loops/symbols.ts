import { ELEMENTS } from "../../fabric/isa/values.ts";
import { Affine, Variable } from "../affine/affine.ts";
import { coalesce, intersect } from "../affine/pieces.ts";
import { Polyhedron } from "../affine/polyhedron.ts";
import { type Block, incoming, isBoolean, isOperation, type Phi, type Value } from "../ir/ir.ts";
import { casesOf, type Form, formOf, plain, type Range, SIGNED, sole } from "./forms.ts";
import { Guard } from "./guard.ts";
import type { Outline } from "./outline.ts";

/** How a symbol's value is had before the nest: from the program, or as a quotient that is rounded down. */
export type Recipe = Value | { kind: "quotient"; dividend: Affine; divisor: Affine };

/** A sum with a larger factor is more likely a hash than a size, and may well overflow. */
const MAX_FACTOR = 64;
/** Operations that one symbol is read through, and dominating blocks whose conditions are noted. */
const MAX_DEPTH = 24;
const MAX_DOMINATORS = 48;

function rangeOf(value: Value): Range | undefined {
  if (value.kind === "parameter") return value.range;
  if (isBoolean(value)) return [0, 1];
  if (value.kind === "load") {
    const { bytes, signed } = ELEMENTS[value.element];
    const half = 2 ** (8 * bytes - 1);
    return bytes > 2 ? undefined : signed ? [-half, half - 1] : [0, 2 * half - 1];
  }
  const mask = isOperation(value, "and.i32") ? value.operands[1] : undefined;
  return mask?.kind === "constant" && mask.value >= 0 ? [0, Number(mask.value)] : undefined;
}

/** The integers that a nest does not change, as sums of unknowns; and what the code around it says of them. */
export class Symbols {
  readonly guard = new Guard();
  readonly recipes = new Map<Variable, Recipe>();
  private readonly outline: Outline;
  private readonly fixed: boolean;
  private readonly unknowns = new Map<Value | string, Variable>();
  private readonly forms = new Map<Value, Form | undefined>();
  /** While facts are gathered, nothing may be assumed. */
  private assuming = false;
  private depth = 0;

  /** If `fixed`, only constants have forms. */
  constructor(outline: Outline, fixed = false) {
    this.outline = outline;
    this.fixed = fixed;
    if (fixed) return;
    const { flow, entry } = outline.around;
    const path = [entry.from];
    while (flow.rank(path[0]) > 0 && path.length < MAX_DOMINATORS) path.unshift(flow.dominator(path[0]));
    for (const block of path) this.noteFacts(block);
    this.forms.clear();
    this.assuming = true;
    for (const input of outline.inputs) this.form(input);
  }

  /** Of a value from outside the nest, or one inside that is the same in every iteration. */
  form(given: Value): Form | undefined {
    const value = this.outline.outerOf(given);
    if (value.type !== "i32" && value.type !== "i64") return undefined;
    if (value.kind === "constant")
      return Math.abs(Number(value.value)) <= 2 ** 32 ? plain(Affine.of(Number(value.value))) : undefined;
    if (this.fixed || this.forms.has(value)) return this.forms.get(value);
    // A quotient that the program computes anyway is a symbol of its own.
    const isSum = value.kind === "operation" && !/^(u?(div|rem|shr)|select)\./.test(value.operation.name);
    this.depth++;
    const found =
      isSum && this.depth < MAX_DEPTH
        ? formOf(value, {
            form: (operand) => this.form(operand),
            within: (operand, range, assuming) => this.within(operand, range, assuming && range[0] < 0),
            reaches: (domain) => !domain.and(this.guard.context).isEmpty,
            steps: () => false,
          })
        : undefined;
    this.depth--;
    const isPlain = ({ value: { variables, coefficients, constant } }: Form[number]): boolean =>
      variables.every(({ quotient, factors }) => !quotient && factors.length <= 3) &&
      variables.length <= 8 &&
      [constant, ...coefficients].every((each) => Math.abs(each) <= 2 ** 32);
    this.forms.set(value, found && found.length <= 3 && found.every(isPlain) ? found : plain(this.unknownFor(value)));
    return this.forms.get(value);
  }

  /** A form that equals the value, which lies in this range. Unless `assuming`, that must need no check. */
  within(given: Value, [low, high]: Range, assuming: boolean): Form | undefined {
    const { guard } = this;
    const value = this.outline.outerOf(given);
    const holds = (form: Form, [from, to]: Range, test: "proves" | "require"): boolean =>
      form.every(
        ({ domain, value: sum }) =>
          guard[test](domain, sum.minus(from)) && guard[test](domain, Affine.of(to).minus(sum)),
      );
    let form = this.form(value);
    if (!form || holds(form, [low, high], "proves")) return form;
    const isSmall = ({ value: { variables, coefficients, constant } }: Form[number]): boolean =>
      variables.every(({ factors }) => factors.length === 1) &&
      Math.abs(constant) < 2 ** 30 &&
      coefficients.every((each) => Math.abs(each) <= MAX_FACTOR);
    const mayWrap = !holds(form, SIGNED, "proves");
    if (mayWrap && value.kind !== "constant" && !(this.assuming && form.every(isSmall)))
      form = plain(this.unknownFor(value));
    return holds(form, [low, high], assuming && this.assuming ? "require" : "proves") ? form : undefined;
  }

  /** The divisor is checked to be positive. */
  quotient(dividend: Affine, divisor: Affine): Affine | undefined {
    if (!this.guard.either([divisor.minus(1)])) return undefined;
    const key = `${dividend.key}/${divisor.key}`;
    const unknown = this.unknowns.get(key) ?? new Variable(`(${dividend})/(${divisor})`);
    this.unknowns.set(key, unknown);
    this.recipes.set(unknown, { kind: "quotient", dividend, divisor });
    this.guard.wide.add(unknown);
    return Affine.of(unknown);
  }

  private unknownFor(value: Value): Affine {
    let unknown = this.unknowns.get(value);
    if (!unknown) {
      unknown = new Variable(("name" in value && value.name) || `s${this.unknowns.size}`);
      this.unknowns.set(value, unknown);
      this.recipes.set(unknown, value);
      if (value.type === "i64") this.guard.wide.add(unknown);
      const range = rangeOf(value);
      if (range) this.guard.know([Affine.of(unknown).minus(range[0]), Affine.of(range[1]).minus(Affine.of(unknown))]);
    }
    return Affine.of(unknown);
  }

  /** The constraints under which a branch goes to its target, if they are one conjunction. */
  private conditionOf({ targets, operand }: Block, target: Block): readonly Affine[] {
    const form = targets.length === 2 && operand && isBoolean(operand) ? this.form(operand) : undefined;
    const cases = form ? coalesce(intersect(casesOf(form, targets[0] === target), [Polyhedron.ALL])) : [];
    const possible = cases.filter((each) => !each.and(this.guard.context).isEmpty);
    return possible.length === 1 ? possible[0].constraints : [];
  }

  /** What follows from having reached a block that dominates the nest. */
  private noteFacts(block: Block): void {
    const { flow, entry } = this.outline.around;
    const loop = flow.loopOf(block);
    const sources = flow.predecessors(block);
    if (sources.length === 1) this.guard.know(this.conditionOf(sources[0], block));
    if (loop?.header !== block || loop.latches.length > 1 || !flow.contains(loop, entry.from)) return;
    for (const phi of block.phis)
      if (phi.type === "i32" && phi.from.length === 2) this.noteCounter(phi, loop.latches[0], block);
  }

  /** A counter that goes on while it is short of a fixed bound lies between its start and that bound. */
  private noteCounter(phi: Phi, latch: Block, header: Block): void {
    const { guard } = this;
    const { flow, inductions } = this.outline.around;
    const loop = flow.loopOf(header);
    const step = loop && inductions.stepOf(phi, loop);
    const test = latch.operand;
    if (!loop || !step || test?.kind !== "operation" || latch.targets[0] !== header) return;
    const [next, limit] = step > 0 ? test.operands : test.operands.toReversed();
    const slack = { "lt.i32": 1, "le.i32": 0 }[test.operation.name];
    if (slack === undefined || next !== incoming(phi, latch) || !inductions.isInvariant(limit, loop)) return;
    const [start, bound] = [phi.operands[1 - phi.from.indexOf(latch)], limit].map((each) =>
      sole(this.within(each, SIGNED, false))?.times(Math.sign(step)),
    );
    if (!start || !bound) return;
    const counter = this.unknownFor(phi).times(Math.sign(step));
    const last = bound.minus(slack);
    const cannotWrap = [start, last].every((end) =>
      guard.proves(Polyhedron.ALL, Affine.of(SIGNED[1] - Math.abs(step)).minus(end)),
    );
    if (cannotWrap) guard.know([counter.minus(start)]);
    if (guard.proves(Polyhedron.ALL, last.minus(start))) guard.know([last.minus(counter)]);
  }
}
