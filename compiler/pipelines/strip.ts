import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { ELEMENTS, type ElementType, type ValueType } from "../../fabric/isa/values.ts";
import type { Place } from "../diagnostic.ts";

/** A strip is some consecutive iterations of a loop that take one path, and whose addresses move by constant strides. */

/** An array; or, without an `object`, the workspace's list of the values that one place hands to later strips. */
export class Space {
  readonly object: MemoryObject | undefined;
  readonly element: ElementType;
  readonly bytes: number;
  /** Whether any strip stores to it. */
  readonly changes: boolean;
  /** A list grows as the nest is traced, and gets its address afterwards. */
  address: number;
  length: number;

  constructor(element: ElementType, object: MemoryObject | undefined, changes: boolean) {
    this.object = object;
    this.element = element;
    this.bytes = ELEMENTS[element].bytes;
    this.changes = changes;
    this.address = object?.address ?? 0;
    this.length = Math.floor((object?.bytes ?? 0) / this.bytes);
  }
}

/** At first it is `at`: an element of `space`, a constant's low word, or the number of an input. Each iteration adds `stride`. */
export interface Operand {
  readonly kind: "memory" | "constant" | "input";
  readonly space: Space | undefined;
  readonly at: number;
  readonly stride: number;
  /** A constant's high word. One that has a stride fits in 32 bits. */
  readonly high: number;
}

export function operand(kind: Operand["kind"], space: Space | undefined, at: number, stride = 0, high = 0): Operand {
  return { kind, space, at, stride, high };
}

/** The operand from `steps` iterations on, with a new stride. */
export function advanced({ kind, space, at, stride: old, high }: Operand, steps: number, stride = old): Operand {
  const moved = at + old * steps;
  return operand(kind, space, moved, stride, kind === "constant" && moved !== at ? moved >> 31 : high);
}

/** What must be added to one operand to give the other, if anything can. */
export function stepBetween(from: Operand, to: Operand, type: ValueType): number | undefined {
  if (from.kind !== to.kind || from.space !== to.space) return undefined;
  if (from.at === to.at && from.high === to.high) return 0;
  const counts = type === "i32" || (type === "i64" && from.high === from.at >> 31 && to.high === to.at >> 31);
  const step = to.at - from.at;
  return (from.kind === "memory" || (from.kind === "constant" && counts)) && step === (step | 0) ? step : undefined;
}

/** Where a value enters or leaves a strip's body. */
export interface Port {
  kind: "port";
  role: "load" | "store" | "value";
  type: ValueType;
  /** Its place among a strip's operands. Accesses are numbered in the order of the source. */
  slot: number;
  /** Of an access. */
  space: Space | undefined;
  /** What a store stores; or, for a value that the loop carries, what it is in the next iteration. */
  value: Term | undefined;
  place: Place;
  name: string | undefined;
}

export interface Step {
  op: string;
  operands: Term[];
  /** The array that a lookup reads. */
  table: Space | undefined;
  place: Place;
  name: string | undefined;
}

export type Term = Port | { kind: "result"; step: Step; result: number };

/** Two accesses to one array. */
export type Pair = [store: Port, other: Port];

/** What each iteration of a strip does. */
export interface Recipe {
  id: number;
  /** The outermost loop that it belongs to, by its place in the sequence. */
  nest: number;
  /** The counter of the loop, if it is a loop's body. */
  along: string | undefined;
  ports: Port[];
  pairs: Pair[];
  operations: number;
  /** It reads an array at a subscript that is data. */
  looksUp: boolean;
}

export interface Strip {
  recipe: Recipe;
  length: number;
  /** By the ports' slots. */
  operands: Operand[];
  ties: Ties;
}

/** How the iterations of a strip depend on each other. */
export interface Ties {
  key: string;
  /** Ports that take what `term` was, `distance` iterations before. Until then they take their own operands. */
  links: Map<Port, { term: Term; distance: number }>;
  /** Stores that a later one of the same iteration replaces. */
  replaced: Set<Port>;
  /** Each load must come before its store, which replaces what it reads. */
  races: Pair[];
  /** The iterations cannot be spread over several lanes. */
  serial: boolean;
}
