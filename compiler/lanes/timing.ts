import type { Architecture } from "../../fabric/arch/schema.ts";
import { MAX_DESTINATIONS } from "../../fabric/isa/program.ts";
import { wordsOf } from "../../fabric/isa/values.ts";
import type { Node } from "./graph.ts";
import type { Partition } from "./partition.ts";

/** A model of one lane in its steady state, by the machine's timing rules. */

export interface Distances {
  /** Cycles on the way between two of its CEs, and from one to memory and back. */
  between(from: number, to: number): number;
  tripFrom(part: number): number;
  /** Of the iterations, those in which a load makes that trip. With a false predicate it makes none. */
  shareOf(load: Node): number;
}

/** When each instruction launches: in which iteration of its CE, counted from the source's, and in which slot's turn. */
export interface Stages {
  partOf: Int32Array;
  stageOf: Int32Array;
  /** The nodes, each after those that it needs in the same iteration of their CEs. */
  order: Int32Array;
  /** The stage at whose end the CEs look at the stop. */
  stop: number;
}

/** A power of two, and more than any value's iterations on the way that matter to the interval. */
const HISTORY = 32;

export class Timing {
  /** The edges into each node are those from `firstEdge[node]` to before `firstEdge[node + 1]`. */
  readonly firstEdge: Int32Array;
  readonly sources: Int32Array;
  readonly distances: Int32Array;
  /** From its source's launch until it can be used, for the parts and destinations that `route` was last given. */
  readonly latencies: Int32Array;
  readonly stops: number[];
  /** By edge: it waits only for its source to leave. */
  private readonly orders: Uint8Array;
  private readonly links: Int32Array;
  private readonly trips: number[];
  private readonly shares: number[];
  private readonly ports: Int32Array;
  private readonly linked: Uint8Array;
  private readonly parts: number;
  private readonly depth: number;
  private readonly period: number;
  private readonly usable: Int32Array;
  private readonly words: Int32Array;
  private readonly kinds: ("load" | "store" | "other")[];
  private readonly isReturned: boolean[];
  private readonly launched: Int32Array;
  private readonly began: Int32Array;
  private readonly busy: Int32Array;
  /** By node: the parts that it sends to, and how many. */
  private readonly targets: Int32Array;
  private readonly fanOut: Int32Array;

  constructor({ graph, parts, stops }: Partition, arch: Architecture, { between, tripFrom, shareOf }: Distances) {
    const { nodes } = graph;
    const numbers = new Map(nodes.map((node, at) => [node, at]));
    const usable = nodes.map((node) => node.code.stages + 1 + wordsOf(node.code.results[0]));
    const edges = nodes.map(({ operands, after }) => [
      ...operands.flatMap((operand) =>
        operand?.kind === "result"
          ? { source: numbers.get(operand.node) ?? 0, distance: operand.distance, orders: false }
          : [],
      ),
      ...after.map((node) => ({ source: numbers.get(node) ?? 0, distance: 0, orders: true })),
    ]);
    const all = edges.flat();
    this.firstEdge = new Int32Array(nodes.length + 1);
    for (const [at, { length }] of edges.entries()) this.firstEdge[at + 1] = this.firstEdge[at] + length;
    this.sources = Int32Array.from(all, ({ source }) => source);
    this.distances = Int32Array.from(all, ({ distance }) => distance);
    this.latencies = new Int32Array(all.length);
    this.orders = Uint8Array.from(all, ({ orders }) => Number(orders));
    this.stops = stops.map((node) => numbers.get(node) ?? 0);
    this.links = Int32Array.from({ length: parts * parts }, (_, at) =>
      at % (parts + 1) === 0 ? 0 : Math.round(between(Math.floor(at / parts), at % parts)),
    );
    this.trips = stops.map((_, part) => tripFrom(part));
    this.shares = nodes.map((node) => (node.code.kind === "load" ? shareOf(node) : 0));
    this.ports = new Int32Array(2 * parts);
    this.linked = new Uint8Array(parts * parts);
    this.parts = parts;
    this.depth = arch.ce.operandDepth;
    this.period = graph.contexts;
    this.usable = Int32Array.from(usable);
    this.words = Int32Array.from(nodes, ({ code }) => wordsOf(code.results[0]));
    this.kinds = nodes.map(({ code: { kind } }) => (kind === "load" || kind === "store" ? kind : "other"));
    this.isReturned = nodes.map((node) =>
      graph.results.some((result) => result.kind === "result" && result.node === node),
    );
    this.launched = new Int32Array(HISTORY * nodes.length);
    this.began = new Int32Array(HISTORY * parts);
    this.busy = new Int32Array(parts << 8);
    this.targets = new Int32Array(MAX_DESTINATIONS * nodes.length);
    this.fanOut = new Int32Array(nodes.length);
  }

  /** The steps that one call of `interval` takes. */
  get work(): number {
    return (this.sources.length + this.words.length) * (4 + 3 * this.period);
  }

  /** The cycles from one iteration to the next, and a fraction for what would break a tie. Infinite if a result has too many destinations. */
  interval(stages: Stages): number {
    const packets = this.route(stages.partOf);
    if (packets === Infinity) return Infinity;
    const { parts, began, period } = this;
    this.launched.fill(-1 << 20);
    this.began.fill(0);
    this.busy.fill(-1);
    const settled = 2 + 2 * period;
    const span = period > 1 ? period : 2;
    const deepest = stages.stageOf.reduce((a, b) => Math.max(a, b), 0);
    let slowest = 0;
    let total = 0;
    let stalls = 0;
    for (let iteration = 0; iteration < settled + span; iteration++) stalls = this.run(iteration, stages);
    for (let part = 0; part < parts; part++) {
      const own =
        (began[((settled + span) % HISTORY) * parts + part] - began[(settled % HISTORY) * parts + part]) / span;
      slowest = Math.max(slowest, own);
      total += own;
    }
    return Math.max(slowest, packets) + (0.1 * total) / parts + 0.02 * deepest + 0.002 * stalls + 0.05 * packets;
  }

  private send(node: number, part: number, own: number): boolean {
    const { targets, fanOut } = this;
    if (part === own && this.kinds[node] !== "load") return true;
    for (let at = 0; at < fanOut[node]; at++) if (targets[MAX_DESTINATIONS * node + at] === part) return true;
    if (fanOut[node] === MAX_DESTINATIONS) return false;
    targets[MAX_DESTINATIONS * node + fanOut[node]++] = part;
    return true;
  }

  /** Finds each result's destinations. Returns the most packets that a CE sends, or takes, in an iteration. */
  route(partOf: Int32Array): number {
    const { firstEdge, sources, parts, fanOut, targets, words, kinds, ports, linked } = this;
    fanOut.fill(0);
    for (let node = 0; node < fanOut.length; node++) {
      if (this.isReturned[node] && !this.send(node, partOf[node], partOf[node])) return Infinity;
      for (let edge = firstEdge[node]; edge < firstEdge[node + 1]; edge++)
        if (!this.send(sources[edge], partOf[node], partOf[sources[edge]])) return Infinity;
    }
    for (let part = 0; part < parts; part++)
      if (!this.send(this.stops[part], part, partOf[this.stops[part]])) return Infinity;
    ports.fill(0);
    linked.fill(0);
    for (let node = 0; node < fanOut.length; node++) {
      const own = partOf[node];
      for (let edge = firstEdge[node]; edge < firstEdge[node + 1]; edge++)
        this.latencies[edge] = this.orders[edge]
          ? this.usable[sources[edge]]
          : this.latencyOf(sources[edge], partOf[sources[edge]], own);
      ports[own] += kinds[node] === "load" ? 1 : words[node] * (kinds[node] === "store" ? 1 : fanOut[node]);
      for (let at = 0; at < fanOut[node]; at++) {
        const to = targets[MAX_DESTINATIONS * node + at];
        ports[parts + to] += words[node];
        if (to === own || linked[own * parts + to]) continue;
        linked[own * parts + to] = 1;
        ports[to]++;
        ports[parts + own]++;
      }
    }
    return ports.reduce((a, b) => Math.max(a, b), 0);
  }

  private latencyOf(node: number, from: number, to: number): number {
    const share = this.shares[node];
    const way = from === to ? 0 : this.links[from * this.parts + to] + (this.fanOut[node] >> 1);
    return (
      this.usable[node] +
      (share === 0 ? way : Math.round((share * (this.trips[from] + this.trips[to])) / 2 + (1 - share) * way))
    );
  }

  /** One iteration of every CE. Returns how long its instructions waited in all. */
  private run(iteration: number, { partOf, stageOf, order, stop }: Stages): number {
    const { firstEdge, sources, launched, began, busy, parts, links, fanOut, targets, usable } = this;
    const count = order.length;
    const now = (iteration % HISTORY) * parts;
    const next = ((iteration + 1) % HISTORY) * parts;
    const acknowledged = iteration + 1 >= this.depth ? ((iteration + 1 - this.depth) % HISTORY) * parts : -1;
    let stalls = 0;
    for (let part = 0; part < parts; part++) began[next + part] = began[now + part] + 1;
    for (let turn = 0; turn < count; turn++) {
      const node = order[turn];
      const part = partOf[node];
      let time = began[now + part];
      for (let edge = firstEdge[node]; edge < firstEdge[node + 1]; edge++) {
        const source = sources[edge];
        const gap = stageOf[node] + this.distances[edge] - stageOf[source];
        if (gap > iteration || gap >= HISTORY) continue;

        const ready = launched[((iteration - gap) % HISTORY) * count + source] + this.latencies[edge];
        if (ready > time) time = ready;
      }
      for (let at = 0; at < fanOut[node] && acknowledged >= 0; at++) {
        const to = targets[MAX_DESTINATIONS * node + at];
        const free = began[acknowledged + to] + links[to * parts + part] + 1;
        if (to !== part && free > time) time = free;
      }
      while (busy[(part << 8) | (time & 255)] === time) time++;
      busy[(part << 8) | (time & 255)] = time;
      launched[(iteration % HISTORY) * count + node] = time;
      stalls += time - began[now + part];
      if (time + 1 > began[next + part]) began[next + part] = time + 1;
      for (let at = 0; at < fanOut[node] && this.kinds[node] !== "load"; at++) {
        const to = targets[MAX_DESTINATIONS * node + at];
        const arrival = time + usable[node] + links[part * parts + to] + at;
        if (arrival > began[next + to]) began[next + to] = arrival;
      }
    }
    for (let part = 0; part < parts; part++) {
      const source = this.stops[part];
      const gap = stop - stageOf[source];
      if (gap > iteration || gap >= HISTORY) continue;
      const ready =
        launched[((iteration - gap) % HISTORY) * count + source] + this.latencyOf(source, partOf[source], part);
      if (ready > began[next + part]) began[next + part] = ready;
    }
    return stalls;
  }
}
