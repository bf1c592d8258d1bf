import type { Architecture } from "../../fabric/arch/schema.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { linearOf } from "../analysis/linear.ts";
import type { Builder } from "../ir/builder.ts";
import { type Block, constant, forgetPredecessors, renamePredecessor, type Value } from "../ir/ir.ts";
import type { Edge } from "../loops/outline.ts";
import type { Counting } from "./counting.ts";
import type { Seat } from "./encode.ts";
import { LaneLoop } from "./lane-loop.ts";
import { loadEarly } from "./shorten.ts";

export type Shape = Pick<Seat, "lanes" | "contexts">;

export interface Launch {
  /** By lane and context: what the lane loop wants. */
  results: Value[][];
  /** In order, each with a test that tells it from those after it. */
  exits: { to: Block; test: { value: Value; when: boolean } | boolean }[];
}

/** What the ordinary code around the lanes is written with. It stands before the nest's loop. */
export interface Writer {
  b: Builder;
  shape: Shape;
  launch(lane: LaneLoop): Launch;
  /** Names a loop that it has written, which is to run on lanes too. */
  addLoop(header: Block): void;
}

/** A way to share a loop's iterations among lanes. */
export interface Division {
  /** Those that are launched, the longest first. All have the same number of lanes. */
  loops: LaneLoop[];
  /** The iterations that are shared out, as expected. With none, the one lane runs them all. */
  tasks: number | undefined;
  /** Loops of the nest whose iterations are tasks too, and no loops of a lane. */
  collapsed: Loop[];
  mostLanes: number;
  /** Whether several tasks may take turns in a lane. */
  interleaves: boolean;
  launches: number;
  /** Cycles of what is written around the launches. */
  overhead(shape: Shape): number;
  /** For the report. */
  note: string;

  isReassociated?: boolean;
  write(writer: Writer): void;
}

/** The values of a loop that are used after it. */
export function liveOutOf(loop: Loop, { flow, homes }: Counting): Value[] {
  const after = flow.order.filter((block) => !flow.contains(loop, block));
  const used = after.flatMap(({ phis, instructions, operand }) => [
    ...[...phis, ...instructions].flatMap(({ operands }) => operands),
    ...(operand ? [operand] : []),
  ]);
  return [...new Set(used)].filter((value) => flow.contains(loop, homes.get(value)));
}

/** Goes where an exit of the loop went. */
export function leaveBy(b: Builder, { from, to }: Edge): void {
  renamePredecessor(to, from, b.block);
  b.end([to]);
}

export function replace(value: Value, by: Value): void {
  if (value.kind !== "constant") value.replacement = by;
}

/** Drops a branch's other edge. */
export function alwaysTake(block: Block, to: Block): void {
  for (const other of block.targets) if (other !== to) forgetPredecessors(other, (source) => source === block);
  Object.assign(block, { targets: [to], operand: undefined });
}

/** One lane runs the whole loop, in the order of the source. */
export function undivided(loop: Loop, counting: Counting, arch: Architecture, why: string): Division {
  const lane = new LaneLoop(counting, loop);
  const liveOut = liveOutOf(loop, counting);
  lane.wanted.push(...liveOut.map(lane.copyOf));
  for (const phi of loop.header.phis) {
    const counter = counting.counterOf(phi, loop);
    if (counter)
      lane.counters.set(lane.copyOf(phi), { start: () => linearOf(counter.start), step: () => counter.step });
  }
  lane.rebuildAddresses(arch);
  loadEarly(lane);
  return {
    loops: [lane],
    tasks: undefined,
    collapsed: [],
    mostLanes: 1,
    interleaves: false,
    launches: 1,
    overhead: () => 0,
    note: why,
    write({ b, launch }) {
      const {
        results: [values],
        exits,
      } = launch(lane);
      for (const [at, value] of liveOut.entries()) replace(value, values[at]);
      for (const { to, test } of exits) {
        const [way, rest] = [b.newBlock(), b.newBlock()];
        const { value, when } = typeof test === "boolean" ? { value: constant("i32", 1), when: test } : test;
        b.end(when ? [way, rest] : [rest, way], value);
        b.block = way;
        leaveBy(b, lane.exits.get(to) as Edge);
        b.block = rest;
      }
    },
  };
}
