import type { Chain } from "../image/chain-1.ts";
import { uncrowdedTiles } from "../mapping/access.ts";
import type { Random } from "../random.ts";
import { Workspace } from "../workspace.ts";
import { type Blocks, type Cut, cutBlocks, cutStrips, type Layout } from "./cut.ts";
import { ChainEstimator } from "./estimate.ts";
import { Folding } from "./fold.ts";
import { forEachEdge, type Run } from "./graph.ts";
import { type Lowered, lowerBand, type Style } from "./lower.ts";
import type { Target } from "./modes.ts";
import { placeChain } from "./place.ts";
import { captureOf } from "./rewrites.ts";

export interface SearchSite extends Target {
  /** The tiles that this array may use. */
  tiles: readonly number[];
  random: Random;
  blocks: Blocks | undefined;
  /** Scales the search. At 0 it takes the first array that fits. */
  effort: number;
  /** Given where another mapping will do: the work after which a search that has found no fit gives up. */
  thrift?: number | undefined;
  originOf: (run: Pick<Run, "place" | "name">) => number;
}

export interface Placed {
  chain: Chain;
  tiles: number[];
}

export interface Found {
  bands: Placed[];
  folding: Folding;
  /** An estimate. */
  cycles: number;
}

type Varied = Layout & Style;
/** With `sparing`, tiles that would crowd an access router are left empty. */
type Choice = Varied & { sparing: boolean };

interface Trial {
  cycles: number;
  choice: Choice;
  folding: Folding;
  /** The placement, where there is one band. */
  tiles: number[] | undefined;
  /** The bands that the estimate rests on. */
  timed: number;
  /** One of them waits for the way from memory. */
  crowded: boolean;
}

/** Moves of the placement for each part: in a trial, and in the end. */
const MOVES = { trial: 120, final: 1500 };
/** Bands to time: in a trial, before one is taken, and once some have been halved. */
const SAMPLES = { trial: 2, final: 6, halved: 12 };
/** A trial whose estimate rises by less than this, when more bands are timed, keeps its place. */
const TOLERANCE = 1.1;
/** Trials that may fail in some band before a projection is given up. */
const MAX_FAILURES = 4;
/** A thrifty search gives up when halving has made so many times the bands. */
const MAX_GROWTH = 1.5;
/** More runs than this in one CE would only slow its iterations. */
const MAX_CAPACITY = 64;
/** About what it takes one chain to end and the next to be bound. */
const BETWEEN_BANDS = 30;
const TOO_WIDE = "cells that exchange values do not fit on the fabric together";

/** Finds a cut, a style and a placement for one projection of an array. Its effort is counted in work, not in time. */
export class Search {
  readonly runs: readonly Run[];
  /** Why the last trial failed. */
  why = "";
  private readonly canCapture: boolean;
  private readonly site: SearchSite;
  private readonly thrifty: boolean;
  private readonly trials = new Map<string, Trial | undefined>();
  /** The slots that each run has been found to need, without and with capturing. */
  private readonly slots: Uint16Array[];
  /** How often one of those has changed. */
  private lessons = 0;
  private spent = 0;

  constructor(runs: readonly Run[], site: SearchSite) {
    this.runs = runs;
    this.site = site;
    this.thrifty = site.thrift !== undefined;
    this.canCapture = site.arch.extensions.modes && runs.some((run) => captureOf(run));
    this.slots = [0, 1].map(() => new Uint16Array(runs.length).fill(1));
  }

  /** The estimate of the best trial so far. */
  get cycles(): number {
    return this.ranked()[0]?.cycles ?? Infinity;
  }

  /** Finds one layout that fits, with as few cells to a CE as one band allows. */
  begin(): void {
    const { tiles, arch, blocks, thrift = Infinity } = this.site;
    const { thrifty } = this;
    const capacities = this.capacities();
    const fewest = Math.max(Math.sqrt(this.runs.length) * 0.8, (1.3 * this.runs.length) / tiles.length);
    const start = Math.max(
      0,
      capacities.findLastIndex((capacity) => capacity >= fewest),
    );
    const panel = Number(this.runs.length > tiles.length * arch.ce.slots);
    const base = {
      height: 1,
      joining: panel ? "none" : "whole",
      panel,
      capturing: this.canCapture,
      skewed: false,
      prefetching: false,
      sparing: false,
    } as const;
    const others = thrifty ? [] : capacities.slice(0, start).reverse();
    for (const transposed of blocks ? [false] : [false, true]) {
      for (const capacity of blocks ? [0] : [...capacities.slice(start), ...others]) {
        this.attempt({ ...base, capacity, transposed });
        if (this.cycles < Infinity) return;
        if (this.spent > thrift) return;
        // Fewer cells to a CE would need still more CEs at once.
        if (thrifty && this.why === TOO_WIDE) break;
      }
    }
  }

  /** Changes one choice at a time, for as long as that helps and the effort lasts. */
  descend(effort: number): void {
    const { extensions } = this.site.arch;
    const limit = this.spent + effort;
    const either = (possible: boolean): boolean[] => (possible ? [false, true] : []);
    // The choices that most often pay come first.
    const values: { [Key in keyof Varied]: Choice[Key][] } = {
      transposed: [false, true],
      prefetching: either(extensions.scratchpad && extensions.streams),
      capacity: this.capacities(),
      height: [1, 2, 4],
      capturing: either(this.canCapture),
      panel: [0, 1, 2],
      joining: ["none", "whole", "always"],
      skewed: either(extensions.scratchpad),
    };
    for (let before = Infinity; this.cycles < before; ) {
      before = this.cycles;
      for (const key of Object.keys(values) as (keyof Varied)[]) {
        const { choice } = this.ranked()[0];
        const all: unknown[] = values[key];
        for (const direction of [1, -1]) {
          // Capacities cut alike in twos and threes, so one that does not help is no reason to stop.
          let patience = key === "capacity" ? 2 : 1;
          for (
            let at = all.indexOf(choice[key]) + direction;
            at in all && patience > 0 && this.spent < limit;
            at += direction
          ) {
            const best = this.cycles;
            this.attempt({ ...choice, [key]: all[at] });
            if (this.cycles === best) patience--;
          }
        }
      }
      // Two rows out of step hide the wait for an acknowledgement, though neither change helps alone.
      if (extensions.scratchpad && this.spent < limit)
        this.attempt({ ...this.ranked()[0].choice, height: 2, skewed: true });
    }
    const [best] = this.ranked();
    if (best?.crowded && effort > 0 && best.folding.bands.length > 1) this.attempt({ ...best.choice, sparing: true });
  }

  /** For an array of one band: moves single cells between CEs, and CEs between tiles. */
  polish(effort: number): void {
    const { random, tiles: free, blocks } = this.site;
    const [trial] = this.ranked();
    if (!trial?.tiles) return;
    const edges: [Run, Run][] = [];
    forEachEdge(this.runs, (consumer, _, producer) => edges.push([consumer, producer], [producer, consumer]));
    let { folding, tiles, cycles } = trial;
    let estimator = this.estimatorOf(folding, 0, trial.choice);
    for (const limit = this.spent + effort; estimator && this.spent < limit; ) {
      const regroups = !blocks && edges.length > 0 && random.below(4) === 0;
      const next = regroups
        ? this.regrouped(folding, tiles, random.pick(edges))
        : { folding, tiles: movedTile(tiles, free, random) };
      const other: ChainEstimator | undefined =
        next && (next.folding === folding ? estimator : this.estimatorOf(next.folding, 0, trial.choice));
      this.spent += other?.effort ?? 10;
      const estimate = next && other?.cycles(next.tiles);
      if (
        !next ||
        estimate === undefined ||
        estimate > cycles + 0.006 * cycles * random.fraction() * ((limit - this.spent) / effort)
      )
        continue;
      [folding, tiles, cycles, estimator] = [next.folding, next.tiles, estimate, other];
      if (cycles < trial.cycles) Object.assign(trial, { folding, tiles, cycles });
    }
  }

  /** The bands of the best trial that fits in all of them. `reserve` gives memory for what crosses between bands. */
  finish(reserve: (bytes: number) => number): Found | undefined {
    let failures = 0;
    for (let [trial] = this.ranked(); trial; [trial] = this.ranked()) {
      const { folding, choice } = trial;
      if (trial.timed < Math.min(SAMPLES.final, folding.bands.length) && this.site.effort > 0) {
        const before = trial.cycles;
        Object.assign(trial, this.evaluate(folding.cut, choice, SAMPLES.final) ?? { cycles: Infinity });
        if (trial.cycles > TOLERANCE * before && trial.cycles < Infinity) continue;
      }
      const chains = this.lowerAll(trial, reserve);
      if (chains) {
        const bands = this.placeAll(trial, chains);
        const timeOf = (band: number): number => new ChainEstimator(chains[band], this.site).cycles(bands[band].tiles);
        const holds = trial.folding === folding && trial.cycles < Infinity;
        const cycles = holds ? trial.cycles : extrapolated(trial.folding, SAMPLES.halved, timeOf);
        return { bands, folding: trial.folding, cycles };
      }
      if (++failures === MAX_FAILURES || this.thrifty) break;
      trial.cycles = Infinity;
      for (const capacity of this.capacities().filter((each) => each <= choice.capacity)) {
        const known = this.ranked().length;
        this.attempt({ ...choice, capacity });
        if (this.ranked().length > known) break;
      }
    }
    return undefined;
  }

  /** A band that does not fit is halved until it does. Its neighbours do not change by that, except in their addresses. */
  private lowerAll(trial: Trial, reserve: (bytes: number) => number): Lowered[] | undefined {
    const { choice } = trial;
    const most = this.thrifty ? MAX_GROWTH * trial.folding.bands.length + 2 : Infinity;
    const everything = (): (Lowered | undefined)[] => {
      trial.folding.allocate(reserve);
      return trial.folding.bands.map((_, band) => this.lower(trial.folding, band, choice));
    };
    let chains = everything();
    let misfits = [...chains.keys()].filter((band) => !chains[band]);
    while (misfits.length > 0) {
      const folding = trial.folding.halving(misfits, this.runs, this.site.isa);
      if (!folding || folding.bands.length > most) return undefined;
      trial.folding = folding;
      misfits = misfits
        .flatMap((band, before) => [band + before, band + before + 1])
        .filter((band) => !this.lower(folding, band, choice));
      if (misfits.length === 0) chains = everything();
    }
    return chains.every((chain) => chain !== undefined) ? chains : undefined;
  }

  private ranked(): Trial[] {
    return [...this.trials.values()]
      .flatMap((trial) => (trial && trial.cycles < Infinity ? trial : []))
      .sort((a, b) => a.cycles - b.cycles);
  }

  private capacities(): number[] {
    const most = Math.min(this.site.arch.ce.slots, MAX_CAPACITY);
    const sixteenths = [16, 14, 12, 10, 8, 6, 5, 4, 3, 2, 1].map((share) => Math.ceil((most * share) / 16));
    return [...new Set([...sixteenths, ...[4, 2, 1].filter((few) => few < most)])].sort((a, b) => b - a);
  }

  private tilesFor({ sparing }: Choice): readonly number[] {
    const { arch, tiles } = this.site;
    return (sparing && uncrowdedTiles(arch, tiles)) || tiles;
  }

  private fold(cut: Cut, tiles = this.site.tiles): Folding | undefined {
    const { arch, isa } = this.site;
    this.spent += this.runs.length;
    const folding = Folding.of(this.runs, cut, tiles.length, arch.extensions.chaining, isa);
    if (!folding) this.why = TOO_WIDE;
    return folding;
  }

  private lower(folding: Folding, band: number, style: Style): Lowered | undefined {
    const runs = folding.extract(band);
    this.spent += 20 * runs.length;
    const result = lowerBand(runs, folding.bands[band].length, style, this.site, this.site.originOf);
    if ("chain" in result) return result;
    const originals = folding.runsOf(band).sort((a, b) => a.id - b.id);
    const known = this.slots[Number(style.capturing)];
    for (const [at, slots] of result.slots.entries()) {
      if (known[originals[at].id] !== slots) this.lessons++;
      known[originals[at].id] = slots;
    }
    this.why = result.why;
    return undefined;
  }

  private estimatorOf(folding: Folding, band: number, style: Style): ChainEstimator | undefined {
    const lowered = this.lower(folding, band, style);
    return lowered && new ChainEstimator(lowered, this.site);
  }

  /** A cut that overfills a CE teaches what its runs need, and so is worth making once more. */
  private attempt(choice: Choice): void {
    const { blocks } = this.site;
    for (let tries = 0; tries < 3; tries++) {
      const cut = blocks
        ? cutBlocks(this.runs, blocks)
        : cutStrips(this.runs, choice, this.slots[Number(choice.capturing)]);
      const hash = cut.parts.reduce(
        (sum, part) => part.reduce((so, { id }) => Math.imul(so ^ id, 0x01000193), sum + 0x9e3779b9),
        0,
      );
      const key = `${hash} ${choice.capturing} ${choice.skewed} ${choice.prefetching} ${this.tilesFor(choice).length}`;
      this.spent += this.runs.length;
      const { lessons } = this;
      if (!this.trials.has(key)) this.trials.set(key, this.evaluate(cut, choice, SAMPLES.trial));
      if (this.lessons === lessons) return;
    }
  }

  private evaluate(cut: Cut, choice: Choice, samples: number): Trial | undefined {
    const { arch, random } = this.site;
    const free = this.tilesFor(choice);
    const folding = this.fold(cut, free);
    if (!folding) return undefined;
    const trial = new Workspace(undefined);
    folding.allocate((bytes) => trial.reserve(bytes));
    const { length } = folding.bands;
    let tiles: number[] | undefined;
    let crowded = false;
    const cycles = extrapolated(folding, samples, (band) => {
      const lowered = this.lower(folding, band, choice);
      if (!lowered) return Infinity;
      const estimator = new ChainEstimator(lowered, this.site);
      tiles = placeChain(lowered.chain, free, arch, random, MOVES.trial);
      this.spent += estimator.effort + MOVES.trial * tiles.length;
      const estimate = estimator.cycles(tiles);
      crowded ||= estimator.crowded;
      return estimate;
    });
    if (cycles === Infinity) return undefined;
    return {
      cycles,
      choice,
      folding,
      crowded,
      timed: Math.min(samples, length),
      tiles: length === 1 ? tiles : undefined,
    };
  }

  /** The cut with one cell moved into the CE of a neighbour. */
  private regrouped(
    { cut, bands }: Folding,
    tiles: number[],
    [run, neighbour]: [Run, Run],
  ): { folding: Folding; tiles: number[] } | undefined {
    const [from, to] = [run, neighbour].map((each) => cut.parts.findIndex((part) => part.includes(each)));
    if (from === to || cut.parts[to].length >= this.site.arch.ce.slots) return undefined;
    const parts = cut.parts
      .with(
        from,
        cut.parts[from].filter((each) => each !== run),
      )
      .with(to, [...cut.parts[to], run]);
    const kept = [...parts.keys()].filter((part) => parts[part].length > 0);
    const folding = this.fold({
      parts: kept.map((part) => parts[part]),
      subarrays: kept.map((part) => cut.subarrays[part]),
    });
    return folding?.bands.length === 1
      ? { folding, tiles: folding.bands[0].map((part) => tiles[bands[0].indexOf(kept[part])]) }
      : undefined;
  }

  private placeAll({ folding, choice, tiles: found }: Trial, chains: Lowered[]): Placed[] {
    const { arch, random } = this.site;
    const free = this.tilesFor(choice);
    const moves = Math.max(MOVES.trial, Math.floor(MOVES.final / Math.ceil(folding.cut.parts.length / 1000)));
    return chains.map((lowered, band) => {
      const { chain } = lowered;
      const subarrays = folding.bands[band].map((part) => folding.cut.subarrays[part]);
      const distinct = [...new Set(subarrays)];
      for (const [index, part] of chain.parts.entries()) part.subarray = distinct.indexOf(subarrays[index]);
      if (found && chain.parts.length < 12) return { chain, tiles: found };
      const annealed = placeChain(chain, free, arch, random, moves);
      const estimator = found && new ChainEstimator(lowered, this.site);
      return {
        chain,
        tiles: found && estimator && estimator.cycles(found) <= estimator.cycles(annealed) ? found : annealed,
      };
    });
  }
}

/** Of many bands, some are timed, and stand for the others by their numbers of iterations. */
function extrapolated(folding: Folding, samples: number, timeOf: (band: number) => number): number {
  const { length } = folding.bands;
  const lengths = folding.bands.map(
    (_, band) => folding.runsOf(band).reduce((most, { first, end }) => Math.max(most, end - first), 0) + 4,
  );
  const all = lengths.reduce((sum, each) => sum + each);
  let [cycles, share] = [0, 0];
  for (const band of new Set(Array.from({ length: samples }, (_, at) => Math.floor(((at + 0.5) * length) / samples)))) {
    cycles += timeOf(band);
    if (cycles === Infinity) return cycles;
    share += lengths[band] / all;
  }
  return cycles / share + BETWEEN_BANDS * (length - 1);
}

/** The placement with one part on another tile, whose part, if it has one, takes the first. */
function movedTile(tiles: readonly number[], free: readonly number[], random: Random): number[] {
  const part = random.below(tiles.length);
  const tile = random.pick(free);
  return tiles.map((each, index) => (index === part ? tile : each === tile ? tiles[part] : each));
}
