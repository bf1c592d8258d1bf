import type { MemoryObject } from "../../fabric/isa/memory.ts";
import type { ElementType } from "../../fabric/isa/values.ts";
import { Affine } from "../affine/affine.ts";
import { negation } from "../affine/polyhedron.ts";
import type { Place } from "../diagnostic.ts";
import type { Value } from "../ir/ir.ts";
import { onlyIteration, type Window, type Windows } from "./window.ts";

/** One tile as a dataflow graph. Nothing in it grows with the length of a loop, or with the number of tiles. */

/** The word for time t is at `base` + t `stride`. */
export interface Addresses {
  element: ElementType;
  base: Affine;
  stride: Affine;
}

export type Supply =
  /** Made `lead` before it is used. */
  | { kind: "run"; run: Run; result: number; lead: number }
  /** Made once, at `time`. */
  | { kind: "held"; run: Run; result: number; time: Affine }
  | ({ kind: "memory" } & Addresses)
  /** From the launcher. */
  | { kind: "value"; value: Value | Affine };

/** Where an operand comes from at some times. The instruction may take in its negative. */
export type Segment = Supply & { window: Window; negated?: boolean };

export type FromMemory = Extract<Segment, { kind: "memory" }>;

/** How many iterations its addresses are ahead of the start of their line. */
export function stepsOf({ base, stride }: Addresses): number {
  return stride.isConstant && stride.constant !== 0 ? Math.floor(base.constant / stride.constant) : 0;
}

/** Equal for addresses that follow one another along a line. */
export function lineOf(addresses: Addresses): string {
  const { element, base, stride } = addresses;
  return `${element} ${stride.key} ${base.linearKey} ${base.constant - stride.constant * stepsOf(addresses)}`;
}

export interface Store extends Addresses {
  result: number;
  window: Window;
  /** In place of memory, it is this output of the HyperOp. */
  output?: number;
}

/** The instances of one statement in one cell: what one instruction does. */
export interface Run {
  /** Its place in its list. */
  id: number;
  op: string;
  cell: readonly number[];
  /** They do not overlap. */
  windows: Window[];
  operands: Segment[][];
  stores: Store[];
  /** The array that it looks up in the scratchpad. */
  table: MemoryObject | undefined;
  place: Place;
  name: string | undefined;
}

export interface Dataflow {
  runs: Run[];
  windows: Windows;
}

/** A run that serves another, in the same cell. */
export function helperOf({ cell, place, name }: Run, op: string, window: Window, operands: Segment[][]): Run {
  return { id: 0, op, cell, windows: [window], operands, stores: [], table: undefined, place, name };
}

export function following(run: Run, window: Window, result = 0): Segment {
  return { kind: "run", run, result, lead: 0, window };
}

/** Runs that count through `base` + t `stride`, and an operand that takes that. There is one for each way to begin. */
export function counterOf(
  owner: Run,
  window: Window,
  base: Affine,
  stride: Affine,
  windows: Windows,
): { runs: Run[]; segments: Segment[] } {
  const only = onlyIteration(window);
  if (only || stride.equals(Affine.ZERO))
    return { runs: [], segments: [{ kind: "value", value: base.plus(stride.times(only ?? 0)), window }] };
  const runs = window.first.flatMap((first, at) => {
    const isGreatest = window.first.map((other, index) =>
      index < at ? negation(other.minus(first)) : first.minus(other),
    );
    const own = windows.of([first], window.end, [...window.when, ...isGreatest]);
    const start = own && windows.of([first], [first.plus(1), ...own.end], own.when);
    if (!own || !start) return [];
    const run = helperOf(owner, "add.i32", own, [
      [{ kind: "value", value: base.plus(stride.times(first.minus(1))), window: start }],
      [{ kind: "value", value: stride, window: own }],
    ]);
    const rest = windows.of([first.plus(1)], own.end, own.when);
    if (rest) run.operands[0].push({ kind: "run", run, result: 0, lead: 1, window: rest });
    return run;
  });
  return { runs, segments: runs.map((run) => following(run, run.windows[0])) };
}

/** Calls `visit` for each part of an operand that comes from a run. */
export function forEachEdge(
  runs: readonly Run[],
  visit: (consumer: Run, segment: Extract<Segment, { run: Run }>) => void,
): void {
  for (const consumer of runs) {
    for (const segments of consumer.operands)
      for (const segment of segments) if ("run" in segment) visit(consumer, segment);
  }
}
