import type { ElementType, ValueType } from "../../fabric/isa/values.ts";
import type { Place } from "../diagnostic.ts";

/** The dependence graph in runs. Nothing in it grows with the length of a regular loop. */

/**
 * Where one operand comes from, from the time `first` to before `end`. At `first` it is `at`: the producer's time, an
 * address, a constant's low word, or the number of an input. Each later instance adds `stride`.
 */
export class Segment {
  kind: "run" | "memory" | "constant" | "input" = "constant";
  first = 0;
  end = 0;
  at = 0;
  stride = 0;
  /** For a run, with a stride of 0 or 1. */
  run: Run | undefined = undefined;
  result = 0;
  /** For memory. */
  element: ElementType = "i32";
  negated = false;
  /** A constant's high word. */
  high = 0;
  /** The reader is known to launch before the writer of the next value, so one place is enough. */
  ordered = false;

  constructor(fields?: Partial<Segment>) {
    if (fields) Object.assign(this, fields);
  }

  get length(): number {
    return this.end - this.first;
  }

  /** One value serves several instances. */
  get isStationary(): boolean {
    return this.stride === 0 && this.length > 1;
  }

  /** For a run: how many iterations after it is made a value is first used. */
  get lead(): number {
    return this.first - this.at;
  }

  valueAt(time: number): number {
    return this.at + this.stride * (time - this.first);
  }

  copy(): Segment {
    const copy = new Segment();
    copy.kind = this.kind;
    copy.first = this.first;
    copy.end = this.end;
    copy.at = this.at;
    copy.stride = this.stride;
    copy.run = this.run;
    copy.result = this.result;
    copy.element = this.element;
    copy.negated = this.negated;
    copy.high = this.high;
    copy.ordered = this.ordered;
    return copy;
  }

  /** From now on it is the first result of `run`, made at the time that it is used. */
  takeFrom(run: Run): void {
    Object.assign(this, {
      kind: "run",
      run,
      result: 0,
      at: this.first,
      stride: this.isStationary ? 0 : 1,
      negated: false,
    });
  }
}

/** Results that go to memory. */
export interface Output {
  result: number;
  first: number;
  end: number;
  element: ElementType;
  address: number;
  stride: number;
}

/** The instances of one statement in one cell, at consecutive times: what one instruction does. */
export interface Run {
  /** Its place in its list. */
  id: number;
  op: string;
  first: number;
  end: number;
  operands: Segment[][];
  outputs: Output[];
  cell: number[];
  /** The operand that its first instance only stores, for the others to use. */
  captures: number | undefined;
  /** The CE that holds it, once the array is cut. */
  part: number;
  place: Place;
  name: string | undefined;
}

export function newRun(
  id: number,
  op: string,
  { first, end }: { first: number; end: number },
  operands: Segment[][],
  { cell, part, place, name }: Pick<Run, "cell" | "part" | "place" | "name">,
): Run {
  return { id, op, first, end, operands, outputs: [], cell, captures: undefined, part, place, name };
}

/** Appends a run that serves another, in the same cell. */
export function addHelper(
  runs: Run[],
  owner: Run,
  op: string,
  span: { first: number; end: number },
  operands: Segment[][],
): Run {
  runs.push(newRun(runs.length, op, span, operands, owner));
  return runs[runs.length - 1];
}

/** An operand that is `run`'s result at each of these times, or `lead` before them. */
export function following(run: Run, result: number, first: number, end: number, lead = 0): Segment {
  return new Segment({ kind: "run", run, result, first, end, at: first - lead, stride: 1 });
}

/** Appends a run that counts through the values of a constant segment with a stride. */
export function addCounter(runs: Run[], owner: Run, type: ValueType, { first, end, at, stride, high }: Segment): Run {
  const start = (BigInt(high) << 32n) + BigInt(at >>> 0) - BigInt(stride);
  const [low, top] = [start, start >> 32n].map((word) => Number(BigInt.asIntN(32, word)));
  const before = new Segment({ first, end: first + 1, at: low, high: top });
  const counter = addHelper(runs, owner, `add.${type}`, { first, end }, [
    [before],
    [new Segment({ first, end, at: stride, high: stride >> 31 })],
  ]);
  if (end > first + 1) counter.operands[0].push(following(counter, 0, first + 1, end, 1));
  return counter;
}

/** Calls `visit` for each operand that comes from a run. */
export function forEachEdge(
  runs: readonly Run[],
  visit: (consumer: Run, segment: Segment, producer: Run) => void,
): void {
  for (const consumer of runs) {
    for (const segments of consumer.operands)
      for (const segment of segments) if (segment.run) visit(consumer, segment, segment.run);
  }
}
