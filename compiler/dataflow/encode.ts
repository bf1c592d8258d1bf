import type {
  Buffer,
  ChainDestination,
  Window as EncodedWindow,
  InputStream,
  Mode,
  OutputStream,
  ResidentPart,
  Term,
} from "../../fabric/isa/chain.ts";
import { toWords } from "../../fabric/isa/values.ts";
import { Affine, type Variable } from "../affine/affine.ts";
import type { Value } from "../ir/ir.ts";
import { type Part, type Phase, type Ring, splitTakers, type Tap, type Target } from "./node.ts";
import type { Addresses, Run } from "./run.ts";
import { type Block, blocksOf } from "./streams.ts";
import type { Window } from "./window.ts";

/** What a chain is given at its launch: a symbol or a counter of tiles, or a value that it computes with. */
export type Input = Variable | Value;

export interface EncodeSite extends Target {
  originOf: (run: Pick<Run, "place" | "name">) => number;
}

/** Writes parts in the image's form. */
export class Encoder {
  readonly inputs: Input[] = [];
  private readonly site: EncodeSite;
  private readonly burst: number;
  private readonly origins = new Map<Run["place"], Map<string | undefined, number>>();
  private readonly terms = new Map<string, Map<number, Term>>();
  private readonly windows = new Map<Window, EncodedWindow>();

  constructor(site: EncodeSite, burst: number) {
    this.site = site;
    this.burst = burst;
  }

  mode(phase: Phase): Mode {
    const { node, window, op, uses } = phase;
    const { writes, sends } = splitTakers(phase);
    const urgencyOf = ({ taker }: Phase["takers"][number]): number =>
      taker.ring && taker.lead === 0 ? Math.max(0, ...taker.ring.readers.map(({ height }) => height)) : 0;
    const destinations = sends
      .sort((a, b) => urgencyOf(b) - urgencyOf(a))
      .map(({ taker, when }): ChainDestination => {
        const { result, ring } = taker;
        if (ring)
          return this.guarded({ to: "buffer", result, part: ring.part, buffer: ring.index, lead: taker.lead }, when);
        return this.guarded(
          taker.output === undefined
            ? { to: "stream", result, port: taker.port }
            : { to: "output", result, output: taker.output },
          when,
        );
      });
    const mode: Mode = {
      window: this.window(window),
      op,
      operands: uses.map(({ ring }) => ring.index),
      writes: writes.map(({ taker: { result, ring, lead }, when }) =>
        this.guarded({ result, buffer: ring?.index ?? 0, lead }, when),
      ),
      destinations,
      origin: this.originOf(node.run),
    };
    if (uses.some(({ delay }) => delay > 0)) mode.delays = uses.map(({ delay }) => delay);
    return mode;
  }

  part({ rings, ports, drains }: Part, slots: Mode[][], subarray: number): ResidentPart {
    const { dimensions } = this.site.arch.streams;
    const taps: (Tap & { ring: Ring })[] = [];
    for (const ring of rings)
      for (const { element, base, stride, window, lead } of ring.taps)
        taps.push({ element, base, stride, window, lead, ring });
    const burstOf = ({ lead }: { lead: number }): number => (lead > 0 && dimensions > 1 ? this.burst : 1);
    const inputs = this.streams(taps, (tap) => (tap.ring.table ? -1 - tap.ring.index : burstOf(tap))).map(
      ({ descriptor, members }): InputStream => {
        const burst = burstOf(members[0].item);
        const own = members.map(({ item: { window, ring, lead }, place }) => ({
          place,
          window: this.window(window),
          buffer: ring.index,
          lead,
        }));
        return burst > 1 ? { ...descriptor, burst, taps: own } : { ...descriptor, taps: own };
      },
    );
    const stores = [
      ...ports.flatMap((list, port) => list.map((store) => ({ ...store, port, ring: undefined }))),
      ...drains.map(({ store, ring }) => ({ ...store, port: -1, ring })),
    ];
    const outputs = this.streams(stores, () => 1).map(
      ({ descriptor, members }): OutputStream => ({
        ...descriptor,
        taps: members.flatMap(({ item: { window, port, ring }, place }) =>
          ring ? [] : { place, window: this.window(window), port },
        ),
        drains: members.flatMap(({ item: { window, ring }, place }) =>
          ring ? this.guarded({ place, buffer: ring.index }, window.when) : [],
        ),
      }),
    );
    return {
      subarray,
      buffers: rings.map((ring) => this.buffer(ring)),
      slots: slots.map((modes) => ({ modes })),
      inputs,
      outputs,
    };
  }

  /** Those that agree in their element, their stride and `burstOf` can share one. */
  private streams<T extends Addresses & { window: Window }>(
    items: readonly T[],
    burstOf: (item: T) => number,
  ): { descriptor: Pick<InputStream, "element" | "base" | "stride" | "block">; members: Block<T>["members"] }[] {
    const groups = new Map<string, T[]>();
    for (const item of items) {
      const key = `${item.element} ${item.stride.key} ${burstOf(item)}`;
      if (!groups.get(key)?.push(item)) groups.set(key, [item]);
    }
    return [...groups.values()].flatMap((group) => {
      const [{ element, stride }] = group;
      return blocksOf(group, this.site.arch.streams.dimensions - 1 - Number(burstOf(group[0]) > 1)).map(
        ({ base, dimensions, members }) => ({
          descriptor: {
            element,
            base: this.word(base),
            stride: this.word(stride),
            block: dimensions.map((each) => ({ stride: this.word(each.stride), count: each.count })),
          },
          members,
        }),
      );
    });
  }

  private originOf({ place, name }: Run): number {
    const known = this.origins.get(place) ?? new Map<string | undefined, number>();
    if (known.size === 0) this.origins.set(place, known);
    if (!known.has(name)) known.set(name, this.site.originOf({ place, name }));
    return known.get(name) ?? 0;
  }

  private buffer({ type, size, kept, table, inScratchpad, initial }: Ring): Buffer {
    const buffer: Buffer = { in: inScratchpad ? "scratchpad" : "operand", type, size };
    if (kept) buffer.kept = true;
    if (table) buffer.table = table;
    if (!initial) return buffer;
    const { value, window } = initial;
    let feed: NonNullable<Buffer["initial"]>["feed"];
    if (value instanceof Affine)
      feed = value.isConstant
        ? { from: "constant", words: [value.constant | 0] }
        : { from: "term", term: this.word(value) };
    else
      feed =
        value.kind === "constant"
          ? { from: "constant", words: toWords(type, value.value) }
          : { from: "input", input: this.inputOf(value) };
    buffer.initial = this.guarded({ feed, iteration: kept ? 0 : this.term(window.first[0]) }, window.when);
    return buffer;
  }

  private guarded<T extends object>(item: T, when: readonly Affine[]): T & { when?: Term[] } {
    return when.length > 0 ? Object.assign(item, { when: when.map((each) => this.term(each)) }) : item;
  }

  private window(window: Window): EncodedWindow {
    let encoded = this.windows.get(window);
    if (!encoded) {
      const [first, end] = [window.first, window.end].map((bounds) => bounds.map((each) => this.term(each)));
      encoded = this.guarded({ first, end }, window.when);
      this.windows.set(window, encoded);
    }
    return encoded;
  }

  private inputOf(input: Input): number {
    return this.inputs.includes(input) ? this.inputs.indexOf(input) : this.inputs.push(input) - 1;
  }

  private term(sum: Affine): Term {
    if (sum.isConstant) return sum.constant;
    const { linearKey, constant: offset, variables, coefficients } = sum;
    const known = this.terms.get(linearKey) ?? new Map<number, Term>();
    if (known.size === 0) this.terms.set(linearKey, known);
    const term = known.get(offset) ?? {
      offset,
      products: variables.map((each, at) => ({ input: this.inputOf(each), scale: coefficients[at] })),
    };
    known.set(offset, term);
    return term;
  }

  /** Modulo 2^32. */
  private word(sum: Affine): Term {
    if (sum.coefficients.every((each) => each === (each | 0)))
      return this.term(sum.plus((sum.constant | 0) - sum.constant));
    return this.term(
      sum.variables.reduce(
        (so, each, at) => so.plus(Affine.of(each), sum.coefficients[at] | 0),
        Affine.of(sum.constant | 0),
      ),
    );
  }
}
