import type { ResolvedChain } from "../../fabric/isa/resolve.ts";
import { wordsOf } from "../../fabric/isa/values.ts";
import { type Bookings, bookingsOf } from "../cost/bookings.ts";
import { nearestOf } from "../place/chain.ts";
import type { PlanSite } from "./site.ts";

/** Moves the parts of a placed chain so that its busy flows do not share links. */

/** In place of a part. */
const MEMORY = -1;
/** What the cube of a link's load counts for, and the square of a way to memory, beside that of a way between CEs. */
const WEIGHT = { load: 0.2, memory: 0.5 };
/** Moves for each part, and the first temperature as a share of a part's cost. */
const ANNEALING = { moves: 200, temperature: 0.2 };

interface Flow {
  from: number;
  to: number;
  /** In each iteration. */
  packets: number;
  /** Of its length. */
  weight: number;
}

function flowsOf({ parts }: ResolvedChain, iterations: number, { isa }: PlanSite): Flow[] {
  const flows = new Map<string, Flow>();
  const add = (from: number, to: number, packets: number): Flow => {
    const flow = flows.get(`${from} ${to}`) ?? { from, to, packets: 0, weight: 0 };
    flows.set(`${from} ${to}`, flow);
    flow.packets += packets / iterations;
    return flow;
  };
  for (const [part, { inputs, buffers, slots }] of parts.entries()) {
    for (const { first, end, buffer } of inputs) add(MEMORY, part, (end - first) * wordsOf(buffers[buffer].type));
    for (const { op, first, end, destinations } of slots.flat()) {
      const { results, kind } = isa.of(op);
      const packets = (end - first) * wordsOf(results[0]);
      if (kind === "load" || kind === "store") add(part, MEMORY, end - first);
      for (const each of destinations) {
        if (kind === "load") add(MEMORY, part, packets);
        else if (each.to !== "buffer") add(part, MEMORY, packets);
        else if (each.part !== part) add(part, each.part, packets);
      }
    }
  }
  // The ways that are acknowledged set the pace by their length.
  for (const flow of [...flows.values()].filter(({ to }) => to !== MEMORY)) {
    const share = Math.min(1, flow.packets);
    flow.weight = flow.from === MEMORY ? WEIGHT.memory * share : 1 + share;
    add(flow.to, flow.from, share * iterations).weight = flow.weight;
  }
  return [...flows.values()];
}

export class Congestion {
  private readonly site: PlanSite;
  private readonly bookings: Bookings;
  /** Those of the parts first, and then the tiles that are left over. */
  private readonly tiles: number[];
  private readonly byPart: Flow[][];
  private readonly loads: Float64Array;
  private readonly count: number;
  private readonly cost: number;

  constructor(chain: ResolvedChain, iterations: number, placed: readonly number[], site: PlanSite) {
    const flows = flowsOf(chain, Math.max(1, iterations), site);
    this.site = site;
    this.bookings = bookingsOf(site.arch);
    this.count = placed.length;
    this.tiles = [...new Set([...placed, ...site.tiles])];
    this.byPart = this.tiles.map((_, part) => flows.filter(({ from, to }) => from === part || to === part));
    this.loads = new Float64Array(this.bookings.routes.topology.peer.length);
    this.cost = flows.reduce((sum, flow) => sum + this.lay(flow, 1), 0);
  }

  /** The packets of an iteration on the busiest link. */
  get peak(): number {
    return this.loads.reduce((a, b) => Math.max(a, b));
  }

  /** The best placement that annealing finds, among those that are `allowed`. */
  relieved(allowed: (tiles: readonly number[]) => boolean): number[] {
    const { tiles, count, loads } = this;
    const before = loads.slice();
    const { random } = this.site;
    const nearest = nearestOf(this.site.tiles, this.bookings.routes);
    const moves = ANNEALING.moves * count;
    let best = tiles.slice(0, count);
    for (let move = 0, loss = 0, least = 0; move < moves; move++) {
      const a = random.below(count);
      const flow = move % 4 > 0 ? random.pick(this.byPart[a]) : undefined;
      const partner = flow && (flow.from === a ? flow.to : flow.from);
      const b =
        partner === undefined
          ? random.below(tiles.length)
          : tiles.indexOf(random.pick(nearest[tiles[partner === MEMORY ? a : partner]]));
      const temperature = ((ANNEALING.temperature * this.cost) / count) * ((1 - move / moves) ** 2 + 0.02);
      before.set(loads);
      const change = a === b ? 0 : this.swap(a, b);
      if ((change <= 0 || random.fraction() < Math.exp(-change / temperature)) && allowed(tiles.slice(0, count)))
        loss += change;
      else {
        [tiles[a], tiles[b]] = [tiles[b], tiles[a]];
        loads.set(before);
      }
      if (loss < least) [best, least] = [tiles.slice(0, count), loss];
    }
    return best;
  }

  /** Returns what that costs. */
  private swap(a: number, b: number): number {
    const { tiles } = this;
    const lifted = this.layBoth(a, b, -1);
    const tile = tiles[a];
    tiles[a] = tiles[b];
    tiles[b] = tile;
    return lifted + this.layBoth(a, b, 1);
  }

  private layBoth(a: number, b: number, sign: number): number {
    let change = 0;
    for (const flow of this.byPart[a]) change += this.lay(flow, sign);
    for (const flow of this.byPart[b]) if (flow.from !== a && flow.to !== a) change += this.lay(flow, sign);
    return change;
  }

  private lay({ from, to, packets, weight }: Flow, sign: number): number {
    const { tiles, loads, bookings } = this;
    const { inboundAccess, outboundAccess } = bookings.routes;
    const path = bookings.pathOf(
      from === MEMORY ? inboundAccess[tiles[to]] : tiles[from],
      to === MEMORY ? outboundAccess[tiles[from]] : tiles[to],
    );
    const added = sign * packets;
    let change = 0;
    for (let hop = 0; hop < path.length; hop++) {
      const before = loads[path[hop]];
      const after = before + added;
      change += after * after * after - before * before * before;
      loads[path[hop]] = after;
    }
    return WEIGHT.load * change + 2 * sign * weight * path.length * path.length;
  }
}
