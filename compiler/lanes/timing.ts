import type { Architecture } from "../../fabric/arch/schema.ts";
import { MAX_DESTINATIONS } from "../../fabric/isa/program.ts";
import { wordsOf } from "../../fabric/isa/values.ts";
import type { Node } from "./graph.ts";
import type { Partition } from "./partition.ts";

/** A model of one lane in its steady state, by the machine's timing rules. The lane has no tiles yet. */

export interface Distances {
  /** Cycles on the way between two of its CEs. */
  link: number;
  /** The cycles that a load's trip adds to it, on average: one whose predicate is false makes none. */
  tripOf(load: Node): number;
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
  /** From its source's launch until the value can be used in the same CE. */
  readonly latencies: Int32Array;
  /** Whether it is a packet where the two are in different CEs. A reply takes as long to any CE. */
  readonly crosses: Uint8Array;
  readonly stops: number[];
  readonly link: number;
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

  constructor({ graph, parts, stops }: Partition, arch: Architecture, { link, tripOf }: Distances) {
    const { nodes } = graph;
    const numbers = new Map(nodes.map((node, at) => [node, at]));
    const usable = nodes.map((node) => node.code.stages + 1 + wordsOf(node.code.results[0]) + (node.code.kind === "load" ? Math.round(tripOf(node)) : 0));
    const edges = nodes.map(({ operands, after }) => [
      ...operands.flatMap((operand) => (operand?.kind === "result" ? { source: numbers.get(operand.node) ?? 0, distance: operand.distance, orders: false } : [])),
      ...after.map((node) => ({ source: numbers.get(node) ?? 0, distance: 0, orders: true })),
    ]);
    const all = edges.flat();
    this.firstEdge = new Int32Array(nodes.length + 1);
    for (const [at, { length }] of edges.entries()) this.firstEdge[at + 1] = this.firstEdge[at] + length;
    this.sources = Int32Array.from(all, ({ source }) => source);
    this.distances = Int32Array.from(all, ({ distance }) => distance);
    this.latencies = Int32Array.from(all, ({ source, orders }) => (orders ? nodes[source].code.stages + 2 : usable[source]));
    this.crosses = Uint8Array.from(all, ({ source, orders }) => Number(!orders && nodes[source].code.kind !== "load"));
    this.stops = stops.map((node) => numbers.get(node) ?? 0);
    this.link = link;
    this.parts = parts;
    this.depth = arch.ce.operandDepth;
    this.period = graph.contexts;
    this.usable = Int32Array.from(usable);
    this.words = Int32Array.from(nodes, ({ code }) => wordsOf(code.results[0]));
    this.kinds = nodes.map(({ code: { kind } }) => (kind === "load" || kind === "store" ? kind : "other"));
    this.isReturned = nodes.map((node) => graph.results.some((result) => result.kind === "result" && result.node === node));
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
    const packets = this.route(stages);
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
      const own = (began[((settled + span) % HISTORY) * parts + part] - began[(settled % HISTORY) * parts + part]) / span;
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
  private route({ partOf }: Stages): number {
    const { firstEdge, sources, parts, fanOut, targets, words, kinds } = this;
    fanOut.fill(0);
    for (let node = 0; node < fanOut.length; node++) {
      if (this.isReturned[node] && !this.send(node, partOf[node], partOf[node])) return Infinity;
      for (let edge = firstEdge[node]; edge < firstEdge[node + 1]; edge++)
        if (!this.send(sources[edge], partOf[node], partOf[sources[edge]])) return Infinity;
    }
    for (let part = 0; part < parts; part++) if (!this.send(this.stops[part], part, partOf[this.stops[part]])) return Infinity;
    const ports = new Int32Array(2 * parts);
    const linked = new Set<number>();
    for (let node = 0; node < fanOut.length; node++) {
      const own = partOf[node];
      ports[own] += kinds[node] === "load" ? 1 : words[node] * (kinds[node] === "store" ? 1 : fanOut[node]);
      for (let at = 0; at < fanOut[node]; at++) {
        const to = targets[MAX_DESTINATIONS * node + at];
        ports[parts + to] += words[node];
        if (to === own || linked.has(own * parts + to)) continue;
        linked.add(own * parts + to);
        ports[to]++;
        ports[parts + own]++;
      }
    }
    return ports.reduce((a, b) => Math.max(a, b), 0);
  }

  /** One iteration of every CE. Returns how long its instructions waited in all. */
  private run(iteration: number, { partOf, stageOf, order, stop }: Stages): number {
    const { firstEdge, sources, launched, began, busy, parts, link, fanOut, targets, usable } = this;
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
        const way = this.crosses[edge] && partOf[source] !== part ? link + fanOut[source] - 1 : 0;
        const ready = launched[((iteration - gap) % HISTORY) * count + source] + this.latencies[edge] + way;
        if (ready > time) time = ready;
      }
      for (let at = 0; at < fanOut[node] && acknowledged >= 0; at++) {
        const to = targets[MAX_DESTINATIONS * node + at];
        if (to !== part && began[acknowledged + to] + link + 2 > time) time = began[acknowledged + to] + link + 2;
      }
      while (busy[(part << 8) | (time & 255)] === time) time++;
      busy[(part << 8) | (time & 255)] = time;
      launched[(iteration % HISTORY) * count + node] = time;
      stalls += time - began[now + part];
      if (time + 1 > began[next + part]) began[next + part] = time + 1;
      for (let at = 0; at < fanOut[node] && this.kinds[node] !== "load"; at++) {
        const to = next + targets[MAX_DESTINATIONS * node + at];
        if (time + usable[node] + link + at > began[to]) began[to] = time + usable[node] + link + at;
      }
    }
    for (let part = 0; part < parts; part++) {
      const source = this.stops[part];
      const gap = stop - stageOf[source];
      if (gap > iteration || gap >= HISTORY) continue;
      const ready = launched[((iteration - gap) % HISTORY) * count + source] + usable[source];
      if (ready > began[next + part]) began[next + part] = ready;
    }
    return stalls;
  }
}
