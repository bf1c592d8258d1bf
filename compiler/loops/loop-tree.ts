import { isFloat } from "../../fabric/isa/values.ts";
import { Affine, Variable } from "../affine/affine.ts";
import { coalesce, intersect, type Piece, restrict, subtract } from "../affine/pieces.ts";
import { between, type Polyhedron } from "../affine/polyhedron.ts";
import type { ControlFlow, Loop } from "../analysis/control-flow.ts";
import { type Access, type Block, incoming, isAccess, type Phi, type Value } from "../ir/ir.ts";
import { type Axis, axisOf, type Course, stepOf } from "./axis.ts";
import { causeOf } from "./causes.ts";
import {
  casesOf,
  type Form,
  formOf,
  MAX_CASES,
  narrowRangeOf,
  type Operands,
  plain,
  type Range,
  SIGNED,
  sole,
} from "./forms.ts";
import { exitOf } from "./outline.ts";
import { Refusal } from "./refusal.ts";
import type { Symbols } from "./symbols.ts";

/** What a tree and the probes of its loops have in common. */
interface Shared {
  symbols: Symbols;
  /** The symbols that branches test for zero. */
  flags: Set<Variable>;
}

/** Conditions that are symbols of their own double the cases. Past so many, those in innermost loops count as data. */
const MAX_FLAGS = 2;

function isLeftAtLatch(loop: Loop, flow: ControlFlow): boolean {
  const exit = exitOf(loop, flow);
  if (!exit || loop.latches.length > 1 || exit.from !== loop.latches[0]) return false;
  return flow.loopOf(exit.from) === loop && flow.loopOf(exit.to) === loop.parent;
}

/**
 * The loops of an outlined nest: where each block runs, and what each integer comes to, in counters and symbols. All is
 * found on demand. A loop is first probed by a tree of its own, in which its phis are unknowns.
 */
export class LoopTree {
  /** Why the nest cannot be described, once that is known. */
  refusal: Refusal | undefined;
  /** The conditions that are not affine. Both arms of their branches count as taken. */
  readonly dataConditions = new Set<Value>();
  private readonly shared: Shared;
  private readonly probe: { loop: Loop; parent: LoopTree; unknowns: Map<Value, Variable> } | undefined;
  private readonly forms = new Map<Value, Form | undefined>();
  private readonly domains = new Map<Block, Polyhedron[]>();
  private readonly axes = new Map<Loop, Axis | undefined>();

  private constructor(shared: Shared, probe?: LoopTree["probe"]) {
    this.shared = shared;
    this.probe = probe;
  }

  /** Every loop is described, unless `refusal` says otherwise. */
  static of(symbols: Symbols): LoopTree {
    const tree = new LoopTree({ symbols, flags: new Set() });
    for (const block of tree.flow.order) if (!tree.refusal) tree.domainOf(block);
    return tree;
  }

  get flow(): ControlFlow {
    return this.shared.symbols.invariants.flow;
  }

  /** The loads that have been taken for symbols. No store of the nest may reach them. */
  get symbolLoads(): Access[] {
    return [...this.shared.symbols.invariants.loads];
  }

  homeOf(value: Value): Block | undefined {
    return this.shared.symbols.invariants.homes.get(value);
  }

  /** Outermost first. */
  axesOf(block: Block): Axis[] {
    const axes: Axis[] = [];
    for (let loop = this.flow.loopOf(block); loop; loop = loop.parent) {
      const axis = this.axisOf(loop);
      if (axis) axes.unshift(axis);
    }
    return axes;
  }

  /** The form of a phi that a bound, a subscript or a condition has needed as a counter. */
  counterForm(phi: Phi): Form | undefined {
    const home = this.homeOf(phi);
    return home && this.flow.loopOf(home)?.header === home ? this.forms.get(phi) : undefined;
  }

  domainOf(block: Block): Polyhedron[] {
    let domain = this.domains.get(block);
    if (domain) return domain;
    const { flow, probe } = this;
    const loop = flow.loopOf(block);
    if (probe) {
      if (block === probe.loop.header) domain = probe.parent.entryOf(probe.loop);
      else if (!flow.contains(probe.loop, block)) return probe.parent.domainOf(block);
    }
    if (flow.rank(block) === 0) domain = [this.shared.symbols.guard.context];
    else if (loop?.header === block) domain ??= this.axisOf(loop)?.domain ?? [];
    else domain = this.unionOf(flow.predecessors(block), block);
    this.domains.set(block, domain);
    return domain;
  }

  /** Where a loop is entered, in the counters around it. */
  entryOf({ header, latches }: Loop): Polyhedron[] {
    return this.unionOf(
      this.flow.predecessors(header).filter((source) => !latches.includes(source)),
      header,
    );
  }

  /** Where an edge is taken. One that leaves a loop has lost that loop's counter. */
  edgeDomain(from: Block, to: Block): Polyhedron[] {
    const loop = this.flow.loopOf(from);
    if (loop && !this.flow.contains(loop, to)) return this.entryOf(loop);
    const domain = this.domainOf(from);
    if (from.targets.length < 2 || !from.operand || domain.length === 0) return domain;
    const condition = this.conditionAt(from, from.operand);
    const cases = condition && casesOf(condition, from.targets[0] === to);
    const { guard } = this.shared.symbols;
    if (cases?.every((each) => guard.isAffine(each)))
      return intersect(domain, cases).filter((part) => !part.and(guard.context).isEmpty);
    this.dataConditions.add(from.operand);
    return domain;
  }

  /** Something that is given where `from` runs, as `to` sees it: from the last iteration of each loop that has ended. */
  seenFrom<T>(
    pieces: readonly Piece<T>[],
    from: Block | undefined,
    to: Block,
    substitute: (value: T, values: Map<Variable, Affine>) => T,
  ): Piece<T>[] {
    let result = [...pieces];
    for (let loop = from && this.flow.loopOf(from); loop && !this.flow.contains(loop, to); loop = loop.parent) {
      const axis = this.axisOf(loop);
      result = result.flatMap(({ domain, value }) =>
        (axis?.last ?? []).flatMap((last) => {
          const values = new Map(axis && [[axis.counter, last.value]]);
          const both = last.domain.and(domain.substitute(values));
          return both.isEmpty ? [] : { domain: both, value: substitute(value, values) };
        }),
      );
    }
    return result;
  }

  /** In the counters of the block that defines it. */
  form(value: Value): Form | undefined {
    const { probe, shared } = this;
    const home = this.homeOf(value);
    if (!home || shared.symbols.invariants.has(value)) return shared.symbols.form(value);
    if (probe && !this.flow.contains(probe.loop, home)) return probe.parent.form(value);
    if (this.forms.has(value) || isFloat(value.type)) return this.forms.get(value);
    let form: Form | undefined;
    if (value.kind === "operation") form = formOf(value, this.operandsAt(home));
    else if (value.kind === "phi")
      form = this.flow.loopOf(home)?.header === home ? this.counter(value, home) : this.merge(value, home);
    const isModest = ({ value: { constant, coefficients, variables } }: Piece<Affine>): boolean =>
      [constant, ...coefficients].every((each) => Math.abs(each) <= 2 ** 33) &&
      variables.every(({ factors }) => factors.length <= 3);
    this.forms.set(value, form?.every(isModest) ? form : undefined);
    // A narrow counter has its form only if its step cannot wrap.
    if (form && value.kind === "phi" && !probe && this.counterForm(value)) this.checkStep(value, home);
    return this.forms.get(value);
  }

  formAt(value: Value, user: Block): Form | undefined {
    const form = this.form(value);
    return form && this.seenFrom(form, this.homeOf(value), user, (each, values) => each.substitute(values));
  }

  /** A form that equals the value wherever the block runs. Unless `assuming`, that must need no check. */
  withinAt(value: Value, user: Block, range: Range, assuming: boolean): Form | undefined {
    const { symbols } = this.shared;
    const { guard } = symbols;
    const form = symbols.invariants.has(value) ? symbols.within(value, SIGNED, true) : this.formAt(value, user);
    // The real tree repeats what a probe takes on trust.
    if (!form || (this.probe && assuming)) return form;
    const pieces = restrict(form, this.domainOf(user));
    const holds = assuming
      ? guard.requireWithin(pieces, range)
      : pieces.every(({ domain, value: sum }) => between(sum, range).every((margin) => guard.proves(domain, margin)));
    return holds ? form : undefined;
  }

  private refuse(why: string, { place }: Pick<Block, "place">): undefined {
    this.refusal ??= new Refusal(why, place);
    return undefined;
  }

  /** Undefined if it counts as data. */
  private conditionAt(branch: Block, operand: Value): Form | undefined {
    const { symbols, flags } = this.shared;
    const form = this.withinAt(operand, branch, SIGNED, true);
    const [flag, other] = (symbols.invariants.has(operand) && sole(form)?.variables) || [];
    const recipe = symbols.recipes.get(flag);
    if (!recipe || other || recipe.kind === "quotient" || recipe.kind === "constant") return form;
    // What has no name was a comparison, before a call's frame held it.
    if (!recipe.name && (recipe.kind === "phi" || recipe.kind === "load")) return symbols.within(operand, [0, 1], true);
    const loop = this.flow.loopOf(branch);
    const mayConvert = (block: Block): boolean =>
      this.flow.loopOf(block) === loop && block.instructions.every((each) => !isAccess(each) || each.extent);
    if (flags.size >= MAX_FLAGS && !flags.has(flag) && loop?.latches[0] !== branch && loop?.blocks.every(mayConvert))
      return undefined;
    flags.add(flag);
    return form;
  }

  private operandsAt(home: Block): Operands {
    return {
      form: (operand) => this.formAt(operand, home),
      within: (operand, range, assuming) => this.withinAt(operand, home, range, assuming),
      reaches: (domain) => this.domainOf(home).some((part) => !part.and(domain).isEmpty),
      steps: (narrowing) =>
        this.flow.loops.some(({ header, latches }) =>
          header.phis.some((phi) => phi.operands.includes(narrowing) && narrowRangeOf(incoming(phi, latches[0]))),
        ),
    };
  }

  private unionOf(sources: readonly Block[], to: Block): Polyhedron[] {
    const parts: Polyhedron[] = [];
    for (const from of sources) parts.push(...subtract(this.edgeDomain(from, to), parts));
    const union = parts.length > 1 ? coalesce(parts) : parts;
    return union.length <= MAX_CASES ? union : (this.refuse("its conditions have too many cases", to) ?? []);
  }

  /** A phi where branches meet. If their condition is data, it has more than one value at some point. */
  private merge(phi: Phi, home: Block): Form | undefined {
    const pieces: Form = [];
    const covered: Polyhedron[] = [];
    for (const [at, from] of phi.from.entries()) {
      const edge = this.edgeDomain(from, home);
      const form = edge.length > 0 ? this.formAt(phi.operands[at], home) : [];
      if (!form || intersect(edge, covered).length > 0) return undefined;
      covered.push(...edge);
      pieces.push(...restrict(form, edge));
    }
    const same = sole(pieces);
    return same ? plain(same) : pieces.length <= MAX_CASES ? pieces : undefined;
  }

  private counter(phi: Phi, header: Block): Form | undefined {
    const { probe } = this;
    const loop = this.flow.loopOf(header);
    if (!loop || loop !== probe?.loop) return loop && this.axisOf(loop)?.formOf(phi);
    const unknown = new Variable(phi.name ?? "");
    probe.unknowns.set(phi, unknown);
    return plain(Affine.of(unknown));
  }

  private checkStep(phi: Phi, header: Block): void {
    const [latch] = this.flow.loopOf(header)?.latches ?? [];
    if (!this.formAt(incoming(phi, latch), latch)) this.refuse(`'${phi.name ?? "a counter"}' may wrap round`, latch);
  }

  private courseOf(phi: Phi, { header, latches: [latch] }: Loop, probe: LoopTree): Course | undefined {
    const own = sole(probe.form(phi));
    const next = own && probe.formAt(incoming(phi, latch), latch);
    const step = next && stepOf(next, own, this.shared.symbols);
    if (!step) return undefined;
    const start: Form = [];
    for (const from of phi.from.filter((source) => source !== latch)) {
      const form = this.formAt(incoming(phi, from), header);
      if (!form?.every(({ domain }) => this.shared.symbols.guard.isAffine(domain))) return undefined;
      start.push(...restrict(form, this.edgeDomain(from, header)));
    }
    return { unknown: own.variables[0], start, step };
  }

  private axisOf(loop: Loop): Axis | undefined {
    if (this.probe && loop.depth <= this.probe.loop.depth)
      return loop === this.probe.loop ? undefined : this.probe.parent.axisOf(loop);
    if (this.axes.has(loop)) return this.axes.get(loop);
    this.axes.set(loop, undefined);
    const { symbols } = this.shared;
    const { header, latches } = loop;
    const [latch] = latches;
    if (!isLeftAtLatch(loop, this.flow) || !latch.operand)
      return this.refuse("the loop can be left in more than one place, or in none", latch);

    const unknowns = new Map<Value, Variable>();
    const probe = new LoopTree(this.shared, { loop, parent: this, unknowns });
    const entry = this.entryOf(loop);
    const condition = entry.length > 0 ? probe.withinAt(latch.operand, latch, SIGNED, true) : [];
    if (!condition) {
      const cause = causeOf(latch.operand, probe);
      const subject = cause.startsWith("depends") ? "whether the loop goes on" : "a bound or condition";
      return this.refuse(`${subject} ${cause}`, latch);
    }
    const courseOf = (phi: Phi): Course | undefined => this.courseOf(phi, loop, probe);
    const goesOn = casesOf(condition, latch.targets[0] === header);
    const tested = header.phis.filter((phi) => {
      const unknown = unknowns.get(phi);
      return unknown && goesOn.some(({ constraints }) => constraints.some((each) => each.mentions(unknown)));
    });
    const axis = axisOf({ loop, entry, goesOn, tested, courseOf }, symbols, this.probe !== undefined);
    if (typeof axis === "string") return this.refuse(axis, latch);
    this.axes.set(loop, axis);
    this.domains.set(header, axis.domain);
    if (!this.probe && entry.length > 0 && !this.withinAt(latch.operand, latch, SIGNED, true))
      return this.refuse("the loop's counter may overflow", latch);
    return axis;
  }
}
