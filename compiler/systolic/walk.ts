import { Fault } from "../../fabric/isa/fault.ts";
import { type Application, fuse, HOT_RUNS } from "../../fabric/isa/fuse.ts";
import { Cells } from "../../fabric/isa/values.ts";
import { REFERENCE, Source } from "./reference.ts";
import { Refusal } from "./refusal.ts";
import type { Area } from "./shadow.ts";
import { type Issue, type Stage, Walk, type WalkCode, type WalkStep } from "./walk-code.ts";

/** Is told of each instance of a statement, and sets the references of its results. */
export interface Observer {
  issue(issue: Issue, walker: Walker): void;
}

/** Steps of the index slice that cannot fault, and come one after another. */
interface Stretch {
  applications: Application[];
  runs: number;
  fused: (() => void) | undefined;
}

function isPure({ does, operation }: WalkStep): boolean {
  return does === Walk.evaluate && operation?.faults === false;
}

/** The steps with each block's arithmetic moved to its front, so that it can be fused. No block changes its place. */
function gathered(steps: readonly WalkStep[]): WalkStep[] {
  const order: WalkStep[] = [];
  let passed: WalkStep[] = [];
  for (const step of steps) {
    (isPure(step) ? order : passed).push(step);
    if (isPure(step) || step.does > Walk.stop) continue;
    order.push(...passed);
    passed = [];
  }
  return [...order, ...passed];
}

/** Walks the iteration space in the order of the source, and so finds each operand's exact origin. */
export class Walker {
  readonly indices: Cells;
  readonly references: Int32Array;
  jumps = 0;
  private readonly steps: WalkStep[];
  /** By the step that each begins with. */
  private readonly stretches: (Stretch | undefined)[];
  private readonly maxJumps: number;

  constructor(code: WalkCode, maxJumps: number) {
    this.steps = gathered(code.steps);
    this.stretches = this.steps.map(() => undefined);
    this.maxJumps = maxJumps;
    this.indices = new Cells(code.indices.words.length / 2);
    this.indices.words.set(code.indices.words);
    this.references = code.references.slice();
    this.walk(0, { issue: () => {} });
  }

  /** The point's coordinate on one of the statement's axes. */
  coordinate({ statement, counters }: Issue, axis: number): number {
    const { step } = statement.axes[axis];
    const value = this.indices.words[2 * counters[axis]];
    return step === 1 ? value : Math.floor(value / step) | 0;
  }

  set(register: number, source: number, first: number, second: number): void {
    const { references } = this;
    const at = REFERENCE * register;
    references[at] = source;
    references[at + 1] = first;
    references[at + 2] = second;
  }

  /** Returns what puts the walk back to the start of this stage. */
  save({ stored }: Stage): () => void {
    const [indices, references, { jumps }] = [this.indices.words.slice(), this.references.slice(), this];
    const areas = [...stored].map((area) => area.save());
    return () => {
      this.indices.words.set(indices);
      this.references.set(references);
      this.jumps = jumps;
      for (const restore of areas) restore();
    };
  }

  /** Runs from a step to the end of its stage. Throws a Refusal. */
  walk(start: number, observer: Observer): void {
    const { steps, indices, references } = this;
    const { words } = indices;
    let step = steps[start];
    try {
      for (let next = start; ; ) {
        step = steps[next++];
        switch (step.does) {
          case Walk.evaluate:
            next = this.evaluate(next - 1);
            break;
          case Walk.copyIndex:
            indices.copy(step.r, step.a);
            break;
          case Walk.jump:
            if (++this.jumps > this.maxJumps)
              throw new Refusal("the loop has too many iterations to follow", step.place);
            next = step.b;
            break;
          case Walk.branch:
            next = words[2 * step.a] !== 0 ? step.b : step.c;
            break;
          case Walk.copy:
            this.copy(step.r, references, REFERENCE * step.a);
            break;
          case Walk.count:
            this.set(step.r, Source.constant, words[2 * step.r], words[2 * step.r + 1] & step.a);
            break;
          case Walk.choose:
            this.copy(step.r, references, REFERENCE * (words[2 * step.a] !== 0 ? step.b : step.c));
            break;
          case Walk.load:
          case Walk.store:
            if (step.area) this.access(step, step.area, words[2 * step.a]);
            break;
          case Walk.negate:
          case Walk.issue:
            if (step.issue && !(step.does === Walk.negate && this.negate(step))) observer.issue(step.issue, this);
            break;
          default:
            return;
        }
      }
    } catch (error) {
      throw error instanceof Fault ? new Refusal(error.message, step.place) : error;
    }
  }

  /** Returns the step after the stretch that begins at this one. */
  private evaluate(first: number): number {
    const stretch = this.stretches[first] ?? this.stretchAt(first);
    const { applications, fused } = stretch;
    if (fused !== undefined) fused();
    else {
      for (const { evaluate, r, a, b, c } of applications) evaluate(this.indices, r, a, b, c);
      if (++stretch.runs === HOT_RUNS) stretch.fused = fuse(applications, this.indices);
    }
    return first + applications.length;
  }

  /** A step that can fault is alone in its stretch, and so takes the blame. */
  private stretchAt(first: number): Stretch {
    const { steps } = this;
    let end = first + 1;
    while (isPure(steps[first]) && isPure(steps[end])) end++;
    const applications = steps
      .slice(first, end)
      .flatMap(({ operation, r, a, b, c }) => (operation ? { evaluate: operation.evaluate, r, a, b, c } : []));
    this.stretches[first] = { applications, runs: 0, fused: undefined };
    return this.stretches[first];
  }

  private copy(register: number, from: Int32Array, at: number): void {
    this.set(register, from[at], from[at + 1], from[at + 2]);
  }

  private negate({ r, a }: WalkStep): boolean {
    const source = this.references[REFERENCE * a];
    if (source !== Source.memory && source !== Source.negated) return false;
    this.copy(r, this.references, REFERENCE * a);
    this.references[REFERENCE * r] = source === Source.memory ? Source.negated : Source.memory;
    return true;
  }

  private access(step: WalkStep, area: Area, address: number): void {
    const index = area.checkedIndexOf(address, step.place);
    const { shadow } = area;
    const at = REFERENCE * index;
    if (step.does === Walk.load) {
      if (shadow[at] === Source.untouched) this.set(step.r, Source.memory, address, area.id);
      else this.copy(step.r, shadow, at);
      return;
    }
    const { references } = this;
    const from = REFERENCE * step.b;
    shadow[at] = references[from];
    shadow[at + 1] = references[from + 1];
    shadow[at + 2] = references[from + 2];
    if (index < area.low) area.low = index;
    if (index >= area.high) area.high = index + 1;
    area.storedAt = this.jumps;
  }
}
