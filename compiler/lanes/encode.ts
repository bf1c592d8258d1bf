import {
  type Buffer,
  type Chain,
  type InitialFeed,
  type Mode,
  type ResidentPart,
  UNTIL_STOPPED,
} from "../../fabric/isa/chain.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { ELEMENTS, toWords } from "../../fabric/isa/values.ts";
import type { Linear } from "../analysis/linear.ts";
import type { Value } from "../ir/ir.ts";
import type { Node, Operand } from "./graph.ts";
import type { Partition } from "./partition.ts";
import type { Stages } from "./timing.ts";

/** Scheduled lanes as one chain. */

/** One of the tasks that are under way at once. */
export interface Seat {
  lane: number;
  context: number;
  lanes: number;
  contexts: number;
}

export interface Replication {
  lanes: number;
  /** Values that differ from lane to lane, or with their number. Only a register's first value may differ by context. */
  given: ReadonlyMap<Value, (seat: Seat) => Linear | Value>;
  /** It stands for any lane, in which given values may differ that are equal in this one. */
  isTypical?: boolean;
  /** Where a lane has its own copy of an array. */
  copyOf?(object: MemoryObject, lane: number): MemoryObject;
}

export interface EncodedLanes {
  chain: Chain;
  inputs: Value[];
  outputs: Value[];
  /** By lane and context, and then by result. */
  results: Value[][];
}

/** Where the results of one node wait in one CE. The one of the source's iteration j is for the CE's j + stage + `lead`. */
interface Ring {
  index: number;
  lead: number;
}

class LaneEncoder {
  readonly encoded: EncodedLanes;
  private readonly partition: Partition;
  private readonly stages: Stages;
  private readonly replication: Replication;
  private readonly originOf: (node: Node) => number;
  private readonly numbers: Map<Node, number>;
  /** The iteration at which stage 0 begins. Those before it are for first values, and for every CE to say that it has them. */
  private readonly base: number;
  private lane = 0;
  private parts: ResidentPart[] = [];
  private modes = new Map<Node, Mode>();
  private rings = new Map<string, Ring>();
  private kept = new Map<string, number>();

  constructor(
    partition: Partition,
    stages: Stages,
    replication: Replication,
    depth: number,
    originOf: (node: Node) => number,
  ) {
    this.encoded = { chain: { depth, parts: [] }, inputs: [], outputs: [], results: [] };
    this.partition = partition;
    this.stages = stages;
    this.replication = replication;
    this.originOf = originOf;
    this.numbers = new Map(partition.graph.nodes.map((node, at) => [node, at]));
    this.base = partition.graph.contexts + depth;
  }

  addLane(lane: number): void {
    const { graph, stops } = this.partition;
    const { order, stop } = this.stages;
    this.lane = lane;
    this.parts = stops.map((): ResidentPart => ({ subarray: lane, buffers: [], slots: [], inputs: [], outputs: [] }));
    [this.modes, this.rings, this.kept] = [new Map(), new Map(), new Map()];
    for (const node of Array.from(order, (at) => graph.nodes[at])) this.addSlot(node);

    // A ring's lead is that of its most urgent reader, so they are taken in that order.
    const reads: { gap: number; connect(): void }[] = [];
    const read = (
      source: Node,
      part: number,
      stage: number,
      isReply: boolean,
      use: (buffer: number, delay: number) => void,
    ): void => {
      const gap = stage - this.stageOf(source);
      reads.push({ gap, connect: () => use(...this.tap(source, part, gap, isReply)) });
    };
    for (const [node, { operands, delays = [] }] of this.modes) {
      for (const [at, operand] of [
        ...node.operands,
        ...node.after.map((other): Operand => ({ kind: "result", node: other, distance: 0 })),
      ].entries()) {
        delays[at] = 0;
        if (operand?.kind !== "result")
          operands[at] = operand ? this.keep(operand, this.partOf(node)) : this.tableOf(node);
        else {
          const isReply = operand.node.code.kind === "load" && at < node.operands.length;
          read(operand.node, this.partOf(node), this.stageOf(node) + operand.distance, isReply, (buffer, delay) => {
            [operands[at], delays[at]] = [buffer, delay];
          });
        }
      }
    }
    for (const [part, source] of stops.entries()) {
      read(source, part, stop, source.code.kind === "load", (buffer, delay) => {
        this.parts[part].stop = { buffer, delay, first: this.base + stop, on: graph.stop.on, results: [] };
      });
    }
    for (const { connect } of reads.sort((a, b) => a.gap - b.gap)) connect();
    for (let context = 0; context < graph.contexts; context++)
      this.encoded.results.push(graph.results.map((result) => this.output(result, context)));
    for (const [node, { destinations }] of this.modes)
      if (node.code.kind === "load" && destinations.length === 0) this.ringOf(node, this.partOf(node), 0, true);
    for (const mode of this.modes.values()) if (mode.delays?.every((delay) => delay === 0)) mode.delays = undefined;
    this.encoded.chain.parts.push(...this.parts);
  }

  private stageOf(node: Node): number {
    return this.stages.stageOf[this.numbers.get(node) ?? 0];
  }

  private partOf(node: Node): number {
    return this.stages.partOf[this.numbers.get(node) ?? 0];
  }

  private objectOf(object: MemoryObject): MemoryObject {
    const { name, address, bytes, stride } = this.replication.copyOf?.(object, this.lane) ?? object;
    return { name, address, bytes, stride };
  }

  private addSlot(node: Node): void {
    const { code, predicate, access, table, indexed, fold } = node;
    const first = this.base + this.stageOf(node);
    const mode: Mode = {
      window: { first: [first], end: [first + UNTIL_STOPPED] },
      op: code.name,
      operands: [],
      delays: [],
      ...(predicate !== undefined && { predicate }),
      ...(access?.extent && !table && { object: this.objectOf(access.extent) }),
      ...(indexed && { indexed }),
      ...(fold && { fold }),
      writes: [],
      destinations: [],
      origin: this.originOf(node),
    };
    this.modes.set(node, mode);
    this.parts[this.partOf(node)].slots.push({ modes: [mode] });
  }

  private inputOf(value: Value): number {
    const { inputs } = this.encoded;
    return inputs.includes(value) ? inputs.indexOf(value) : inputs.push(value) - 1;
  }

  private feedOf(value: Value, context: number): InitialFeed {
    if (value.kind === "constant") return { from: "constant", words: toWords(value.type, value.value) };
    const { lanes, given } = this.replication;
    const sum = given.get(value)?.({ lane: this.lane, context, lanes, contexts: this.partition.graph.contexts });
    if (!sum) return { from: "input", input: this.inputOf(value) };
    if ("kind" in sum) return this.feedOf(sum, context);
    if (sum.terms.size === 0) return { from: "constant", words: [sum.constant] };
    return {
      from: "term",
      term: {
        offset: sum.constant,
        products: [...sum.terms].map(([term, scale]) => ({ input: this.inputOf(term), scale })),
      },
    };
  }

  private keepOnce(part: number, key: string, make: () => Buffer): number {
    const index = this.kept.get(`${part} ${key}`) ?? this.parts[part].buffers.push(make()) - 1;
    this.kept.set(`${part} ${key}`, index);
    return index;
  }

  private keep(value: Value, part: number): number {
    const { type } = value;
    const feed = this.feedOf(value, 0);
    const { given, isTypical } = this.replication;
    const key = isTypical && given.has(value) ? [...given.keys()].indexOf(value) : feed;
    return this.keepOnce(part, type + JSON.stringify(key), () => ({
      in: "scratchpad",
      type,
      size: 1,
      kept: true,
      initial: { feed, iteration: 0 },
    }));
  }

  /** A stream fills it before the first iteration, and another takes it back if it is written. */
  private tableOf(node: Node): number {
    const { table: source, access, group, drains } = node;
    if (!source || !access) throw new Error("an operand is missing");
    const { element } = access;
    const { bytes, value: type } = ELEMENTS[element];
    const table = this.objectOf(source);
    const size = table.bytes / bytes;
    const { buffers, inputs, outputs } = this.parts[this.partOf(node)];
    const stream = { element, base: table.address, stride: bytes, block: [] };
    const copy = group ? this.partition.graph.nodes.findIndex((other) => other.group === group) : -1;
    const buffer = this.keepOnce(this.partOf(node), `${table.address} ${copy}`, () => {
      inputs.push({
        ...stream,
        taps: [{ place: 0, window: { first: [0], end: [size] }, buffer: buffers.length, lead: 0 }],
      });
      return { in: "scratchpad", type, size, kept: true, table };
    });
    if (drains && !outputs.some((output) => output.drains[0].buffer === buffer))
      outputs.push({ ...stream, taps: [], drains: [{ place: 0, buffer }] });
    return buffer;
  }

  private ringOf(source: Node, part: number, lead: number, isReply: boolean): Ring {
    const key = `${this.numbers.get(source)} ${part} ${isReply}`;
    let ring = this.rings.get(key);
    if (ring) return ring;
    const isOwn = part === this.partOf(source);
    const { first } = source;
    const buffer: Buffer = {
      in: "scratchpad",
      type: source.code.results[0],
      size: lead + (isOwn ? 1 : this.encoded.chain.depth),
    };
    ring = { index: this.parts[part].buffers.push(buffer) - 1, lead };
    this.rings.set(key, ring);
    const mode = this.modes.get(source);
    if (isOwn && !isReply) mode?.writes.push({ result: 0, buffer: ring.index, lead });
    else
      mode?.destinations.push({
        to: "buffer",
        result: 0,
        part: this.encoded.chain.parts.length + part,
        buffer: ring.index,
        lead,
      });
    if (first && isReply === (source.code.kind === "load") && this.isReadLater(source, part)) {
      const [feed, ...following] = Array.from({ length: first.count }, (_, context) =>
        this.feedOf(first.value, context),
      );
      buffer.initial = {
        feed,
        iteration: this.base + this.stageOf(source) + lead - first.count,
        ...(following.length > 0 && { following }),
      };
      buffer.size = Math.max(buffer.size, first.count);
    }
    return ring;
  }

  private isReadLater(source: Node, part: number): boolean {
    const { nodes, results } = this.partition.graph;
    const reads = (operand: Operand | undefined): boolean =>
      operand?.kind === "result" && operand.node === source && operand.distance > 0;
    return (
      nodes.some((node) => node.operands.some(reads) && this.partOf(node) === part) ||
      (part === this.partOf(source) && results.some(reads))
    );
  }

  /** The buffer and the delay for a reader that is `gap` iterations of its CE behind the source. */
  private tap(source: Node, part: number, gap: number, isReply: boolean): [buffer: number, delay: number] {
    const { index, lead } = this.ringOf(source, part, gap, isReply);
    const buffer = this.parts[part].buffers[index];
    buffer.size = Math.max(buffer.size, gap + (part === this.partOf(source) ? 1 : this.encoded.chain.depth));
    return [index, gap - lead];
  }

  /** Its value in the last iteration but `back`. */
  private output(result: Operand, back: number): Value {
    if (result.kind !== "result") return result;
    const { node, distance } = result;
    const [part, stage] = [this.partOf(node), this.stageOf(node)];
    const isReply = node.code.kind === "load";
    // A reply that only the end needs may come as late as the stop.
    const { index, lead } = this.ringOf(node, part, isReply ? Math.max(0, this.stages.stop - stage) : 0, isReply);
    const { buffers, stop } = this.parts[part];
    buffers[index].size = Math.max(buffers[index].size, Math.max(0, this.stages.stop - stage) + back + distance + 1);
    const output: Value = { kind: "parameter", type: node.code.results[0], name: node.name };
    stop?.results.push({
      buffer: index,
      from: this.base + stage + lead - back - distance,
      output: this.encoded.outputs.push(output) - 1,
    });
    return output;
  }
}

export function encodeLanes(
  partition: Partition,
  stages: Stages,
  replication: Replication,
  depth: number,
  originOf: (node: Node) => number,
): EncodedLanes {
  const encoder = new LaneEncoder(partition, stages, replication, depth, originOf);
  for (let lane = 0; lane < replication.lanes; lane++) encoder.addLane(lane);
  return encoder.encoded;
}
