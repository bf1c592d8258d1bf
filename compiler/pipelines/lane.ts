import { wordsOf } from "../../fabric/isa/values.ts";
import type { Target } from "../systolic/modes.ts";
import { type Arrangement, arrange, deliveriesOf, isKept, isLoad, latencyOf, type Ring } from "./arrange.ts";
import { Body, type Choices, type Model, type Node, type Output, wordsIn } from "./body.ts";
import type { Port, Space } from "./strip.ts";

/** A lane runs one strip. This is its program, ready to be copied into CEs, with what it costs there. */

export interface LaneBuffer extends Ring {
  /** Among those of its part. */
  index: number;
  size: number;
  /** How many iterations after it is made a value is used. */
  lead: number;
}

export interface LaneSlot {
  node: Node;
  operands: LaneBuffer[];
  writes: LaneBuffer[];
  sends: LaneBuffer[];
  /** A last value that is still in the scratchpad when the loop ends has the buffer that holds it. */
  outputs: (Output & { holder: LaneBuffer | undefined })[];
}

/** One CE's share of a lane. */
export interface LanePart {
  buffers: LaneBuffer[];
  /** The most urgent first. */
  slots: LaneSlot[];
  /** Cycles of the Launch stage in each iteration, and packets sent. */
  launches: number;
  packets: number;
  /** Of the scratchpad, apart from tables. */
  words: number;
}

export interface Lane {
  parts: LanePart[];
  unroll: number;
  /** The same for lanes that differ only in the copy that runs the last iteration. */
  variant: string;
  /** The iterations that it takes beyond its strip's: one to fetch ahead, and one for each later stage. */
  overhang: number;
  /** The cycles of an iteration's longest path, and those that its recurrences need at least. */
  path: number;
  recurrence: number;
  /** It loads at subscripts that are data, this many times in a row. */
  gathers: number;
  /** Words in each iteration: from each port's streams, and to or from memory otherwise. */
  streamed: Map<Port, number>;
  otherWords: number;
  /** Words to and from memory once, and packets from the launcher. */
  onceWords: number;
  configuration: number;
  tables: Space[];
}

/** About what a value takes to the CE next door, and an acknowledgement back. */
const CROSSING = { value: 4, acknowledgement: 8 };

function bufferOf(ring: Ring, index: number, depth: number): LaneBuffer {
  const { type, from, result, distance, input, stage, part, readers } = ring;
  const lead = from ? distance + stage - from.stage : 1;
  // A place is free again once its iteration is over, which another CE or memory learns by the acknowledgement.
  const places = Math.max(lead + (from?.part === part ? 1 : depth), distance > 1 ? 1 + depth : 1);
  const isState = lead === 1 && readers.length === 1 && readers[0] === from;
  const size = isKept(ring) || isState ? 1 : places;
  // A spread with further fields would give each buffer a shape of its own in V8.
  return { type, from, result, distance, input, part, stage, readers, private: ring.private, index, lead, size };
}

function partsOf({ order, rings, parts }: Arrangement, target: Target): LanePart[] {
  const { ce } = target.arch;
  const all = [...new Set(rings.values())];
  const lists = Array.from({ length: parts }, (): LaneBuffer[] => []);
  const buffers = new Map(
    all.map((ring) => [
      ring,
      lists[ring.part][lists[ring.part].push(bufferOf(ring, lists[ring.part].length, ce.operandDepth)) - 1],
    ]),
  );
  const of = (list: (Ring | undefined)[]): LaneBuffer[] => list.flatMap((ring) => (ring && buffers.get(ring)) ?? []);
  const heights = new Map<Node | undefined, number>();
  for (const node of order.toReversed()) {
    const height = (heights.get(node) ?? 0) + latencyOf(node, target);
    heights.set(node, height);
    for (const { from, distance } of node.edges)
      if (distance === 0 && from?.stage === node.stage) heights.set(from, Math.max(heights.get(from) ?? 0, height));
  }
  const byUrgency = order.toSorted((a, b) => (heights.get(b) ?? 0) - (heights.get(a) ?? 0));
  const wordsFor = (list: readonly LaneBuffer[]): number => list.reduce((sum, { type }) => sum + wordsOf(type), 0);
  return lists.map((own, part) => {
    const slots = byUrgency
      .filter((node) => node.part === part)
      .map((node): LaneSlot => {
        const deliveries = deliveriesOf(node, all);
        const writes = of(deliveries.writes);
        const holderOf = ({ last, result }: Output): LaneBuffer | undefined =>
          writes.find((buffer) => last && buffer.result === result && buffer.size === 1);
        return {
          node,
          operands: of(node.edges.map((edge) => rings.get(edge))),
          writes,
          sends: of(deliveries.sends),
          outputs: node.outputs.map((output) => Object.assign({ holder: holderOf(output) }, output)),
        };
      });
    let [launches, packets] = [0, 0];
    for (const { node, operands, sends, outputs } of slots) {
      const read = wordsFor([...new Set(operands)].filter((buffer) => !buffer.private));
      launches += Math.max(target.isa.of(node.op).interval, Math.ceil(read / ce.scratchpadReads));
      packets += outputs.reduce((sum, { port, last }) => sum + (last ? 0 : wordsOf(port.type)), wordsFor(sends));
    }
    const words = own.reduce((sum, buffer) => sum + (buffer.private ? 0 : buffer.size * wordsOf(buffer.type)), 0);
    return { buffers: own, slots, launches, packets, words };
  });
}

/** Doss's bound: the least interval at which no cycle of the graph has more latency than its iterations allow. */
function recurrenceOf(order: readonly Node[], target: Target): number {
  const suffices = (interval: number): boolean => {
    const starts = new Map<Node, number>();
    const carried = order.filter(({ edges }) => edges.some(({ distance }) => distance > 0)).length;
    for (let round = 0; round <= carried + 1; round++) {
      let changed = false;
      for (const node of order) {
        for (const { from, distance } of node.edges) {
          const start = from ? (starts.get(from) ?? 0) + latencyOf(from, target) - interval * distance : 0;
          changed ||= start > (starts.get(node) ?? 0);
          starts.set(node, Math.max(start, starts.get(node) ?? 0));
        }
      }
      if (!changed) return true;
    }
    return false;
  };
  let [low, high] = [0, order.reduce((sum, node) => sum + latencyOf(node, target), 0)];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (suffices(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** CEs that only send forwards work on different iterations at once, so each has a path of its own. */
function pathOf({ order, parts }: Arrangement, target: Target): { path: number; gathers: number } {
  const coupled = order.some(({ edges, part }) => edges.some(({ from }) => from && from.part > part));
  const starts = new Map<Node, { time: number; gathers: number }>();
  const endOf = (from: Node, to: Node): number =>
    (starts.get(from)?.time ?? 0) + latencyOf(from, target) + (from.part === to.part ? 0 : CROSSING.value);
  const near = (a: Node, b: Node): boolean => coupled || a.part === b.part;
  for (const node of order) {
    const feeding = node.edges.flatMap(({ from, distance }) =>
      from?.stage === node.stage && distance === 0 && near(from, node) ? from : [],
    );
    const gathers = Math.max(0, ...feeding.map((from) => (starts.get(from)?.gathers ?? 0) + Number(isLoad(from))));
    starts.set(node, { time: Math.max(0, ...feeding.map((from) => endOf(from, node))), gathers });
  }
  let [path, gathers] = [0, 0];
  for (const [node, start] of starts) {
    gathers = Math.max(gathers, start.gathers);
    path = Math.max(path, start.time + 1);
    for (const { from, distance } of node.edges)
      if (from && distance + node.stage - from.stage === 1 && near(from, node))
        path = Math.max(path, endOf(from, node) - (from.part === node.part ? start.time : 0));
  }
  return { path: path + (parts > 1 ? CROSSING.acknowledgement : 0), gathers };
}

/**
 * Whether each store comes after the loads whose words it replaces. A CE has all of an iteration's words before it
 * launches any of it; so it is enough that each reader shares the store's CE and is in no later stage, or feeds it.
 */
function storesSafely({ order }: Arrangement, { strip }: Model): boolean {
  return strip.ties.races.every(([store, load]) =>
    order
      .filter(({ outputs }) => outputs.some(({ port }) => port === store))
      .every((node) => {
        const before = new Set([node]);
        for (const { edges } of before)
          for (const { from, distance } of edges) if (from && distance === 0) before.add(from);
        const readers = order.filter(({ edges }) => edges.some(({ input }) => input?.port === load));
        return readers.every(
          (reader) => before.has(reader) || (reader.part === node.part && reader.stage <= node.stage),
        );
      }),
  );
}

/** Undefined if the machine cannot hold it so. */
export function laneOf(model: Model, choices: Choices, span: number, target: Target): Lane | undefined {
  const { ce, extensions } = target.arch;
  const { nodes } = new Body(model, choices, ({ op }, result) => target.isa.of(op).results[result]);
  const arrangement = arrange(nodes, span, target);
  const { order } = arrangement;
  if (arrangement.parts > 1 && (choices.unroll > 1 || !extensions.chaining)) return undefined;
  if (!storesSafely(arrangement, model)) return undefined;
  const parts = partsOf(arrangement, target);
  const tables = [...new Set(order.flatMap(({ table }) => table ?? []))];
  const tableWords = tables.reduce((sum, table) => sum + wordsIn(table), 0);
  if (parts.some(({ words, slots }) => words + tableWords > ce.scratchpadWords || slots.length > ce.slots))
    return undefined;

  const lane: Lane = {
    parts,
    unroll: choices.unroll,
    variant: `${choices.windows} ${choices.tableWords} ${span}`,
    overhang: 1 + Math.max(...order.map(({ stage }) => stage)),
    ...pathOf(arrangement, target),
    recurrence: recurrenceOf(order, target),
    streamed: new Map(),
    otherWords: 0,
    onceWords: 0,
    configuration: 0,
    tables,
  };
  addTraffic(lane, model, target);
  return lane;
}

function addTraffic(lane: Lane, { strip }: Model, { arch, isa }: Target): void {
  for (const { input, from, type, distance } of lane.parts.flatMap(({ buffers }) => buffers)) {
    const words = wordsOf(type);
    if (!input) continue;
    if (strip.operands[input.port.slot].kind !== "memory") lane.configuration += words;
    else if (from || input.as === "kept") {
      lane.onceWords += words * Math.max(1, distance);
      lane.configuration += distance > 1 ? 4 : 2;
    } else lane.streamed.set(input.port, (lane.streamed.get(input.port) ?? 0) + words);
  }
  for (const { node, outputs } of lane.parts.flatMap(({ slots }) => slots)) {
    lane.configuration += lane.overhang > 1 ? 2 : 1;
    if (isLoad(node)) lane.otherWords += wordsOf(isa.of(node.op).results[0]);
    for (const { port, last, holder } of outputs) {
      const once = last && (holder !== undefined || arch.extensions.modes);
      lane[once ? "onceWords" : "otherWords"] += wordsOf(port.type);
      lane.configuration += holder ? 1 : 4;
    }
  }
}
