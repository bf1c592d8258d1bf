import type { Chain } from "../../fabric/isa/chain.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { type Realisation, realise } from "../designs/realise.ts";
import type { DesignRequest } from "../designs/request.ts";
import { type Place, plural } from "../diagnostic.ts";
import { compactTiles } from "../mapping/place.ts";
import { type Projection, projectionsOf } from "./axes.ts";
import { copyGraph, saveOverwritten } from "./copies.ts";
import type { Run } from "./graph.ts";
import { storesSafely } from "./hazards.ts";
import type { StaticNests } from "./nest.ts";
import { prepareGraph } from "./prepare.ts";
import { Projector, setOutputs, type Word } from "./project.ts";
import { Refusal } from "./refusal.ts";
import { scatterRestless } from "./scatter.ts";
import { type Placed, Search, type SearchSite } from "./search.ts";
import { RESULTS, Source } from "./shadow.ts";
import { type Final, type Home, Survey } from "./survey.ts";
import { Walker } from "./walk.ts";
import { WalkCode } from "./walk-code.ts";
import { sideBySide, type Task } from "./waves.ts";
import type { Workspace } from "./workspace.ts";

export interface DeriveSite extends SearchSite {
  workspace: Workspace;
  /** The stack below this is the callers'. */
  stackTop: number;
  /** Loop iterations that the compiler will follow. */
  maxJumps: number;
  /** Floating sums and products may be reassociated. */
  fastMath: boolean;
  /** The depth, from 0, of the loop that the user wants as time. */
  timeDepth: number | undefined;
  design: DesignRequest | undefined;
  /** The stage that the design is for, if it is among these. */
  designedStage?: number;
  /** By stage: the cycles beyond which an array is of no use. */
  rivals?: number[];
}

export interface StageReport {
  operations: number;
  iterations: number;
  mapping: "systolic" | "pipelined";
  /** An estimate. */
  cycles: number;
  /** Of its main pipeline: a CE that holds it, and the least interval between its iterations. */
  pipeline?: { chain: Chain; part: number; least: number; limit: string; unroll: number };
  /** What was made of it, in words. */
  summary: string;
  design?: Realisation["ideal"] | undefined;
}

export interface Derived {
  /** They run one after another. */
  waves: Placed[];
  stages: StageReport[];
  reads: MemoryObject[];
  writes: MemoryObject[];
  /** An estimate. */
  cycles: number;
  /** It rounds in another order than the source. */
  reassociated?: boolean;
}

/** Work that the search may spend on one kernel's nests: on walks, on layouts, and on small moves. */
const EFFORT = { walk: 400_000, descend: 50_000, polish: 80_000 };
/**
 * Another projection is worth a look if it has at most `factor` times the first one's cells, and a few more; or
 * `ifPoor` times, if a `large` nest has so far got fewer `operationsPerCycle`.
 */
const RIVAL = { factor: 1.25, cells: 16, ifPoor: 2.5, large: 2000, operationsPerCycle: 1 };
/** A nest of no more operations than this is quickly searched, so all its projections are. */
const TINY = 200;
/** The search is given up if its first trials take so many times the rival's cycles. It gains less in a large nest. */
const HOPELESS = { small: 2.5, large: 0.8, operations: 50_000 };
/** A nest of more operations than this, which pipelines can run, does not get the search's last resorts. */
const THRIFTY = 20_000;
/** Projections that are tried even when none of them works. */
const MAX_WALKS = 8;

/** Turns static nests into chains of persistent HyperOps. */
class Derivation {
  private readonly code: WalkCode;
  private readonly survey: Survey;
  private readonly site: DeriveSite;
  private readonly walker: Walker;
  private readonly operations: number;
  private readonly summaries: string[] = [];
  private readonly nests: StaticNests;
  private readonly designs: (Realisation | undefined)[] = [];

  constructor(nests: StaticNests, site: DeriveSite, outlives: (object: MemoryObject, isRead: boolean) => boolean) {
    this.code = new WalkCode(nests);
    this.site = site;
    this.nests = nests;
    const restores = this.code.areas.map((area) => area.save());
    this.survey = new Survey(this.code, site.workspace, site.maxJumps, outlives);
    for (const restore of restores) restore();
    this.walker = new Walker(this.code, site.maxJumps);
    this.operations = this.survey.stages.reduce((sum, { operations }) => sum + operations, 0);
  }

  derive(): Derived {
    const { survey, code, site } = this;
    const { place } = code.stages[0].axis.loop.header;
    const tasks = survey.stages.map((stage, index): Task => {
      const [first] = stage.operations > 0 ? projectionsOf(code.stages[index], survey) : [];
      return {
        work: stage.operations,
        cells: Math.max(first?.cells ?? 0, Number(stage.operations > 0)),
        after: stage.after,
      };
    });
    const filling =
      survey.copies.length > 0 &&
      survey.beforeCopies().size === 0 &&
      survey.copies.every(({ reference }) => reference[0] === Source.constant);
    const early = filling ? survey.copies.splice(0) : [];
    if (filling) tasks.push({ work: early.length / 4, cells: Math.ceil(early.length / 256), after: new Set() });
    const { groups, shares } = sideBySide(tasks, site.tiles.length, site.arch.ce.slots, (counts) =>
      compactTiles(site.arch, site.tiles, counts),
    );

    const plans = code.stages.map((_, index) => this.mapStage(index, shares[index]));
    if (filling) plans.push(this.mapCopies(early, shares[plans.length], place));
    const saves = saveOverwritten(survey);
    const sequence = [
      ...groups.map((group) => group.map((task) => plans[task])),
      ...[saves, survey.copies].map((copies) => [this.mapCopies(copies, site.tiles, place)]),
    ];
    return {
      waves: sequence.flatMap((group) => zip(group.map(({ bands }) => bands))),
      stages: survey.stages.map(({ operations, iterations }, index) => ({
        operations,
        iterations,
        mapping: "systolic",
        cycles: plans[index].cycles,
        summary: this.summaries[index],
        design: this.designs[index]?.ideal,
      })),
      reads: code.areas.flatMap(({ readers, object }) => (readers.size > 0 ? object : [])),
      writes: survey.written.map(({ object }) => object),
      cycles: sequence.reduce((sum, group) => sum + Math.max(...group.map(({ cycles }) => cycles)), 0),
    };
  }

  private mapCopies(copies: readonly Final[], tiles: readonly number[], place: Place): Plan {
    if (copies.length === 0) return NOTHING;
    const search = new Search(prepareGraph(copyGraph(copies, this.survey.areas, place), this.site.isa), {
      ...this.site,
      tiles,
      blocks: undefined,
    });
    search.begin();
    search.descend(this.site.effort * copies.length * 10);
    const found = search.finish((bytes) => this.site.workspace.reserve(bytes));
    if (!found) throw new Refusal(search.why, place);
    return found;
  }

  private mapStage(index: number, tiles: readonly number[]): Plan {
    const { survey, walker } = this;
    const stage = this.code.stages[index];
    const { operations, direct } = survey.stages[index];
    let plan: Plan | undefined = NOTHING;
    this.summaries[index] = "it only copies, so the streams of its neighbours do its work";
    try {
      if (operations === 0) walker.walk(stage.start, { issue: () => {} });
      else {
        const restore = walker.save(stage);
        const { design, designedStage, isa } = this.site;
        if (design && index === designedStage)
          this.designs[index] = realise({ nests: this.nests, stage, walker, areas: survey.areas, isa }, design);
        plan = this.search(index, tiles, restore);
        if (!plan) {
          // A word might be replaced before its old value has been read, so all such go by way of the workspace.
          for (const word of direct.filter(({ contested }) => contested)) survey.defer(word);
          survey.stages[index].direct = direct.filter(({ contested }) => !contested);
          plan = this.search(index, tiles, restore) ?? NOTHING;
        }
      }
    } catch (error) {
      if (error instanceof Refusal) error.stage = index;
      throw error;
    }
    survey.retire(index, walker);
    return plan;
  }

  /** Undefined if the best array cannot safely store in place. It leaves the walk at the end of the stage. */
  private search(index: number, tiles: readonly number[], restore: () => void): Plan | undefined {
    const stage = this.code.stages[index];
    const { operations } = this.survey.stages[index];
    const { effort, timeDepth, workspace } = this.site;
    const rival = this.site.rivals?.[index] ?? Infinity;
    const share = (effort * operations) / this.operations;
    const all = projectionsOf(stage, this.survey);
    const wanted = all.filter(({ time }) => time.some(({ loop }) => loop.depth - 1 === timeDepth));
    const designed = this.designs[index]?.projections ?? [];
    const pending = [...(wanted.length > 0 || designed.length > 0 ? wanted : all).slice(0, MAX_WALKS), ...designed];
    const refusals: Refusal[] = [];
    while (pending.length > 0) {
      const tried = this.beginRivals(index, tiles, restore, pending, refusals);
      if (!tried) return NOTHING;
      const byCycles = (): Candidate[] => tried.sort((a, b) => a.search.cycles - b.search.cycles);
      const giveUpAt = (factor: number): void => {
        const cycles = byCycles()[0]?.search.cycles;
        if (operations > RIVAL.large && cycles > factor * rival)
          throw new Refusal(`an array would take about ${Math.round(cycles).toLocaleString("en-US")} cycles`);
      };
      giveUpAt(operations > HOPELESS.operations ? HOPELESS.large : HOPELESS.small);
      // A tiny nest's first trials say little of how its projections will end, and cost little to pursue.
      const tiny = operations <= TINY * effort;
      const close = byCycles().filter(
        ({ search }, rank) => tiny || (rank < 2 && search.cycles < 1.3 * tried[0].search.cycles),
      );
      const descent = Math.max(EFFORT.descend * share, (effort * operations) / 2) / (tiny ? 1 : close.length);
      const polishing = Math.min(EFFORT.polish * share, 400 * effort * operations);
      for (const { search } of close) search.descend(descent);
      giveUpAt(1.1);
      for (const { search } of byCycles().slice(0, tiny ? 2 : 1)) search.polish(polishing);
      for (const { search, contested, projection } of byCycles()) {
        const result = search.finish((bytes) => workspace.reserve(bytes));
        if (!result) refusals.push(new Refusal(search.why, search.runs[0].place));
        else if (!storesSafely(search.runs, contested, result.folding)) return undefined;
        else {
          this.summaries[index] = summaryOf(search.runs, result.bands, projection);
          return result;
        }
      }
      if (this.isThrifty(index)) break;
    }
    throw refusals[0];
  }

  /** Takes projections from `pending` until one fits, and then those that may beat it. Undefined if nothing is needed. */
  private beginRivals(
    index: number,
    tiles: readonly number[],
    restore: () => void,
    pending: Projection[],
    refusals: Refusal[],
  ): Candidate[] | undefined {
    const { operations } = this.survey.stages[index];
    const { effort } = this.site;
    const tried: Candidate[] = [];
    const affords = (walks: number): boolean => walks * this.operations <= EFFORT.walk * effort;
    const isRival = ({ cells, design }: Projection, walks: number): boolean => {
      if (design) return false;
      const first = tried[0].projection.cells;
      const poor =
        operations > RIVAL.large && tried.every(({ search }) => search.cycles > operations / RIVAL.operationsPerCycle);
      const alike = operations <= TINY * effort || cells <= (poor ? RIVAL.ifPoor : RIVAL.factor) * first + RIVAL.cells;
      return alike && affords(walks);
    };
    const goesOn = (walks: number): boolean =>
      tried.length > 0 ? isRival(pending[0], walks) : !this.isThrifty(index) || affords(walks);
    for (let walks = 0; pending.length > 0 && goesOn(walks); walks++) {
      const [projection] = pending.splice(0, 1);
      restore();
      try {
        const { runs, contested } = this.project(index, projection);
        if (runs.length === 0) return undefined;
        const fewer = projection.design && Math.min(projection.design.cells, tiles.length);
        const search = this.begin(index, runs, fewer ? compactTiles(this.site.arch, tiles, [fewer])[0] : tiles);
        if (search.cycles < Infinity) tried.push({ search, contested, projection });
        else refusals.push(new Refusal(search.why, runs[0].place));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        refusals.push(error);
        if (tried.length === 0) continue;
        restore();
        this.project(index, tried[0].projection);
      }
    }
    return tried;
  }

  private isThrifty(index: number): boolean {
    return (
      this.site.rivals !== undefined && this.survey.stages[index].operations > THRIFTY * Math.max(1, this.site.effort)
    );
  }

  private begin(index: number, runs: Run[], tiles: readonly number[]): Search {
    const thrifty = this.isThrifty(index);
    const search = new Search(runs, { ...this.site, tiles, thrifty });
    search.begin();
    const scattered = search.cycles < Infinity || thrifty ? runs : scatterRestless(runs, this.site.arch.ce.slots);
    if (scattered === runs) return search;
    const again = new Search(scattered, { ...this.site, tiles });
    again.begin();
    return again;
  }

  /** Walks a stage, and returns its graph with the addresses that it both reads and replaces. */
  private project(index: number, { time, design }: Projection): { runs: Run[]; contested: Set<number> } {
    const { survey, walker } = this;
    const { homes, direct } = survey.stages[index];
    const projector = design?.project(survey.areas) ?? new Projector(survey.areas, time);
    walker.walk(this.code.stages[index].start, projector);
    const { runs } = projector.graph;
    const wordOf = (home: Home, at: number, { area, address }: Pick<Final, "area" | "address">): Word => {
      const [source, time] = Survey.referenceOf(home, at, walker);
      return {
        run: runs[Math.floor((source - Source.computed) / RESULTS)],
        result: source % RESULTS,
        time,
        address,
        element: area.element,
      };
    };
    const words = direct.map((final) => wordOf(final.home, final.home.area.indexOf(final.reference[1]), final));
    const contested = new Set(direct.flatMap((final) => (final.contested ? final.address : [])));
    for (const home of homes) {
      const { area } = home;
      for (let at = 0; at < area.length; at++)
        if (area.lastRead[at] > 0) words.push(wordOf(home, at, { area, address: area.addressOf(at) }));
    }
    setOutputs(runs, words);
    return { runs: prepareGraph(runs, this.site.isa), contested };
  }
}

interface Candidate {
  search: Search;
  contested: Set<number>;
  projection: Projection;
}

function summaryOf(runs: readonly Run[], bands: readonly Placed[], { time, design }: Projection): string {
  const cells = plural(design?.cells ?? new Set(runs.map(({ cell }) => String(cell))).size, "cell");
  const ces = plural(Math.max(...bands.map(({ tiles }) => tiles.length)), "CE");
  const along = [...new Set(time.map(({ name }) => name))].join(" and ");
  return `${cells} on ${ces}${bands.length > 1 ? ` in ${bands.length} bands` : ""}, ${design?.summary ?? `with ${along} as time`}`;
}

interface Plan {
  bands: Placed[];
  cycles: number;
}

const NOTHING: Plan = { bands: [], cycles: 0 };

/** Arrays on different tiles as one chain for each band. */
function zip(arrays: Placed[][]): Placed[] {
  const waves: Placed[] = [];
  for (const [band, { chain, tiles }] of arrays.flatMap((bands) => [...bands.entries()])) {
    waves[band] ??= { chain: { depth: chain.depth, parts: [] }, tiles: [] };
    const { parts } = waves[band].chain;
    const [offset, subarrays] = [parts.length, parts.reduce((count, { subarray }) => Math.max(count, subarray + 1), 0)];
    for (const part of chain.parts) {
      part.subarray += subarrays;
      for (const to of part.slots.flatMap(({ modes }) => modes.flatMap(({ destinations }) => destinations)))
        if (to.to === "buffer") to.part += offset;
      parts.push(part);
    }
    waves[band].tiles.push(...tiles);
  }
  return waves;
}

/** Throws a Refusal. `outlives` says whether anything after the nests may read an object. */
export function deriveArrays(
  nests: StaticNests,
  site: DeriveSite,
  outlives: (object: MemoryObject, isRead: boolean) => boolean,
): Derived {
  return new Derivation(nests, site, outlives).derive();
}
