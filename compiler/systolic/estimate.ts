import type { Architecture } from "../../fabric/arch/schema.ts";
import { CE_SIDE, MEMORY_SIDE, portOf } from "../../fabric/arch/topology.ts";
import { wordsOf } from "../../fabric/isa/values.ts";
import { Bookings } from "../cost/bookings.ts";
import { descriptorPackets, type InputStream, instructionPackets } from "../image/chain-1.ts";
import type { Lowered } from "./lower.ts";
import type { Target } from "./modes.ts";

/** Launches to follow before the rest of a long loop is extrapolated, and the fewest iterations. */
const EFFORT = { launches: 6000, iterations: 12 };
/** The share of its time beyond which a chain counts as held back by its streams. */
const CROWDED = 0.8;

const bookingsOf = new WeakMap<Architecture, Bookings>();

/** One CE of the chain, with where it is and how far it has come in the estimate under way. */
class Part {
  /** What the launcher sends to it. */
  packets = 0;
  /** What memory sends to it, over the whole loop. */
  streamed = 0;
  drains = 0;
  readonly inputs: Input[] = [];
  /** The acknowledgements that it sends: to other parts, and to memory. */
  readonly producers: Link[] = [];
  readonly requests: Link;
  tile = 0;
  port = 0;
  inbound = 0;
  outbound = 0;
  /** When its present iteration can begin, and when its next can. */
  begins = 0;
  ends = 0;

  constructor(requests: number) {
    this.requests = { to: this, at: requests };
  }
}

/** The way of acknowledgements to a producer. From `at` in `times` are the arrivals of the last `depth` of them. */
interface Link {
  to: Part;
  at: number;
}

/** A buffer: its value for iteration i + `lead` is usable from the cycle in `times` at `at` + that modulo `period`. */
interface Ring {
  part: Part;
  at: number;
  period: number;
  lead: number;
}

interface Input {
  ring: Ring;
  runs: InputStream["runs"];
  kept: boolean;
  words: number;
  /** The run that it has reached. */
  next: number;
}

interface Step {
  part: Part;
  first: number;
  end: number;
  stages: number;
  interval: number;
  /** Cycles from the launch until its results begin to reach the scratchpad. */
  writeDelay: number;
  words: number;
  kind: string;
  operands: Ring[];
  acknowledgements: Link[];
  writes: Ring[];
  /** Undefined for a stream. */
  destinations: (Ring | undefined)[];
}

function placeOf({ at, period, lead }: Ring, iteration: number): number {
  return period === 1 ? at : at + ((iteration + lead) % period);
}

/** Times a chain by the machine's rules, roughly. It only guides the search: no reported cycle comes from it. */
export class ChainEstimator {
  readonly iterations: number;
  /** Launches that one estimate follows. */
  readonly effort: number;
  /** In the last estimate, the way from memory was nearly always busy. */
  crowded = false;
  private readonly arch: Architecture;
  private readonly bookings: Bookings;
  private readonly depth: number;
  private readonly parts: Part[] = [];
  private readonly steps: Step[] = [];
  private readonly followed: number;
  private readonly times: Int32Array;
  private finish = 0;

  constructor({ chain, order }: Lowered, { arch, isa }: Target) {
    const { parts, steps } = this;
    const { depth } = chain;
    this.arch = arch;
    this.depth = depth;
    this.bookings = bookingsOf.get(arch) ?? new Bookings(arch);
    bookingsOf.set(arch, this.bookings);

    let count = 0;
    const reserve = (places: number): number => {
      count += places;
      return count - places;
    };
    const places = chain.parts.map(({ buffers }) => buffers.map(({ size }) => reserve(size)));
    const ringOf = (part: number, buffer: number, lead: number): Ring => {
      const { size, kept } = chain.parts[part].buffers[buffer];
      return { part: parts[part], at: places[part][buffer], period: kept ? 1 : size, lead };
    };
    for (const [index, source] of chain.parts.entries()) {
      const part = new Part(reserve(depth));
      parts.push(part);
      part.packets = instructionPackets(source) + descriptorPackets(source) + 1;
      for (const { initial } of source.buffers) if (initial) part.packets++;
      for (const { drains } of source.outputs) part.drains += drains?.length ?? 0;
      for (const { buffer, lead, runs } of source.inputs) {
        const { type, size, kept = false } = source.buffers[buffer];
        const words = wordsOf(type) * (kept ? size : 1);
        for (const { count } of runs) part.streamed += words * (kept ? 1 : count);
        part.inputs.push({ ring: ringOf(index, buffer, lead), runs, kept, words, next: 0 });
      }
    }
    const links = parts.map(() => new Map<number, Link>());
    const linkOf = (consumer: number, producer: number): Link => {
      const link = links[producer].get(consumer) ?? { to: parts[producer], at: reserve(depth) };
      links[producer].set(consumer, link);
      return link;
    };

    let [iterations, launches] = [0, 0];
    for (const [index, slot] of order) {
      let { first } = chain.parts[index].slots[slot];
      for (const mode of chain.parts[index].slots[slot].modes) {
        const { stages, interval, direct, results, kind } = isa.of(mode.op);
        const { end } = mode;
        const step: Step = {
          part: parts[index],
          first,
          end,
          stages,
          interval,
          writeDelay: stages + (direct ? 0 : 2) - 1,
          words: wordsOf(results[0]),
          kind,
          operands: [],
          acknowledgements: [],
          writes: [],
          destinations: [],
        };
        for (const buffer of mode.operands) step.operands.push(ringOf(index, buffer, 0));
        for (const { buffer, lead } of mode.writes) step.writes.push(ringOf(index, buffer, lead));
        for (const to of mode.destinations) {
          step.destinations.push(to.to === "buffer" ? ringOf(to.part, to.buffer, to.lead) : undefined);
          if (to.to === "buffer" && to.part !== index) step.acknowledgements.push(linkOf(to.part, index));
        }
        steps.push(step);
        iterations = Math.max(iterations, end);
        launches += end - first;
        first = end;
      }
    }
    for (const consumers of links) for (const [consumer, link] of consumers) parts[consumer].producers.push(link);

    this.times = new Int32Array(count);
    this.iterations = iterations;
    this.followed = Math.min(
      iterations,
      EFFORT.launches,
      Math.max(EFFORT.iterations, Math.floor((iterations * EFFORT.launches) / launches)),
    );
    this.effort = (launches * this.followed) / iterations;
  }

  /** Cycles from the binding to the last store. */
  cycles(tiles: readonly number[]): number {
    const { bookings, parts } = this;
    const { inboundAccess, outboundAccess } = bookings.routes;
    for (let index = 0; index < parts.length; index++) {
      const part = parts[index];
      part.tile = tiles[index];
      part.port = portOf(part.tile, CE_SIDE);
      part.inbound = portOf(inboundAccess[part.tile], MEMORY_SIDE);
      part.outbound = portOf(outboundAccess[part.tile], MEMORY_SIDE);
      part.begins = part.ends = bookings.epoch;
      for (const input of part.inputs) input.next = 0;
    }
    const { support, memory } = this.arch;
    const executing = this.execute();
    // The iterations that are followed may be too few to fill the queues at memory.
    const streaming = this.delivery("streamed", memory.banks);
    this.crowded = streaming > CROWDED * executing;
    return this.delivery("packets", support.launchWidth) + Math.max(executing, streaming);
  }

  /** Each access router passes one packet a cycle, and all together `width`. */
  private delivery(load: "packets" | "streamed", width: number): number {
    const byAccess = new Map<number, number>();
    let all = 0;
    for (const part of this.parts) {
      byAccess.set(part.inbound, (byAccess.get(part.inbound) ?? 0) + part[load]);
      all += part[load];
    }
    return Math.max(all / width, ...byAccess.values());
  }

  private execute(): number {
    const { bookings, parts, followed } = this;
    const start = bookings.epoch;
    let halfway = start;
    this.finish = start;
    this.times.fill(start);
    for (let iteration = 0; iteration < followed; iteration++) {
      this.iterate(iteration, iteration % this.depth);
      if (iteration === (followed >> 1) - 1) halfway = this.finish;
    }
    const perIteration = (this.finish - halfway) / (followed - (followed >> 1));
    for (const part of parts) for (let drain = 0; drain < part.drains; drain++) this.store(part, part.ends);
    bookings.close(this.finish);
    return this.finish - start + perIteration * (this.iterations - followed);
  }

  /** `turn` is the place of the acknowledgements that this iteration waits for, and of those that it sends. */
  private iterate(iteration: number, turn: number): void {
    const { parts, steps } = this;
    for (let index = 0; index < parts.length; index++) {
      const { inputs } = parts[index];
      for (let input = 0; input < inputs.length; input++) this.stream(inputs[input], iteration, turn);
    }
    for (let index = 0; index < steps.length; index++) {
      const step = steps[index];
      if (step.first <= iteration && iteration < step.end) this.launch(step, iteration, turn);
    }
    for (let index = 0; index < parts.length; index++) this.acknowledge(parts[index], turn);
  }

  private acknowledge(part: Part, turn: number): void {
    const { bookings, times } = this;
    const { producers, port, ends } = part;
    if (ends === part.begins) return;
    part.begins = ends;
    if (ends > this.finish) this.finish = ends;
    for (let index = 0; index < producers.length; index++) {
      times[producers[index].at + turn] = bookings.travel(port, producers[index].to.port, ends) + 1;
    }
    if (part.inputs.length > 0) times[part.requests.at + turn] = bookings.travel(port, part.outbound, ends);
  }

  private arrive(ring: Ring, iteration: number, time: number): void {
    this.times[placeOf(ring, iteration)] = time;
    if (time > ring.part.ends) ring.part.ends = time;
  }

  private fetch({ inbound, port }: Part, address: number, asked: number): number {
    const { bookings } = this;
    return bookings.travel(inbound, port, bookings.bank(address, asked + 1) + this.arch.memory.latency) + 1;
  }

  private store({ port, outbound }: Part, time: number): void {
    const stored = this.bookings.travel(port, outbound, time) + this.arch.memory.latency + 1;
    if (stored > this.finish) this.finish = stored;
  }

  private stream(input: Input, iteration: number, turn: number): void {
    const { ring, runs, kept, words } = input;
    while (input.next < runs.length && runs[input.next].first + (kept ? 1 : runs[input.next].count) <= iteration)
      input.next++;
    if (input.next === runs.length || runs[input.next].first > iteration) return;
    const { address, stride, first } = runs[input.next];
    const asked = this.times[ring.part.requests.at + turn];
    for (let word = 0; word < words; word++) {
      this.arrive(ring, iteration, this.fetch(ring.part, address + stride * (iteration - first) + 4 * word, asked));
    }
  }

  private launch(step: Step, iteration: number, turn: number): void {
    const { bookings, times } = this;
    const { part, operands, acknowledgements, writes, words } = step;
    let ready = part.begins;
    for (let index = 0; index < operands.length; index++) {
      ready = Math.max(ready, times[placeOf(operands[index], iteration)]);
    }
    for (let index = 0; index < acknowledgements.length; index++) {
      ready = Math.max(ready, times[acknowledgements[index].at + turn]);
    }
    const time = bookings.launch(part.tile, ready);
    for (let extra = 1; extra < step.interval; extra++) bookings.launch(part.tile, time);
    if (time >= part.ends) part.ends = time + 1;
    for (let index = 0; index < writes.length; index++) {
      times[placeOf(writes[index], iteration)] = time + step.writeDelay + (index + 1) * words;
    }
    for (let word = 0; word < words; word++) this.send(step, iteration, time);
  }

  /** One word of the result of a launch at `time`. */
  private send({ part, stages, kind, destinations }: Step, iteration: number, time: number): void {
    const done = time + stages + 1;
    if (kind === "store") this.store(part, done);
    for (let index = 0; index < destinations.length; index++) {
      const ring = destinations[index];
      if (ring === undefined) {
        this.store(part, done);
        continue;
      }
      const sent = this.bookings.travel(part.port, kind === "load" ? part.outbound : ring.part.port, done);
      if (ring.part !== part) this.arrive(ring, iteration, sent + 1);
      else this.times[placeOf(ring, iteration)] = kind === "load" ? this.fetch(part, 4 * time, sent) : sent + 1;
    }
  }
}
