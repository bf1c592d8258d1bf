import { type Routes, routesOf } from "../../fabric/arch/routing.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { CE_SIDE, MEMORY_SIDE, PORTS, portOf, routerOf } from "../../fabric/arch/topology.ts";
import { descriptorPackets, type InputStream, instructionPackets, type Mode, modesOf } from "../../fabric/isa/chain.ts";
import { wordsOf } from "../../fabric/isa/values.ts";
import type { Lowered } from "./lower.ts";
import type { Target } from "./modes.ts";

/** How far ahead, in cycles, bookings are remembered. */
const HORIZON = 256;
/** Launches to follow before the rest of a long loop is extrapolated, and the fewest iterations. */
const EFFORT = { launches: 6000, iterations: 12 };

/** Who has each port, bank and Launch stage in each cycle: first come, first served. */
class Bookings {
  /** Each estimate starts later than the last one ended, so nothing needs clearing. */
  epoch = 1;
  readonly routes: Routes;
  private readonly taken: Float64Array;
  private readonly ports: number;
  private readonly hopCycles: number;
  private readonly banks: number;

  constructor(arch: Architecture) {
    this.routes = routesOf(arch);
    this.ports = this.routes.topology.peer.length;
    this.hopCycles = arch.noc.hopCycles;
    this.banks = arch.memory.banks;
    this.taken = new Float64Array(HORIZON * (2 * this.ports + this.banks));
  }

  launch(tile: number, earliest: number): number {
    return this.book(this.ports + portOf(tile, 0), earliest);
  }

  bank(address: number, earliest: number): number {
    return this.book(2 * this.ports + ((address >> 2) % this.banks), earliest);
  }

  /** When a packet leaves the network; one for its own port takes the bypass. */
  travel(from: number, to: number, earliest: number): number {
    const { nextSide, topology } = this.routes;
    let time = this.book(this.ports + from, earliest);
    if (from === to) return time;
    for (let input = from; routerOf(input) !== routerOf(to); ) {
      const output = input - (input % PORTS) + nextSide[routerOf(to) * this.ports + input];
      time = this.book(output, time) + this.hopCycles;
      input = topology.peer[output];
    }
    return this.book(to, time);
  }

  private book(resource: number, earliest: number): number {
    let time = earliest;
    while (this.taken[resource * HORIZON + (time & (HORIZON - 1))] === time) time++;
    this.taken[resource * HORIZON + (time & (HORIZON - 1))] = time;
    return time;
  }
}

const bookingsOf = new WeakMap<Architecture, Bookings>();

interface Step {
  part: number;
  first: number;
  mode: Mode;
  stages: number;
  interval: number;
  direct: boolean;
  words: number;
  kind: string;
}

/** Times a chain by the machine's rules, roughly. It only guides the search: no reported cycle comes from it. */
export class ChainEstimator {
  readonly iterations: number;
  /** Launches that one estimate follows. */
  readonly effort: number;
  private readonly lowered: Lowered;
  private readonly arch: Architecture;
  private readonly bookings: Bookings;
  private readonly steps: Step[];
  private readonly followed: number;
  /** By part and buffer: where its places begin in `usable`. */
  private readonly places: number[][];
  private readonly usable: Float64Array;
  /** By part: the parts that send to it. */
  private readonly producers: number[][];

  constructor(lowered: Lowered, { arch, isa }: Target) {
    const { parts } = lowered.chain;
    this.lowered = lowered;
    this.arch = arch;
    this.bookings = bookingsOf.get(arch) ?? new Bookings(arch);
    bookingsOf.set(arch, this.bookings);
    this.steps = lowered.order.flatMap(([part, slot]) =>
      parts[part].slots[slot].modes.map((mode, at, modes): Step => {
        const { stages, interval, direct, results, kind } = isa.of(mode.op);
        const first = at === 0 ? parts[part].slots[slot].first : modes[at - 1].end;
        return { part, first, mode, stages, interval, direct, words: wordsOf(results[0]), kind };
      }),
    );
    this.iterations = this.steps.reduce((most, { mode }) => Math.max(most, mode.end), 0);
    const launches = this.steps.reduce((sum, { first, mode }) => sum + mode.end - first, 0);
    this.followed = Math.min(
      this.iterations,
      EFFORT.launches,
      Math.max(EFFORT.iterations, Math.floor((this.iterations * EFFORT.launches) / launches)),
    );
    this.effort = (launches * this.followed) / this.iterations;
    let count = 0;
    this.places = parts.map(({ buffers }) =>
      buffers.map(({ size }) => {
        count += size;
        return count - size;
      }),
    );
    this.usable = new Float64Array(count);
    this.producers = parts.map(() => []);
    for (const [from, part] of parts.entries()) {
      for (const to of modesOf(part).flatMap(({ mode }) => mode.destinations)) {
        if (to.to === "buffer" && to.part !== from && !this.producers[to.part].includes(from))
          this.producers[to.part].push(from);
      }
    }
  }

  /** Cycles from the binding to the last store. */
  cycles(tiles: readonly number[]): number {
    return this.configure(tiles) + this.execute(tiles);
  }

  private configure(tiles: readonly number[]): number {
    const { inboundAccess } = this.bookings.routes;
    const packets = new Map<number, number>();
    let all = 0;
    for (const [index, part] of this.lowered.chain.parts.entries()) {
      const own =
        instructionPackets(part) + descriptorPackets(part) + part.buffers.filter(({ initial }) => initial).length + 1;
      packets.set(inboundAccess[tiles[index]], (packets.get(inboundAccess[tiles[index]]) ?? 0) + own);
      all += own;
    }
    return Math.max(all / this.arch.support.launchWidth, ...packets.values());
  }

  private placeOf(part: number, buffer: number, iteration: number): number {
    const { size, kept } = this.lowered.chain.parts[part].buffers[buffer];
    return this.places[part][buffer] + (kept ? 0 : iteration % size);
  }

  private execute(tiles: readonly number[]): number {
    const { bookings, usable, arch } = this;
    const { parts, depth } = this.lowered.chain;
    const { routes } = bookings;
    const count = parts.length;
    const start = bookings.epoch;
    const port = tiles.map((tile) => portOf(tile, CE_SIDE));
    const inbound = tiles.map((tile) => portOf(routes.inboundAccess[tile], MEMORY_SIDE));
    const outbound = tiles.map((tile) => portOf(routes.outboundAccess[tile], MEMORY_SIDE));
    /** By part: when its present iteration can begin, and when its next can. */
    const begins = new Float64Array(count).fill(start);
    const ends = begins.slice();
    /** When each part's acknowledgements of the last `depth` iterations reach each producer, and (last) memory. */
    const acknowledged = new Float64Array(depth * count * (count + 1));
    const ackOf = (iteration: number, consumer: number, producer: number): number =>
      ((iteration % depth) * count + consumer) * (count + 1) + producer;
    let finish = start;
    let halfway = start;
    usable.fill(0);

    const arrive = (part: number, buffer: number, iteration: number, time: number): void => {
      usable[this.placeOf(part, buffer, iteration)] = time;
      if (time > ends[part]) ends[part] = time;
    };
    const fetch = (part: number, address: number, asked: number): number =>
      bookings.travel(inbound[part], port[part], bookings.bank(address, asked + 1) + arch.memory.latency) + 1;
    const store = (part: number, time: number): void => {
      finish = Math.max(finish, bookings.travel(port[part], outbound[part], time) + arch.memory.latency + 1);
    };
    const stream = (part: number, { buffer, lead, runs }: InputStream, iteration: number): void => {
      const { type, size, kept } = parts[part].buffers[buffer];
      const run = runs.find(({ first, count }) => first <= iteration && iteration < first + (kept ? 1 : count));
      const asked = Math.max(start, acknowledged[ackOf(iteration, part, count)]);
      for (let word = 0; run && word < wordsOf(type) * (kept ? size : 1); word++) {
        arrive(
          part,
          buffer,
          iteration + lead,
          fetch(part, run.address + run.stride * (iteration - run.first) + 4 * word, asked),
        );
      }
    };
    const launch = ({ part, mode, stages, interval, direct, words, kind }: Step, iteration: number): void => {
      let ready = begins[part];
      for (const buffer of mode.operands) ready = Math.max(ready, usable[this.placeOf(part, buffer, iteration)]);
      for (const to of mode.destinations)
        if (to.to === "buffer") ready = Math.max(ready, acknowledged[ackOf(iteration, to.part, part)]);
      const time = bookings.launch(tiles[part], ready);
      for (let extra = 1; extra < interval; extra++) bookings.launch(tiles[part], time);
      ends[part] = Math.max(ends[part], time + 1);
      let written = time + stages + (direct ? 0 : 2) - 1;
      for (const { buffer, lead } of mode.writes)
        usable[this.placeOf(part, buffer, iteration + lead)] = written += words;
      for (let word = 0; word < words; word++) {
        if (kind === "store") store(part, time + stages + 1);
        for (const to of mode.destinations) {
          if (to.to === "stream") store(part, time + stages + 1);
          else {
            const sent = bookings.travel(
              port[part],
              kind === "load" ? outbound[part] : port[to.part],
              time + stages + 1,
            );
            if (to.part !== part) arrive(to.part, to.buffer, iteration + to.lead, sent + 1);
            else
              usable[this.placeOf(part, to.buffer, iteration + to.lead)] =
                kind === "load" ? fetch(part, 4 * time, sent) : sent + 1;
          }
        }
      }
    };

    for (let iteration = 0; iteration < this.followed; iteration++) {
      for (let part = 0; part < count; part++) for (const input of parts[part].inputs) stream(part, input, iteration);
      for (const step of this.steps) if (step.first <= iteration && iteration < step.mode.end) launch(step, iteration);
      for (let part = 0; part < count; part++) {
        if (ends[part] === begins[part]) continue;
        begins[part] = ends[part];
        finish = Math.max(finish, ends[part]);
        for (const producer of this.producers[part]) {
          acknowledged[ackOf(iteration, part, producer)] = bookings.travel(port[part], port[producer], ends[part]) + 1;
        }
        if (parts[part].inputs.length > 0)
          acknowledged[ackOf(iteration, part, count)] = bookings.travel(port[part], outbound[part], ends[part]);
      }
      if (iteration === (this.followed >> 1) - 1) halfway = finish;
    }
    const perIteration = (finish - halfway) / (this.followed - (this.followed >> 1));
    for (const [part, { outputs }] of parts.entries())
      for (const _ of outputs.flatMap(({ drains = [] }) => drains)) store(part, ends[part]);
    bookings.epoch = finish + 4 * HORIZON;
    return finish - start + perIteration * (this.iterations - this.followed);
  }
}
