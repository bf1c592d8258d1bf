import type { Architecture } from "../../fabric/arch/schema.ts";
import { CE_SIDE, MEMORY_SIDE, portOf } from "../../fabric/arch/topology.ts";
import type { Mode, ResidentPart } from "../../fabric/isa/chain.ts";
import { type Configuration, configurationOf } from "../../fabric/isa/configuration.ts";
import { type OutputRun, type ResolvedChain, type ResolvedMode, sendingSpanOf } from "../../fabric/isa/resolve.ts";
import type { Span } from "../../fabric/isa/spans.ts";
import { wordsOf } from "../../fabric/isa/values.ts";
import type { Target } from "../dataflow/node.ts";
import { type Bookings, bookingsOf } from "./bookings.ts";
import { thrashingOfChain } from "./dram.ts";

/** Launches to follow before a long loop is only sampled, and the stretches of it. */
const EFFORT = { launches: 6000, stretches: 3 };
/** Iterations in a stretch. A large array takes many to fill, and timing them costs little beside lowering it. */
const STRETCH = { least: 5, perStep: 1 / 20, large: 32, most: 200 };

const configurations = new WeakMap<ResidentPart, Configuration>();

/** One CE of the chain, with where it is and how far it has come in the estimate under way. */
class Part {
  /** What the launcher sends to it: at first, and when it is still in place. */
  packets = 0;
  again = 0;
  /** Words from memory, and all to and from there, over the whole loop. */
  streamed = 0;
  words = 0;
  /** The address of each word that it stores at the end. */
  readonly drains: number[] = [];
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

/** Its span is that in which it sends. */
interface Input extends Span {
  ring: Ring;
  address: number;
  stride: number;
  words: number;
  burst: number;
  /** From `at` in `times`: the arrivals of the present burst, which lasts until the iteration `until`. */
  at: number;
  until: number;
}

interface Step extends Span {
  part: Part;
  stages: number;
  /** Cycles for which it holds the Launch stage. */
  cycles: number;
  /** Cycles from the launch until its results begin to reach the scratchpad. */
  writeDelay: number;
  words: number;
  kind: string;
  operands: Ring[];
  acknowledgements: Link[];
  writes: Ring[];
  /** Undefined for a stream. */
  destinations: (Ring | undefined)[];
  /** Where what it sends to a stream goes. */
  output: OutputRun | undefined;
}

export interface ChainCycles {
  /** From the binding until the CEs start: at first, and when they still hold the chain. */
  configure: number;
  reconfigure: number;
  execute: number;
}

function placeOf({ at, period, lead }: Ring, iteration: number): number {
  return period === 1 ? at : at + ((iteration + lead) % period);
}

function outputOf({ first, end, destinations }: ResolvedMode, outputs: readonly OutputRun[]): OutputRun | undefined {
  const to = destinations.find((each) => each.to === "stream");
  return to && outputs.find((run) => run.port === to.port && run.first < end && first < run.end);
}

/** The spans joined where they touch, in order. */
function unionOf(spans: readonly Span[]): Span[] {
  const union: Span[] = [];
  for (const { first, end } of spans.toSorted((a, b) => a.first - b.first)) {
    const last = union.at(-1);
    if (last && first <= last.end) last.end = Math.max(last.end, end);
    else union.push({ first, end });
  }
  return union;
}

/**
 * Each mark has the time of the whole chain and then of each CE: twice early in a stretch, and once late. While the last
 * CEs still work off a backlog, the chain as a whole seems faster than its busy CEs are.
 */
function paceOf([before, from, to]: readonly number[][]): number {
  const [whole, ...each] = to.map((time, at) => (at === 0 || from[at] > before[at] ? time - from[at] : 0));
  const busy = each.filter((cycles) => cycles > 0);
  return Math.max(whole, busy.reduce((sum, cycles) => sum + cycles, 0) / Math.max(1, busy.length));
}

/** Times one launch of a chain by the machine's rules, roughly. It only guides the search: no reported cycle comes from it. */
export class ChainEstimator {
  /** Those in which anything happens. */
  readonly iterations: number;
  /** The work of one estimate. */
  readonly effort: number;
  private readonly thrashing: number;
  private readonly arch: Architecture;
  private readonly bookings: Bookings;
  private readonly depth: number;
  private readonly parts: Part[] = [];
  private readonly steps: Step[] = [];
  /** The iterations that are followed, stretch by stretch. */
  private readonly stretches: number[][];
  private readonly times: Int32Array;
  private finish = 0;

  /** `order` has every mode after those that feed it in the same iteration. */
  constructor(chain: ResolvedChain, order: readonly Mode[], { arch, isa }: Target) {
    const { parts, steps } = this;
    const { depth } = chain;
    this.arch = arch;
    this.depth = depth;
    this.bookings = bookingsOf(arch);
    let count = 0;
    const reserve = (places: number): number => {
      count += places;
      return count - places;
    };
    const places = chain.parts.map(({ buffers }) => buffers.map(({ size, kept }) => reserve(kept ? 1 : size)));
    const ringOf = (part: number, buffer: number, lead: number): Ring => {
      const { size, kept } = chain.parts[part].buffers[buffer];
      return { part: parts[part], at: places[part][buffer], period: kept ? 1 : size, lead };
    };

    for (const [index, source] of chain.parts.entries()) {
      const part = new Part(reserve(depth));
      const { first, again } = configurations.get(source.source) ?? configurationOf(source.source);
      configurations.set(source.source, { first, again });
      parts.push(part);
      [part.packets, part.again] = [first.ce + first.memory, again.ce + again.memory];
      for (const { buffer, address } of source.drains)
        for (let word = 0; word < wordsOf(source.buffers[buffer].type); word++) part.drains.push(address + 4 * word);
      for (const run of source.inputs) {
        const { type, size, kept } = source.buffers[run.buffer];
        const { first, end } = sendingSpanOf(source, run);
        const { address, stride, burst } = run;
        const words = wordsOf(type) * (kept ? size : 1);
        part.streamed += words * (end - first);
        part.inputs.push({
          first,
          end,
          ring: ringOf(index, run.buffer, run.lead),
          address,
          stride,
          words,
          burst,
          at: reserve(burst),
          until: 0,
        });
      }
      part.words = part.streamed + part.drains.length;
    }

    const links = parts.map(() => new Map<number, Link>());
    const linkOf = (consumer: number, producer: number): Link => {
      const link = links[producer].get(consumer) ?? { to: parts[producer], at: reserve(depth) };
      links[producer].set(consumer, link);
      return link;
    };
    const modes = new Map<Mode, { mode: ResolvedMode; index: number }>();
    for (const [index, { slots }] of chain.parts.entries())
      for (const slot of slots) for (const mode of slot) modes.set(mode.source, { mode, index });
    let launches = 0;
    for (const { mode, index } of order.map((each) => modes.get(each)).filter((each) => each !== undefined)) {
      const { stages, interval, direct, results, kind } = isa.of(mode.op);
      const { first, end, operands, delays } = mode;
      const { buffers } = chain.parts[index];
      const read = operands.reduce(
        (sum, buffer) => sum + (buffers[buffer].in === "scratchpad" ? wordsOf(buffers[buffer].type) : 0),
        0,
      );
      const step: Step = {
        first,
        end,
        part: parts[index],
        stages,
        cycles: Math.max(interval, Math.ceil(read / arch.ce.scratchpadReads)),
        writeDelay: stages + (direct ? 0 : 2) - 1,
        words: wordsOf(results[0]),
        kind,
        operands: operands.map((buffer, at) => ringOf(index, buffer, -(delays?.[at] ?? 0))),
        acknowledgements: [],
        writes: mode.writes.map(({ buffer, lead }) => ringOf(index, buffer, lead)),
        destinations: mode.destinations.map((to) =>
          to.to === "buffer" ? ringOf(to.part, to.buffer, to.lead) : undefined,
        ),
        output: outputOf(mode, chain.parts[index].outputs),
      };
      for (const to of mode.destinations)
        if (to.to === "buffer" && to.part !== index) step.acknowledgements.push(linkOf(to.part, index));
      const accesses = step.destinations.filter((ring) => !ring).length + Number(kind === "load" || kind === "store");
      step.part.words += accesses * step.words * (end - first);
      steps.push(step);
      launches += end - first;
    }
    for (const consumers of links) for (const [consumer, link] of consumers) parts[consumer].producers.push(link);
    this.times = new Int32Array(count);

    const inputs = parts.flatMap((part) => part.inputs);
    const active = unionOf([...steps, ...inputs]);
    const iterations = active.reduce((sum, { first, end }) => sum + end - first, 0);
    const nth = (index: number): number => {
      let left = index;
      for (const { first, end } of active) {
        if (left < end - first) return first + left;
        left -= end - first;
      }
      return 0;
    };
    const longest = inputs.reduce((most, { burst }) => Math.max(most, burst), 1);
    const affordable = Math.floor(
      (iterations * EFFORT.launches) / Math.max(1, iterations, launches) / EFFORT.stretches,
    );
    const wanted = Math.max(STRETCH.least, Math.min(STRETCH.large, STRETCH.perStep * steps.length), affordable);
    const length = 3 + longest * Math.ceil((Math.min(STRETCH.most, wanted) - 3) / longest);
    const starts =
      iterations <= EFFORT.stretches * length
        ? [0]
        : Array.from({ length: EFFORT.stretches }, (_, at) =>
            Math.floor((at * (iterations - length)) / (EFFORT.stretches - 1)),
          );
    this.stretches = starts.map((start) =>
      Array.from({ length: starts.length > 1 ? length : iterations }, (_, at) => nth(start + at)),
    );
    this.iterations = iterations;
    this.thrashing = thrashingOfChain(arch, chain);
    const followed = (launches * this.stretches.flat().length) / Math.max(1, iterations);
    this.effort = steps.length + Math.min(followed, EFFORT.launches + followed / 5);
  }

  /** Words to and from memory in the whole launch. */
  get words(): number {
    return this.parts.reduce((sum, { words }) => sum + words, 0);
  }

  cycles(tiles: readonly number[]): ChainCycles {
    const { bookings, parts } = this;
    const { inboundAccess, outboundAccess } = bookings.routes;
    for (let index = 0; index < parts.length; index++) {
      const part = parts[index];
      part.tile = tiles[index];
      part.port = portOf(part.tile, CE_SIDE);
      part.inbound = portOf(inboundAccess[part.tile], MEMORY_SIDE);
      part.outbound = portOf(outboundAccess[part.tile], MEMORY_SIDE);
      part.begins = part.ends = bookings.epoch;
      for (const input of part.inputs) input.until = 0;
    }
    const { support, memory } = this.arch;
    // The iterations that are followed may be too few to fill the queues at memory.
    const execute = Math.max(this.execute(), this.delivery("streamed", memory.banks), this.words / memory.banks);
    return {
      configure: this.delivery("packets", support.launchWidth),
      reconfigure: this.delivery("again", support.launchWidth),
      execute: execute + this.thrashing,
    };
  }

  /** Each access router passes one packet a cycle, and all together `width`. */
  private delivery(load: "packets" | "again" | "streamed", width: number): number {
    const byAccess = new Map<number, number>();
    let all = 0;
    for (const part of this.parts) {
      byAccess.set(part.inbound, (byAccess.get(part.inbound) ?? 0) + part[load]);
      all += part[load];
    }
    return Math.max(all / width, ...byAccess.values());
  }

  private execute(): number {
    const { bookings, parts, stretches } = this;
    const start = bookings.epoch;
    this.finish = start;
    this.times.fill(start);
    let turn = 0;
    // A stretch's first two iterations and its last may hold the loop's beginning or end.
    const rates = stretches.map((stretch) => {
      const [first, last] = [1, stretch.length - 2];
      const marks: number[][] = [];
      for (const [at, iteration] of stretch.entries()) {
        this.iterate(iteration, turn++ % this.depth);
        if (at < 2 || at === last) marks.push([this.finish, ...parts.map(({ ends }) => ends)]);
      }
      return stretches.length > 1 ? paceOf(marks) / (last - first) : 0;
    });
    for (const part of parts) for (const address of part.drains) this.store(part, address, part.ends);
    bookings.close(this.finish);
    const skipped = this.iterations - turn;
    return this.finish - start + (skipped > 0 ? (skipped * (rates[0] + 4 * rates[1] + rates[2])) / 6 : 0);
  }

  /** `turn` is the place of the acknowledgements that this iteration waits for, and of those that it sends. */
  private iterate(iteration: number, turn: number): void {
    const { parts, steps } = this;
    for (let index = 0; index < parts.length; index++) {
      const { inputs } = parts[index];
      for (let at = 0; at < inputs.length; at++)
        if (inputs[at].first <= iteration && iteration < inputs[at].end) this.stream(inputs[at], iteration, turn);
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

  private store({ port, outbound }: Part, address: number, time: number): void {
    const { bookings } = this;
    const stored = bookings.bank(address, bookings.travel(port, outbound, time) + 1) + this.arch.memory.latency;
    if (stored > this.finish) this.finish = stored;
  }

  /** Memory sends all that one tap has in a burst before it turns to the next. */
  private stream(input: Input, iteration: number, turn: number): void {
    const { times } = this;
    const { ring, first, end, address, stride, words, burst, at } = input;
    if (iteration >= input.until) {
      const asked = times[ring.part.requests.at + turn];
      input.until = Math.min(end, iteration - (iteration % burst) + burst);
      for (let own = iteration; own < input.until; own++) {
        let last = 0;
        for (let word = 0; word < words; word++)
          last = Math.max(last, this.fetch(ring.part, address + stride * (own - first) + 4 * word, asked));
        times[at + (own % burst)] = last;
      }
    }
    this.arrive(ring, iteration, times[at + (iteration % burst)]);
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
    for (let extra = 1; extra < step.cycles; extra++) bookings.launch(part.tile, time);
    if (time >= part.ends) part.ends = time + 1;
    for (let index = 0; index < writes.length; index++) {
      times[placeOf(writes[index], iteration)] = time + step.writeDelay + (index + 1) * words;
    }
    for (let word = 0; word < words; word++) this.send(step, iteration, time, word);
  }

  /** One word of the result of a launch at `time`. */
  private send(
    { part, stages, kind, destinations, output }: Step,
    iteration: number,
    time: number,
    word: number,
  ): void {
    const address = output ? output.address + output.stride * (iteration - output.first) + 4 * word : 4 * time;
    const done = time + stages + 1;
    if (kind === "store") this.store(part, address, done);
    for (let index = 0; index < destinations.length; index++) {
      const ring = destinations[index];
      if (ring === undefined) {
        this.store(part, address, done);
        continue;
      }
      const sent = this.bookings.travel(part.port, kind === "load" ? part.outbound : ring.part.port, done);
      if (ring.part !== part) this.arrive(ring, iteration, sent + 1);
      else this.times[placeOf(ring, iteration)] = kind === "load" ? this.fetch(part, address, sent) : sent + 1;
    }
  }
}
