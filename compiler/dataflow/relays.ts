import { destinationsOf } from "../../fabric/arch/instruction-set.ts";
import { MAX_DESTINATIONS } from "../../fabric/isa/program.ts";
import { addRing, type Node, type Part, ringTaker, splitTakers, type Taker, type Target } from "./node.ts";
import { ALWAYS, type Windows } from "./window.ts";

/** With more phases than this, takers of all times go into the tree, so that few begin and end at the instruction itself. */
const MANY_PHASES = 3;

/** Localises broadcasts: where a result has more takers than an instruction has destinations, moves pass it on. */
export class Relays {
  /** The moves that it has added, and whose phases have yet to be found. */
  readonly added: Node[] = [];
  private readonly parts: readonly Part[];
  private readonly windows: Windows;
  private readonly target: Target;
  /** About how many slots are in use, by part. */
  private readonly load: number[];

  constructor(parts: readonly Part[], windows: Windows, target: Target, load: number[]) {
    this.parts = parts;
    this.windows = windows;
    this.target = target;
    this.load = load;
  }

  /** Says whether it has changed the node's takers. */
  serve(node: Node): boolean {
    if (node.op.startsWith("load.")) {
      // A load answers to one buffer of its own CE.
      const [taker, ...others] = node.takers;
      const isPlain = taker?.ring?.part === node.part && taker.lead === 0 && !taker.ring.kept && others.length === 0;
      if (isPlain && node.phases.every(({ takers }) => takers[0]?.when.length === 0)) return false;
      this.relay(node, 0, [...node.takers], node.part, true);
      return true;
    }
    if (node.phases.every(({ takers }) => takers.length <= MAX_DESTINATIONS)) return false;
    const sends = node.phases.map((phase) => splitTakers(phase).sends.map(({ taker }) => taker));
    const most = sends.reduce((a, b) => (b.length > a.length ? b : a));
    const destinations = destinationsOf(this.target.isa.of(node.op));
    if (most.length <= destinations) return false;
    const takers = sends.length > MANY_PHASES ? [...new Set(sends.flat())] : most;
    const lists = [...new Set(takers.map(({ result }) => result))].map((result) => ({
      result,
      takers: takers.filter((each) => each.result === result),
      share: 1,
    }));
    for (let spare = destinations - lists.length; spare > 0; spare--)
      lists.reduce((a, b) => (b.takers.length - b.share > a.takers.length - a.share ? b : a)).share++;
    const distance = ({ ring }: Taker): number => (ring ? Math.abs(ring.part - node.part + 0.25) : this.parts.length);
    for (const list of lists)
      this.branch(
        node,
        list.result,
        list.takers.sort((a, b) => distance(a) - distance(b)),
        list.share,
      );
    return true;
  }

  /** The shallowest tree with `share` branches, of as few moves as can be; the nearest takers are served directly. */
  private branch(source: Node, result: number, takers: Taker[], share: number): void {
    const { extensions, ce } = this.target.arch;
    let reach = 1;
    while (share * reach < takers.length) reach = MAX_DESTINATIONS * reach + Number(extensions.scratchpad);
    for (let left = share; takers.length > left; left--) {
      const group = takers.splice(-Math.min(reach, takers.length - left + 1));
      const hosts = [...group.flatMap(({ ring }) => ring?.part ?? []), source.part].filter(
        (part) => extensions.chaining || part === source.part,
      );
      // A port or an output is its own CE's.
      const host = group.some(({ ring }) => !ring)
        ? source.part
        : (hosts.find((part) => this.load[part] < ce.slots) ?? hosts[0]);
      this.relay(source, result, group, host, false);
    }
  }

  /** A taker in the host keeps its buffer where it can, and the move reads the same. */
  private relay(source: Node, result: number, group: Taker[], host: number, isWhole: boolean): void {
    const { windows, parts, target } = this;
    const { extensions, ce } = target.arch;
    const type = target.isa.of(source.op).results[result];
    const span = isWhole ? ALWAYS : { ...windows.hull(group.map(({ window }) => window)), when: [] };
    const local =
      extensions.scratchpad && !isWhole
        ? group.find((each) => each.ring?.part === host && each.isSole && each.lead === 0 && !each.ring.exclusive)
        : undefined;
    const ring = local?.ring ?? addRing(parts[host], host, type, {});
    const move: Node = {
      run: source.run,
      op: `move.${type}`,
      part: host,
      windows: source.windows.flatMap((window) => windows.intersect(window, span) ?? []),
      uses: [[{ window: ALWAYS, ring, delay: 0, negated: false }]],
      takers: group.filter((each) => each !== local).map((each) => ({ ...each, result: 0 })),
      phases: [],
      height: 0,
    };
    source.takers = [...source.takers.filter((each) => !group.includes(each)), ringTaker(result, span, ring, 0, true)];
    ring.readers.push(move);
    ring.senders = [source];
    ring.inScratchpad = ring.readers.length > 1 || ring.inScratchpad;
    // Whoever sends to a ring may now be in another CE than before.
    if (source.part !== host) ring.size += local ? ce.operandDepth - 1 : ce.operandDepth - ring.size;
    for (const taker of move.takers) {
      if (!taker.ring) continue;
      taker.ring.senders = taker.ring.senders.map((sender) => (sender === source ? move : sender));
      if (taker.ring.kept || taker.ring.part !== source.part) continue;
      taker.ring.size = Math.max(taker.ring.size, taker.lead + 1) + (host === source.part ? 0 : ce.operandDepth - 1);
      taker.ring.inScratchpad ||= taker.ring.size > ce.operandDepth;
    }
    parts[host].nodes.push(move);
    this.load[host]++;
    this.added.push(move);
  }
}
