import { Fault } from "../../fabric/isa/fault.ts";
import { type Application, Sequence } from "../../fabric/isa/fuse.ts";
import type { Evaluate } from "../../fabric/isa/operations.ts";
import { Cells } from "../../fabric/isa/values.ts";
import type { Place } from "../diagnostic.ts";
import { REFERENCE, Source } from "./reference.ts";
import { Refusal } from "./refusal.ts";
import type { Area } from "./shadow.ts";
import { type Issue, type Stage, Walk, type WalkCode, type WalkStep } from "./walk-code.ts";

/** Is told of each instance of a statement, and sets the references of its results. */
export interface Observer {
  issue(issue: Issue, walker: Walker): void;
}

/** The steps from one that is jumped to, and the jump, branch or stop that ends them. */
class Stretch extends Sequence {
  readonly ending: WalkStep;

  constructor(steps: Application[], ending: WalkStep) {
    super(steps);
    this.ending = ending;
  }
}

const NOBODY: Observer = { issue: () => {} };

/** Walks the iteration space in the order of the source, and so finds each operand's exact origin. */
export class Walker {
  readonly indices: Cells;
  readonly references: Int32Array;
  jumps = 0;
  private readonly steps: WalkStep[];
  /** By the step that each begins with. */
  private readonly stretches: (Stretch | undefined)[];
  private readonly maxJumps: number;
  private observer = NOBODY;

  constructor(code: WalkCode, maxJumps: number) {
    this.steps = code.steps;
    this.stretches = this.steps.map(() => undefined);
    this.maxJumps = maxJumps;
    this.indices = new Cells(code.indices.words.length / 2);
    this.indices.words.set(code.indices.words);
    this.references = code.references.slice();
    this.walk(0, NOBODY);
  }

  /** The point's coordinate on one of the statement's axes. */
  coordinate({ steps, counters }: Issue, axis: number): number {
    const step = steps[axis];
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
    const { stretches, indices } = this;
    const { words } = indices;
    this.observer = observer;
    for (let next = start; ; ) {
      const stretch = stretches[next] ?? this.stretchAt(next);
      const { does, a, b, c, place } = stretch.ending;
      if (stretch.steps.length > 0) stretch.run(indices);
      if (does === Walk.stop) break;
      if (does === Walk.jump && ++this.jumps > this.maxJumps)
        throw new Refusal("the loop has too many iterations to follow", place);
      next = does === Walk.jump || words[2 * a] !== 0 ? b : c;
    }
    this.observer = NOBODY;
  }

  private stretchAt(start: number): Stretch {
    const applications: Application[] = [];
    for (let at = start; ; at++) {
      const step = this.steps[at];
      const { r, a, b, c } = step;
      const evaluate = this.meaningOf(step);
      if (evaluate) applications.push({ evaluate, r, a, b, c });
      else {
        this.stretches[start] = new Stretch(applications, step);
        return this.stretches[start];
      }
    }
  }

  /** Undefined for a step that ends a stretch. */
  private meaningOf({ does, operation, area, issue, place }: WalkStep): Evaluate | undefined {
    const { references } = this;
    if (operation) return operation.faults ? refusing(operation.evaluate, place) : operation.evaluate;
    if (area && does === Walk.load) return (indices, r, a) => this.load(r, area, indices.i32(a), place);
    if (area) return (indices, _, a, b) => this.store(b, area, indices.i32(a), place);
    if (issue && does === Walk.negate) return (_, r, a) => this.negate(r, a) || this.observer.issue(issue, this);
    if (issue) return () => this.observer.issue(issue, this);
    switch (does) {
      case Walk.copyIndex:
        return (indices, r, a) => indices.copy(r, a);
      case Walk.copy:
        return (_, r, a) => this.copy(r, references, REFERENCE * a);
      case Walk.count:
        return ({ words }, r, a) => this.set(r, Source.constant, words[2 * r], words[2 * r + 1] & a);
      case Walk.choose:
        return (indices, r, a, b, c) => this.copy(r, references, REFERENCE * (indices.i32(a) !== 0 ? b : c));
      default:
        return undefined;
    }
  }

  private copy(register: number, from: Int32Array, at: number): void {
    this.set(register, from[at], from[at + 1], from[at + 2]);
  }

  private negate(r: number, a: number): boolean {
    const source = this.references[REFERENCE * a];
    if (source !== Source.memory && source !== Source.negated) return false;
    this.copy(r, this.references, REFERENCE * a);
    this.references[REFERENCE * r] = source === Source.memory ? Source.negated : Source.memory;
    return true;
  }

  private load(register: number, area: Area, address: number, place: Place | undefined): void {
    const at = REFERENCE * area.checkedIndexOf(address, place);
    if (area.shadow[at] === Source.untouched) this.set(register, Source.memory, address, area.id);
    else this.copy(register, area.shadow, at);
  }

  private store(register: number, area: Area, address: number, place: Place | undefined): void {
    const { references } = this;
    const { shadow } = area;
    const index = area.checkedIndexOf(address, place);
    const at = REFERENCE * index;
    const from = REFERENCE * register;
    shadow[at] = references[from];
    shadow[at + 1] = references[from + 1];
    shadow[at + 2] = references[from + 2];
    if (index < area.low) area.low = index;
    if (index >= area.high) area.high = index + 1;
    area.storedAt = this.jumps;
  }
}

function refusing(evaluate: Evaluate, place: Place | undefined): Evaluate {
  return (indices, r, a, b, c) => {
    try {
      evaluate(indices, r, a, b, c);
    } catch (error) {
      throw error instanceof Fault ? new Refusal(error.message, place) : error;
    }
  };
}
