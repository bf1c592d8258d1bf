import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { wordsOf } from "../../fabric/isa/values.ts";
import { componentsOf } from "../analysis/components.ts";
import type { Cut } from "./cut.ts";
import { forEachEdge, newRun, type Output, type Run } from "./graph.ts";
import { RESULTS } from "./reference.ts";

interface Spill extends Output {
  /** The last band that reads it. */
  until: number;
}

/** An array as bands that run one after another. What crosses from one to a later one goes through memory. */
export class Folding {
  /** The parts of each band. */
  readonly bands: number[][] = [];
  readonly cut: Cut;
  /** By part: whether a band may begin with it, as it exchanges no values with the part before. */
  private opens: Uint8Array;
  /** By run. */
  private readonly partOf: Int32Array;
  private readonly bandOfPart: Int32Array;
  private readonly spills = new Map<number, Spill>();

  private constructor(runs: readonly Run[], cut: Cut) {
    this.cut = cut;
    this.partOf = new Int32Array(runs.length);
    for (const [part, members] of cut.parts.entries()) for (const { id } of members) this.partOf[id] = part;
    this.bandOfPart = new Int32Array(cut.parts.length);
    this.opens = new Uint8Array(cut.parts.length);
  }

  /** Undefined if CEs that exchange values cannot all be on the fabric. Without `chaining`, a band's CEs exchange none. */
  static of(
    runs: readonly Run[],
    cut: Cut,
    tiles: number,
    chaining: boolean,
    isa: InstructionSet,
  ): Folding | undefined {
    const folding = new Folding(runs, cut);
    const { bands, partOf, bandOfPart } = folding;
    const producers = cut.parts.map((): number[] => []);
    forEachEdge(runs, (consumer, _, producer) => {
      const [from, to] = [partOf[producer.id], partOf[consumer.id]];
      if (from !== to && !producers[to].includes(from)) producers[to].push(from);
    });
    for (const component of componentsOf(producers)) {
      if (component.length > (chaining ? tiles : 1)) return undefined;
      let band = chaining
        ? Math.max(0, bands.length - 1)
        : producers[component[0]].reduce((at, part) => Math.max(at, bandOfPart[part] + 1), 0);
      while (band < bands.length && bands[band].length + component.length > tiles) band++;
      bands[band] ??= [];
      for (const part of component.sort((a, b) => a - b)) bands[band].push(part);
      for (const part of component) bandOfPart[part] = band;
      folding.opens[component[0]] = 1;
    }
    if (bands.length > 1) folding.findSpills(runs, isa);
    return folding;
  }

  /** The same with each of these bands as two, if they all can be. Fewer takers in a band need fewer moves and modes. */
  halving(chosen: readonly number[], runs: readonly Run[], isa: InstructionSet): Folding | undefined {
    const halved = new Folding(runs, this.cut);
    halved.opens = this.opens;
    for (const [band, parts] of this.bands.entries()) {
      const starts = chosen.includes(band)
        ? [...parts.keys()].filter((at) => at > 0 && this.opens[parts[at]])
        : undefined;
      if (starts?.length === 0) return undefined;
      const middle = starts?.[starts.length >> 1];
      halved.bands.push(...(middle ? [parts.slice(0, middle), parts.slice(middle)] : [parts]));
    }
    for (const [band, parts] of halved.bands.entries()) for (const part of parts) halved.bandOfPart[part] = band;
    halved.findSpills(runs, isa);
    return halved;
  }

  bandOf({ id }: Run): number {
    return this.bandOfPart[this.partOf[id]];
  }

  runsOf(band: number): Run[] {
    return ([] as Run[]).concat(...this.bands[band].map((part) => this.cut.parts[part]));
  }

  /** Gives every spill an address. A place is used again once its last reader has run. */
  allocate(reserve: (bytes: number) => number): void {
    const free = new Map<number, number[]>();
    const expiring = this.bands.map((): [number[], number][] => []);
    for (const band of this.bands.keys()) {
      for (const spill of this.spillsIn(band)) {
        // An odd length spreads the streams of one iteration over the banks.
        const bytes = ((spill.end - spill.first) | 1) * spill.stride;
        const places = free.get(bytes) ?? [];
        free.set(bytes, places);
        spill.address = places.pop() ?? reserve(bytes);
        expiring[spill.until].push([places, spill.address]);
      }
      for (const [places, address] of expiring[band]) places.push(address);
    }
  }

  /** Copies of a band's runs, with their parts numbered from 0, and memory in place of the other bands. */
  extract(band: number): Run[] {
    const originals = this.runsOf(band).sort((a, b) => a.id - b.id);
    const parts = new Map(this.bands[band].map((part, index) => [part, index]));
    const copies = new Map(originals.map((run, id): [Run, Run] => [run, newRun(id, run.op, run, [], run)]));
    for (const [original, run] of copies) {
      run.part = parts.get(this.partOf[original.id]) ?? 0;
      run.outputs = [...original.outputs, ...this.spillsOf(original)].map((output) => ({ ...output }));
      run.operands = original.operands.map((segments) =>
        segments.map((segment) => {
          const copy = segment.copy();
          copy.run = segment.run && copies.get(segment.run);
          const spill = segment.run && !copy.run && this.spills.get(segment.run.id * RESULTS + segment.result);
          if (!spill) return copy;
          copy.kind = "memory";
          copy.element = spill.element;
          copy.at = spill.address + (segment.at - spill.first) * spill.stride;
          copy.stride *= spill.stride;
          return copy;
        }),
      );
    }
    return [...copies.values()];
  }

  private spillsIn(band: number): Spill[] {
    const spills: Spill[] = [];
    for (const run of this.runsOf(band)) spills.push(...this.spillsOf(run));
    return spills;
  }

  private spillsOf({ id }: Run): Spill[] {
    const spills: Spill[] = [];
    for (let result = 0; result < RESULTS && this.spills.size > 0; result++) {
      const spill = this.spills.get(id * RESULTS + result);
      if (spill) spills.push(spill);
    }
    return spills;
  }

  private findSpills(runs: readonly Run[], isa: InstructionSet): void {
    forEachEdge(runs, (consumer, segment, producer) => {
      const until = this.bandOf(consumer);
      if (until === this.bandOf(producer)) return;
      const { result, at: first } = segment;
      const end = segment.valueAt(segment.end - 1) + 1;
      const spill = this.spills.get(producer.id * RESULTS + result);
      if (spill) {
        spill.first = Math.min(spill.first, first);
        spill.end = Math.max(spill.end, end);
        spill.until = Math.max(spill.until, until);
      } else {
        const element = isa.of(producer.op).results[result];
        this.spills.set(producer.id * RESULTS + result, {
          result,
          first,
          end,
          element,
          address: 0,
          stride: 4 * wordsOf(element),
          until,
        });
      }
    });
  }
}
