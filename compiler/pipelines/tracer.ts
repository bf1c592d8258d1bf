import { Fault } from "../../fabric/isa/fault.ts";
import { Cells } from "../../fabric/isa/values.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { incoming, type Phi } from "../ir/ir.ts";
import type { StaticNests } from "../systolic/nest.ts";
import { REFERENCE, Source } from "../systolic/reference.ts";
import { Refusal } from "../systolic/refusal.ts";
import type { Area } from "../systolic/shadow.ts";
import { Walk, type WalkCode, type WalkStep } from "../systolic/walk-code.ts";
import { Liveness } from "./liveness.ts";
import { Path, type Surroundings } from "./path.ts";
import { Slopes } from "./slopes.ts";
import { advanced, type Operand, operand, Space, type Strip } from "./strip.ts";
import { regularLength, tiesOf } from "./ties.ts";

/** A loop whose iterations are taken a strip at a time. */
interface Pipeline {
  name: string;
  /** Its last step, and the branch's way back. */
  latch: number;
  again: number;
  /** The indices that it carries, each with the stride that it had last time. */
  indices: { register: number; from: number; wide: boolean; stride: number }[];
  carried: [register: number, from: number][];
}

/** The paths that begin with the decisions so far. */
class Fork {
  readonly branches: (Fork | undefined)[] = [undefined, undefined];
  /** By whether the loop ends, and whether it has repeated. */
  readonly paths: (Path | undefined)[] = [undefined, undefined, undefined, undefined];

  take(first: boolean): Fork {
    this.branches[Number(first)] ??= new Fork();
    return this.branches[Number(first)] as Fork;
  }
}

export interface Limits {
  iterations: number;
  strips: number;
  /** Tracing ends after this many iterations of the first loop. */
  rounds: number;
}

/** Follows the nests' index arithmetic, and turns them into strips. Its time grows with the strips, not with their lengths. */
export class Tracer {
  readonly around: Surroundings;
  /** By nest. */
  readonly iterations: number[];
  private readonly code: WalkCode;
  private readonly emit: (strip: Strip) => void;
  private readonly left: Limits;
  private readonly indices: Cells;
  private readonly slopes: Slopes;
  /** By register: where the value is that it holds. */
  private readonly held: Operand[] = [];
  /** By step: the paths that begin there, and the loop that does. */
  private readonly forks: (Fork | undefined)[] = [];
  private readonly pipelines: (Pipeline | undefined)[] = [];
  private nest = 0;

  /** What the last pass found: its steps on data, their operands, its fork, and for how many iterations all that holds. */
  private taken: number[] = [];
  private operands: Operand[] = [];
  private fork = new Fork();
  private hold = 1;
  /** The iterations of inner loops that it went through. */
  private unrolled = 0;
  private readonly varying: number[] = [];

  /** The loops inside the `pipelined` ones are unrolled. */
  constructor(nests: StaticNests, code: WalkCode, pipelined: ReadonlySet<Loop>, limits: Limits, emit: Tracer["emit"]) {
    this.code = code;
    this.emit = emit;
    this.left = { ...limits };
    this.iterations = code.stages.map(() => 0);
    this.indices = new Cells(code.indices.words.length / 2);
    this.indices.words.set(code.indices.words);
    this.slopes = new Slopes(this.indices.words);
    this.around = { code, liveness: new Liveness(code.steps), spaces: spacesOf(code), recipes: [], lists: [] };
    for (let at = 0; at < code.references.length; at += REFERENCE) {
      const [source, low, high] = code.references.subarray(at, at + REFERENCE);
      this.held.push(operand(source === Source.input ? "input" : "constant", undefined, low, 0, high));
    }
    this.forks[0] = new Fork();
    for (const loop of nests.flow.loops) {
      let outer = loop.parent;
      while (outer && !pipelined.has(outer)) outer = outer.parent;
      if (outer) continue;
      this.forks[code.startOf(loop.header)] = new Fork();
      if (pipelined.has(loop)) this.pipelines[code.startOf(loop.header)] = pipelineOf(loop, nests, code);
    }
  }

  /** Throws a Refusal. */
  trace(): void {
    const { stages, steps } = this.code;
    try {
      let at = 0;
      do {
        if (at === stages[0].start && --this.left.rounds < 0) return;
        if (at === stages[this.nest + 1]?.start) this.nest++;
        if (--this.left.strips < 0) throw new Refusal("it falls into too many pieces to follow", steps[at].place);
        const pipeline = this.pipelines[at];
        if (pipeline) at = this.repeat(at, pipeline);
        else at = this.straight(at);
      } while (at > 0);
    } catch (error) {
      if (error instanceof Refusal) error.stage = this.nest;
      throw error;
    }
  }

  private straight(start: number): number {
    this.forks[start] ??= new Fork();
    const next = this.pass(start, -1);
    this.iterations[this.nest] += Number(this.code.isHeader(start));
    this.issue(this.pathOf(next, undefined, 1), this.operands, 1);
    return next;
  }

  /** Returns the step on the loop's way back or out. */
  private repeat(start: number, pipeline: Pipeline): number {
    const { slopes } = this;
    const { words } = this.indices;
    const { latch, again, indices } = pipeline;
    const test = this.code.steps[latch];
    const next = (): number => (words[2 * test.a] !== 0 ? test.b : test.c);
    let length = 1;
    // The strides are guessed to be last time's, and then to be what the first iteration adds.
    for (let attempt = 0, proven = false; attempt < 2 && !proven; attempt++) {
      for (const { register, stride } of indices) slopes.set(register, stride, Infinity);
      this.pass(start, latch);
      length = next() === again ? Math.min(this.hold, slopes.decides(test.a) + 1) : 1;
      proven = true;
      for (const index of next() === again ? indices : []) {
        const { register, from, wide } = index;
        const stride = words[2 * from] - words[2 * register];
        proven &&= stride === index.stride && stride === slopes.strides[from];
        length = Math.min(length, wide && !(slopes.fits(register) && slopes.fits(from)) ? 1 : slopes.holds[from] + 1);
        index.stride = stride;
      }
      if (!proven) length = 1;
    }
    const { operands } = this;
    if (length > 1) length = regularLength(this.pathOf(again, pipeline, length).pairs, operands, length);
    this.left.iterations -= length;
    if (this.left.iterations < 0) throw new Refusal("the loop has too many iterations to follow", test.place);
    for (const { register, stride, wide } of indices) {
      slopes.set(register, 0, Infinity);
      words[2 * register] += stride * (length - 1);
      if (wide && length > 1) words[2 * register + 1] = words[2 * register] >> 31;
    }
    // The last iteration checks the bounds, and leaves the indices as they are after it.
    if (length > 1) this.pass(start, latch);
    for (const register of this.varying.splice(0)) slopes.set(register, 0, Infinity);
    this.iterations[this.nest] += length * (1 + this.unrolled);
    this.issue(this.pathOf(next(), pipeline, length), operands, length);
    return next();
  }

  private pathOf(next: number, pipeline: Pipeline | undefined, length: number): Path {
    const variant = 2 * Number(next === pipeline?.again) + Number(length > 1);
    const { paths } = this.fork;
    paths[variant] ??= new Path(this.around, {
      steps: this.taken,
      next,
      carried: length > 1 ? (pipeline?.carried ?? []) : [],
      nest: this.nest,
      along: pipeline?.name,
      place: this.code.stages[this.nest].axis.loop.header.place,
    });
    return paths[variant];
  }

  private issue({ entering, lists, recipes, leaving }: Path, operands: Operand[], length: number): void {
    for (const register of entering) operands.push(this.held[register]);
    for (const list of lists) operands.push(operand("memory", list, list.length++));
    for (const recipe of recipes) this.emit({ recipe, length, operands, ties: tiesOf(recipe, operands, length) });
    for (const [register, slot] of leaving) this.held[register] = advanced(operands[slot], length - 1, 0);
  }

  /** Runs the indices from a step to `last`, or else to the next loop. Returns the step that follows; 0 at the end. */
  private pass(start: number, last: number): number {
    const { indices, slopes, code } = this;
    const { words } = indices;
    const repeats = last >= 0;
    this.taken = [];
    this.operands = [];
    this.fork = this.forks[start] as Fork;
    this.hold = Infinity;
    this.unrolled = 0;
    let step = code.steps[start];
    try {
      for (let at = start; at !== last; ) {
        step = code.steps[at++];
        const { does, r, a } = step;
        if (does === Walk.evaluate && step.operation) {
          step.operation.evaluate(indices, r, a, step.b, step.c);
          if (!repeats) continue;
          slopes.follow(step, step.operation);
          this.varying.push(r);
          if (step.operation.faults) this.hold = Math.min(this.hold, slopes.holds[r]);
        } else if (does === Walk.copyIndex) {
          indices.copy(r, a);
          if (!repeats) continue;
          slopes.set(r, slopes.strides[a], slopes.holds[a]);
          this.varying.push(r);
        } else if (does === Walk.jump || does === Walk.stop) {
          at = step.b;
          if (at === 0 || (code.isHeader(at) && this.forks[at])) return at;
          this.unrolled += Number(code.isHeader(at));
        } else if (does === Walk.branch) at = this.decide(a) ? step.b : step.c;
        else {
          this.taken.push(does === Walk.choose && !this.decide(a) ? ~(at - 1) : at - 1);
          if (step.area) this.operands.push(this.access(step, step.area));
          if (does !== Walk.count) continue;
          this.operands.push(operand("constant", undefined, words[2 * r], slopes.strides[r], words[2 * r + 1] & a));
          this.hold = Math.min(this.hold, slopes.holds[r]);
        }
      }
    } catch (error) {
      throw error instanceof Fault ? new Refusal(error.message, step.place) : error;
    }
    return last;
  }

  private decide(register: number): boolean {
    const first = this.indices.words[2 * register] !== 0;
    this.fork = this.fork.take(first);
    this.hold = Math.min(this.hold, this.slopes.decides(register));
    return first;
  }

  private access({ a, place }: WalkStep, area: Area): Operand {
    const stride = this.slopes.strides[a] / area.bytes;
    const regular = Number.isInteger(stride);
    this.hold = Math.min(this.hold, regular ? this.slopes.holds[a] : 1);
    const index = area.checkedIndexOf(this.indices.words[2 * a], place);
    return operand("memory", this.around.spaces.get(area), index, regular ? stride : 0);
  }
}

function spacesOf({ areas, stages, steps }: WalkCode): Map<Area, Space> {
  const stored = new Set(steps.flatMap(({ does, area }) => (does === Walk.store ? (area ?? []) : [])));
  const shared = [...stored].find((area) => areas.some((other) => area.overlaps(other)));
  if (shared) {
    const error = new Refusal(`'${shared.object.name}' shares its memory with another local array`);
    throw stages.length > 1
      ? Object.assign(error, { stage: stages.findIndex((each) => each.stored.has(shared)) })
      : error;
  }
  return new Map(areas.map((area) => [area, new Space(area.element, area.object, stored.has(area))]));
}

function pipelineOf(loop: Loop, { axes, indexSlice, dataSlice, counters }: StaticNests, code: WalkCode): Pipeline {
  const { header, latches } = loop;
  const latch = code.steps.findIndex(({ does }, at) => does === Walk.branch && at >= code.startOf(latches[0]));
  const registersOf = (phi: Phi): [number, number] => [code.register(phi), code.register(incoming(phi, latches[0]))];
  return {
    name: axes.get(loop)?.name ?? "",
    latch,
    again: latches[0].targets[0] === header ? code.steps[latch].b : code.steps[latch].c,
    indices: header.phis
      .filter((phi) => indexSlice.has(phi))
      .map((phi) => {
        const [register, from] = registersOf(phi);
        return { register, from, wide: phi.type === "i64", stride: 0 };
      }),
    carried: header.phis.filter((phi) => dataSlice.has(phi) && !counters.has(phi)).map(registersOf),
  };
}
