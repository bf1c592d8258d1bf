import { MAX_DESTINATIONS, MAX_OPERANDS } from "../../fabric/isa/program.ts";
import { wordsOf } from "../../fabric/isa/values.ts";
import { componentsOf } from "../analysis/components.ts";
import type { Target } from "../systolic/modes.ts";
import { type Edge, edgeFrom, type Input, type Node, nodeLike } from "./body.ts";

/** Modulo scheduling: gives each instruction of a lane its stage and its CE, within the machine's limits on fan-in and fan-out. */

/** Where values wait for the instructions of one stage in one CE. */
export interface Ring extends Edge {
  part: number;
  stage: number;
  readers: Node[];
  /** It belongs to one operand, and is not in the scratchpad. */
  private: boolean;
}

export interface Arrangement {
  /** Each after those that feed it in the same iteration. */
  order: Node[];
  rings: Map<Edge, Ring>;
  parts: number;
}

export function isKept({ from, input }: Edge): boolean {
  return !from && input?.as !== "stream";
}

export function isLoad({ op }: Node): boolean {
  return op.startsWith("load.");
}

/** From an instruction's launch until another of its CE can launch on the result. */
export function latencyOf({ op }: Node, { isa }: Target): number {
  const { stages, direct, results } = isa.of(op);
  return stages + (direct ? -1 : 1) + wordsOf(results[0]);
}

/** The recurrences and the single instructions, producers first. */
function componentsIn(nodes: readonly Node[]): Node[][] {
  const ordered = new Set<Node>();
  for (const root of nodes) {
    const stack = [root];
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const waiting = top.edges.find(({ from, distance }) => from && distance === 0 && !ordered.has(from))?.from;
      if (waiting) stack.push(waiting);
      else ordered.add(stack.pop() ?? top);
    }
  }
  const order = [...ordered];
  const numbers = new Map(order.map((node, at) => [node, at]));
  const producers = order.map(({ edges }) => edges.flatMap(({ from }) => (from && numbers.get(from)) ?? []));
  return componentsOf(producers).map((members) => members.sort((a, b) => a - b).map((at) => order[at]));
}

/** A recurrence stays in one stage. Anything else that would launch later than `span` goes to the next. */
function assignStages(components: readonly Node[][], span: number, target: Target): void {
  const starts = new Map<Node, number>();
  for (const members of components) {
    const outside = members.flatMap(({ edges }) =>
      edges.flatMap(({ from }) => (from && !members.includes(from) ? from : [])),
    );
    const least = Math.max(0, ...outside.map(({ stage }) => stage));
    const startAll = (stage: number): number => {
      for (const node of members) {
        node.stage = stage;
        const feeding = node.edges.flatMap(({ from, distance }) =>
          distance === 0 && from?.stage === stage ? from : [],
        );
        starts.set(node, Math.max(0, ...feeding.map((from) => (starts.get(from) ?? 0) + latencyOf(from, target))));
      }
      return Math.max(...members.map((node) => starts.get(node) ?? 0));
    };
    if (startAll(least) > span && outside.length > 0) startAll(least + 1);
  }
}

function assignParts(order: readonly Node[], slots: number): number {
  const share = Math.ceil(order.length / Math.ceil(order.length / slots));
  let [part, load] = [0, 0];
  for (const [at, node] of order.entries()) {
    const full = isLoad(node) ? load + 2 > slots || load >= share : load >= share && !isLoad(order[at - 1]);
    if (full && load > 0) [part, load] = [part + 1, 0];
    node.part = part;
    load++;
  }
  return part + 1;
}

/** A wide instruction takes some operands in buffers of its own, which a move fills unless the value is kept. */
function narrow(nodes: Node[]): Set<Edge> {
  const own = new Set<Edge>();
  for (const node of nodes.slice()) {
    const { edges } = node;
    const mine = edges.filter((edge) => isKept(edge) || (edge.from && isLoad(edge.from))).slice(0, MAX_OPERANDS);
    for (const edge of mine) own.add(edge);
    const others = edges
      .filter((edge) => !mine.includes(edge))
      .sort((a, b) => Number(isPrompt(a)) - Number(isPrompt(b)));
    for (const edge of others.slice(MAX_OPERANDS)) {
      const moved = isPrompt(edge)
        ? edge
        : edgeFrom(nodes[nodes.push(nodeLike(node, `move.${edge.type}`, [edge])) - 1], 0, edge.type);
      edges[edges.indexOf(edge)] = moved;
      own.add(moved);
    }
  }
  return own;
}

function isPrompt({ from, distance }: Edge): boolean {
  return from !== undefined && distance === 0;
}

function ringsOf(order: readonly Node[], own: ReadonlySet<Edge>): Map<Edge, Ring> {
  const rings = new Map<Edge, Ring>();
  const bySource = new Map<Node | Input | undefined, Ring[]>();
  for (const node of order) {
    const { part, stage } = node;
    for (const edge of node.edges) {
      const { type, from, result, distance, input } = edge;
      const known = bySource.get(from ?? input) ?? [];
      const alike = (ring: Ring): boolean =>
        !ring.private &&
        ring.part === part &&
        ring.stage === stage &&
        ring.result === result &&
        ring.distance === distance &&
        ring.input === input;
      const ring = (!own.has(edge) && known.find(alike)) || {
        type,
        from,
        result,
        distance,
        input,
        part,
        stage,
        readers: [],
        private: own.has(edge),
      };
      if (ring.readers.length === 0) bySource.set(from ?? input, [...known, ring]);
      if (!ring.readers.includes(node)) ring.readers.push(node);
      rings.set(edge, ring);
    }
  }
  return rings;
}

/** Each result is written once to the CE's own scratchpad, without a packet; the rest are sent. */
export function deliveriesOf(node: Node, rings: readonly Ring[]): { writes: Ring[]; sends: Ring[] } {
  const writes: Ring[] = [];
  const sends: Ring[] = [];
  const urgency = ({ readers, distance, stage }: Ring): number => distance + stage - Number(readers.includes(node));
  for (const ring of rings.filter(({ from }) => from === node).sort((a, b) => urgency(a) - urgency(b))) {
    const local = ring.part === node.part && !ring.private && !writes.some(({ result }) => result === ring.result);
    (local ? writes : sends).push(ring);
  }
  return { writes, sends };
}

/** Where an instruction has more takers than destinations, a move takes over some. Says whether it added one. */
function addRelays(nodes: Node[], rings: ReadonlyMap<Edge, Ring>): boolean {
  const all = [...new Set(rings.values())];
  const { length } = nodes;
  for (const node of nodes.slice()) {
    const { sends } = deliveriesOf(node, all);
    if (sends.length + node.outputs.length <= MAX_DESTINATIONS) continue;
    const takers = [...sends, ...node.outputs];
    const count = (result: number): number => takers.filter((each) => each.result === result).length;
    const { result } = takers.reduce((a, b) => (count(b.result) > count(a.result) ? b : a));
    const moved = takers.filter((each) => each.result === result).slice(-MAX_DESTINATIONS);
    const type = "port" in moved[0] ? moved[0].port.type : moved[0].type;
    const move = nodeLike(node, `move.${type}`, [edgeFrom(node, result, type)]);
    move.outputs = node.outputs.filter((each) => moved.includes(each)).map((each) => ({ ...each, result: 0 }));
    node.outputs = node.outputs.filter((each) => !moved.includes(each));
    for (const [edge, ring] of rings) if (moved.includes(ring)) Object.assign(edge, { from: move, result: 0 });
    nodes.splice(nodes.indexOf(node) + 1, 0, move);
  }
  return nodes.length > length;
}

/** `span` is how late in an iteration an instruction may launch. This changes the nodes. */
export function arrange(nodes: Node[], span: number, target: Target): Arrangement {
  const own = narrow(nodes);
  const prompt = [...own].some(({ from }) => from);
  for (;;) {
    const components = componentsIn(nodes);
    // An operand's own buffer holds no value for a later iteration.
    if (!prompt && span < Infinity) assignStages(components, span, target);
    const order = components.flat();
    const parts = assignParts(order, target.arch.ce.slots);
    const rings = ringsOf(order, own);
    if (!addRelays(nodes, rings)) return { order, rings, parts };
  }
}
