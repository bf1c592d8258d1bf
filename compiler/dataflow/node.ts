import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import type { ValueType } from "../../fabric/isa/values.ts";
import type { Affine } from "../affine/affine.ts";
import type { Value } from "../ir/ir.ts";
import type { Addresses, Run, Store } from "./run.ts";
import type { Window } from "./window.ts";

/** A tile's runs on their way to becoming instructions. Every window here is in the chain's iterations. */

export interface Target {
  arch: Architecture;
  isa: InstructionSet;
}

/** Values that an instruction may read from the scratchpad. */
export const MAX_SCRATCHPAD_OPERANDS = 3;

/** A stream's share in filling a ring. */
export interface Tap extends Addresses {
  window: Window;
  lead: number;
}

/** Where values wait in a CE. */
export interface Ring {
  part: number;
  /** Among those of its part. */
  index: number;
  type: ValueType;
  size: number;
  /** It holds one value for good. */
  kept: boolean;
  table: MemoryObject | undefined;
  /** No other operand may share it. */
  exclusive: boolean;
  inScratchpad: boolean;
  readers: Node[];
  /** The instructions that fill it. */
  senders: Node[];
  taps: Tap[];
  /** The launcher's value, for the first iteration of its window. */
  initial: { value: Value | Affine; window: Window } | undefined;
}

/** Where an operand is in some iterations. */
export interface Use {
  window: Window;
  ring: Ring;
  delay: number;
  negated: boolean;
}

/** What gets a result in the iterations of `window`: a ring; or else an output of the HyperOp, or a port. */
export interface Taker {
  result: number;
  window: Window;
  ring: Ring | undefined;
  /** The value is for so many iterations later. */
  lead: number;
  /** Nothing else fills the ring, so it may be sent more than it needs. */
  isSole: boolean;
  output: number | undefined;
  port: number;
}

export function ringTaker(result: number, window: Window, ring: Ring, lead: number, isSole: boolean): Taker {
  return { result, window, ring, lead, isSole, output: undefined, port: -1 };
}

/** Iterations in which an instruction stays the same. Each taker has the conditions that remain. */
export interface Phase {
  node: Node;
  window: Window;
  op: string;
  uses: Use[];
  takers: { taker: Taker; when: readonly Affine[] }[];
}

export interface Node {
  /** The run that it is, or whose results it passes on. */
  run: Run;
  op: string;
  part: number;
  windows: Window[];
  /** By operand. */
  uses: Use[][];
  takers: Taker[];
  phases: Phase[];
  /** The length of the path that it begins within an iteration. */
  height: number;
}

/** One CE. */
export interface Part {
  nodes: Node[];
  rings: Ring[];
  /** By port. */
  ports: Store[][];
  /** Last values that stay in the scratchpad until the loop ends. */
  drains: { store: Store; ring: Ring }[];
}

export function addRing(part: Part, number: number, type: ValueType, fields: Partial<Ring>): Ring {
  const ring: Ring = {
    part: number,
    index: part.rings.length,
    type,
    size: 1,
    kept: fields.kept ?? false,
    table: fields.table,
    exclusive: fields.exclusive ?? false,
    inScratchpad: false,
    readers: [],
    senders: [],
    taps: [],
    initial: undefined,
  };
  part.rings.push(ring);
  return ring;
}

/** Each result can be written once to the CE's own scratchpad, and the rest are sent. Memory answers a load by a packet. */
export function splitTakers({ node, op, takers }: Phase): { writes: Phase["takers"]; sends: Phase["takers"] } {
  const writes: Phase["takers"] = [];
  const sends: Phase["takers"] = [];
  for (const each of takers) {
    const { ring, result } = each.taker;
    const isOwn = ring?.part === node.part && ring.inScratchpad && !op.startsWith("load.");
    (isOwn && !writes.some(({ taker }) => taker.result === result) ? writes : sends).push(each);
  }
  return { writes, sends };
}
