import type { Run } from "./graph.ts";
import { REFERENCE } from "./reference.ts";
import type { Walker } from "./walk.ts";
import type { Issue } from "./walk-code.ts";

/** A run's record. Its axes' coordinates follow, and then a Next for each operand. */
enum Head {
  /** The record of the run that came after it last time, as loops repeat themselves; or 0. */
  successor,
  run,
  /** Instances that were foreseen, and have yet to be added to the run. */
  foreseen,
  coordinates,
}

/** An operand's last reference, and what each instance adds to its second word. */
enum Next {
  source,
  first,
  second,
  stride,
  length,
}

const NO_SOURCE = -1;

/**
 * What the next instance of each run of one statement will be, if the run goes on as it has. Nearly all do, and are only
 * counted here, in a table that the walk reads from end to end; the runs and their segments lie all over the host's memory.
 */
export class Forecasts {
  private words = new Int32Array(256);
  private used = 1;
  private last = 0;
  private readonly records = new Map<Run, number>();
  private readonly issue: Issue;
  /** Which of the statement's axes is time, or -1. */
  private readonly time: number;

  constructor(issue: Issue, time: number) {
    this.issue = issue;
    this.time = time;
  }

  /** If the walk's instance is the one foreseen, counts it and returns the id of its run. Else -1. */
  match(walker: Walker): number {
    const { words, issue } = this;
    const { references } = walker;
    const { inputs, counters } = issue;
    const record = words[this.last + Head.successor];
    if (record === 0) return -1;
    const coordinates = record + Head.coordinates;
    const operands = coordinates + counters.length;
    for (let axis = 0; axis < counters.length; axis++)
      if (words[coordinates + axis] !== walker.coordinate(issue, axis)) return -1;
    for (let operand = 0, at = operands; operand < inputs.length; operand++, at += Next.length) {
      const from = REFERENCE * inputs[operand];
      const first = references[from + 1];
      if (words[at + Next.source] !== references[from] || words[at + Next.second] !== references[from + 2]) return -1;
      // A 64-bit count would carry where its low word changes sign.
      if (words[at + Next.first] + words[at + Next.stride] !== first || (words[at + Next.first] ^ first) < 0) return -1;
    }
    for (let operand = 0, at = operands; operand < inputs.length; operand++, at += Next.length)
      words[at + Next.first] += words[at + Next.stride];
    words[coordinates + this.time]++;
    words[record + Head.foreseen]++;
    this.last = record;
    return words[record + Head.run];
  }

  /** Adds to a run the instances that were counted for it. */
  settle(run: Run): void {
    const record = this.records.get(run);
    const foreseen = record === undefined ? 0 : this.words[record + Head.foreseen];
    if (record === undefined || foreseen === 0) return;
    this.words[record + Head.foreseen] = 0;
    run.end += foreseen;
    for (const segments of run.operands) segments[segments.length - 1].end += foreseen;
  }

  settleAll(): void {
    for (const run of this.records.keys()) this.settle(run);
  }

  /** The walk's instance has been added to this run. */
  note(run: Run, walker: Walker): void {
    const { issue, time } = this;
    const { inputs, counters } = issue;
    if (time < 0) return;
    const record = this.records.get(run) ?? this.open(run);
    const { words } = this;
    words[this.last + Head.successor] = record;
    this.last = record;
    let at = record + Head.coordinates;
    for (let axis = 0; axis < counters.length; axis++)
      words[at++] = walker.coordinate(issue, axis) + Number(axis === time);
    for (let operand = 0; operand < inputs.length; operand++, at += Next.length) {
      const segments = run.operands[operand];
      const { length, stride } = segments[segments.length - 1];
      const from = REFERENCE * inputs[operand];
      // A segment has no stride until its second instance.
      words[at + Next.source] = length > 1 ? walker.references[from] : NO_SOURCE;
      words[at + Next.first] = walker.references[from + 1];
      words[at + Next.second] = walker.references[from + 2];
      words[at + Next.stride] = stride;
    }
  }

  private open(run: Run): number {
    const record = this.used;
    this.used += Head.coordinates + this.issue.counters.length + Next.length * this.issue.inputs.length;
    if (this.used > this.words.length) {
      const words = new Int32Array(2 * this.used);
      words.set(this.words);
      this.words = words;
    }
    this.words[record + Head.run] = run.id;
    this.records.set(run, record);
    return record;
  }
}
