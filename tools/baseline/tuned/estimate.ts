import type { Affine, Variable } from "../../../compiler/affine/affine.ts";
import type { Place } from "../../../compiler/diagnostic.ts";
import { isFloat } from "../../../fabric/isa/values.ts";
import type { Conversion } from "./analyse.ts";
import {
  fixedCount,
  isLocated,
  isStraight,
  type Loop,
  type Node,
  type Operand,
  type Part,
  type Statement,
  statementsIn,
} from "./nest.ts";
import { isFloating, isFree, spillsIn } from "./pressure.ts";
import type { Target } from "./target.ts";
import { extentAt, holdsAt, type Point } from "./trips.ts";

/** The cycles of a tree on a core, near enough to rank the trees of one nest. No figure that is reported comes from here. */

/** Iterations of a loop that are looked at, where the loops inside it change with it. */
const SAMPLES = 5;
/** The bytes that one pointer and its offsets reach. */
const REACH = 3800;
/** Instructions that a spilled register costs in each iteration. */
const SPILL = 4;

export function usesIn(nodes: readonly Node[]): Map<Operand, number> {
  const uses = new Map<Operand, number>();
  for (const { operands } of statementsIn(nodes))
    for (const each of operands) uses.set(each, (uses.get(each) ?? 0) + 1);
  return uses;
}

/** The floating sums that take a product of the same run in with them, as a multiply-add; and that product. */
export function fusionsIn(
  statements: readonly Statement[],
  uses: ReadonlyMap<Operand, number>,
): Map<Statement, Statement> {
  const products = new Map<Operand | undefined, Statement>();
  const fusions = new Map<Statement, Statement>();
  for (const each of statements) {
    if (each.kind !== "compute" || !each.to || !isFloat(each.to.type)) continue;
    const { unit } = each.operation;
    if (unit === "floatMultiply" && uses.get(each.to) === 1) products.set(each.to, each);
    const product = unit === "floatAdd" && (products.get(each.operands[1]) ?? products.get(each.operands[0]));
    if (product && product.to?.lanes === each.to.lanes) fusions.set(each, product);
  }
  return fusions;
}

/** The pointers that a loop steps, for the accesses in it and in the loops inside it. */
function pointersIn(nodes: readonly Node[], counter: Variable): number {
  const offsets = new Map<string, number[]>();
  for (const { site } of statementsIn(nodes).filter(isLocated)) {
    const { linearKey, constant } = site.address;
    if (!site.address.mentions(counter)) continue;
    const bases = offsets.get(linearKey) ?? [];
    if (bases.every((base) => Math.abs(constant - base) > REACH)) offsets.set(linearKey, [...bases, constant]);
  }
  return [...offsets.values()].flat().length;
}

function isSteered(nodes: readonly Node[], counter: Variable): boolean {
  const moves = (sum: Affine): boolean => sum.mentions(counter);
  return nodes.some(
    (node) =>
      node.when.some(moves) ||
      (node.kind === "loop" &&
        ([...node.lows, ...node.highs].some(moves) || node.parts.some(({ body }) => isSteered(body, counter)))),
  );
}

/** What does not change from one run of a part to the next. */
interface Profile {
  /** Cycles: of each run, of each iteration beside those of its body, and of its longest recurrence. */
  setUp: number;
  overhead: number;
  recurrence: number;
  instructions: number;
  isSteered: boolean;
}

export class Estimate {
  private readonly target: Target;
  private readonly uses: Map<Operand, number>;
  private readonly conversions: ReadonlyMap<Place, Conversion> | undefined;
  private readonly costs = new Map<readonly Statement[], number>();
  private readonly profiles = new Map<Part, Profile>();

  /** With `conversions`, it is of the loops as they were before their branches became selects. */
  constructor(target: Target, nodes: readonly Node[], conversions?: ReadonlyMap<Place, Conversion>) {
    this.target = target;
    this.uses = usesIn(nodes);
    this.conversions = conversions;
  }

  cyclesOf(nodes: readonly Node[], point: Point): number {
    const { width, arch } = this.target;
    let cycles = 0;
    for (const node of nodes) {
      // The source tests its conditions as it has them, and a tree computes each from the counters.
      const tests = this.conversions ? 1 : node.when.reduce((sum, { variables }) => sum + 1 + variables.length, 0);
      if (node.when.length > 0) cycles += tests / width + arch.core.mispredictCycles / (this.conversions ? 8 : 3);
      if (!holdsAt(node.when, point)) continue;
      cycles += node.kind === "run" ? this.throughputOf(node.statements) : this.loopCycles(node, point);
    }
    return cycles;
  }

  private loopCycles(loop: Loop, point: Point): number {
    const { width, window, predictedTrips, arch } = this.target;
    const { mispredictCycles } = arch.core;
    const { counter, parts, lows, highs } = loop;
    const isFixed = fixedCount(loop) !== undefined;
    let { first, count } = extentAt(loop, point);
    const tests = 2 + 3 * (lows.length + highs.length - 2) + 4 * parts.filter(({ step }) => step > 1).length;
    let cycles = isFixed ? 0 : tests / width + ((parts.length - 1 + Number(!!loop.isPeeled)) * mispredictCycles) / 2;
    for (const part of parts) {
      const { step, body } = part;
      const trips = Math.floor(count / step);
      if (trips === 0) continue;
      const { setUp, overhead, recurrence, instructions, isSteered } = this.profileOf(part, loop);
      const samples = isSteered ? Math.min(trips, SAMPLES) : 1;
      let each = overhead;
      for (let sample = 0; sample < samples; sample++) {
        point.set(counter, first + step * Math.floor(((sample + 0.5) * trips) / samples));
        each += this.cyclesOf(body, point) / samples;
      }
      // In a window, the recurrence of a short loop overlaps with that of its next run.
      const exposed = window > 0 ? Math.min(1, (trips * instructions) / window) : 1;
      const isLearnt = isFixed && trips <= predictedTrips;
      cycles += setUp + (isLearnt ? 0 : mispredictCycles) + trips * Math.max(each, exposed * recurrence);
      first += step * trips;
      count -= step * trips;
    }
    return cycles;
  }

  private profileOf(part: Part, { counter, place, parts, carried }: Loop): Profile {
    const known = this.profiles.get(part);
    if (known) return known;
    const { width, window, arch } = this.target;
    const { before, body, after } = part;
    const pointers = pointersIn(body, counter);
    const own = isStraight(body) ? statementsIn(body) : [];
    const instructions = this.instructionsIn(own).length + Math.max(1, pointers) + 1;
    const { longest, recurrence } = this.pathsOf(own);
    // In order, what the other instructions cannot cover of the longest path is lost, unless the loop is pipelined.
    const waits = window > 0 ? 0 : Math.max(0, longest - instructions) / 2;
    const { added = 0, branches = 0 } = this.conversions?.get(place) ?? {};
    const branching = (branches - added) / width + (branches * arch.core.mispredictCycles) / 8;
    // Each of several parts finds its own pointers, and takes the scalars over from the one before.
    const handOver = parts.length > 1 ? 2 * (pointers + carried.length) : 0;
    const conditions = new Set(body.flatMap(({ when }) => when.map(({ key }) => key))).size;
    const direct = statementsIn(body.filter(({ kind }) => kind === "run"));
    const spills = spillsIn(direct, fusionsIn(direct, this.uses), pointers + conditions, arch.core.registers);
    const outside = [...before, ...after];
    const profile = {
      setUp: (pointers + 2 + handOver + outside.filter(isLocated).length / 4) / width + this.throughputOf(outside),
      overhead: (Math.max(1, pointers) + 1 + SPILL * spills) / width + waits + branching,
      recurrence: branches > 0 ? 0 : recurrence,
      instructions,
      isSteered: isSteered(body, counter),
    };
    this.profiles.set(part, profile);
    return profile;
  }

  private instructionsIn(statements: readonly Statement[]): Statement[] {
    const fused = new Set(fusionsIn(statements, this.uses).values());
    return statements.filter((each) => !isFree(each) && !fused.has(each));
  }

  private throughputOf(statements: readonly Statement[]): number {
    const known = this.costs.get(statements);
    if (known !== undefined) return known;
    const { width, floatUnits, memoryUnits, divideInterval } = this.target;
    const all = this.instructionsIn(statements);
    const count = (holds: (each: Statement) => boolean): number => all.filter(holds).length;
    const cycles = Math.max(
      all.length / width,
      count((each) => isLocated(each) || each.kind === "gather") / memoryUnits,
      count((each) => !isLocated(each) && !!each.to && isFloating(each.to)) / floatUnits,
      count((each) => each.kind === "compute" && /Divide|squareRoot/.test(each.operation.unit)) * divideInterval,
    );
    this.costs.set(statements, cycles);
    return cycles;
  }

  /** The longest path through one iteration, and what a second adds to the scalars that they pass on. */
  private pathsOf(statements: readonly Statement[]): { longest: number; recurrence: number } {
    const { stages, core } = this.target.arch;
    const fusions = fusionsIn(statements, this.uses);
    const fused = new Set(fusions.values());
    const latencies = statements.map((each) => {
      if (isFree(each) || fused.has(each)) return 0;
      if (each.kind === "compute") return fusions.has(each) ? stages.multiplyAdd : stages[each.operation.unit];
      return each.kind === "load" || each.kind === "gather" ? core.loadCycles : 1;
    });
    const ready = new Map<Operand | undefined, number>();
    const pass = (): number[] =>
      statements.map(({ to, operands }, at) => {
        const time = operands.reduce((latest, each) => Math.max(latest, ready.get(each) ?? 0), 0) + latencies[at];
        ready.set(to, time);
        return time;
      });
    const [once, twice] = [pass(), pass()];
    return {
      longest: Math.max(0, ...once),
      recurrence: Math.max(0, ...statements.map(({ to }, at) => (to?.isPhi ? twice[at] - once[at] : 0))),
    };
  }
}
