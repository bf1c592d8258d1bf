import { plural } from "../diagnostic.ts";
import type { DeriveSite } from "../mapping/derived.ts";
import { compactTiles } from "../place/hyperop.ts";
import { type Projection, projectionsOf } from "./axes.ts";
import type { Run } from "./graph.ts";
import { storesSafely } from "./hazards.ts";
import { prepareGraph } from "./prepare.ts";
import { Projector, setOutputs, type Word } from "./project.ts";
import { RESULTS, Source } from "./reference.ts";
import { Refusal } from "./refusal.ts";
import { scatterRestless } from "./scatter.ts";
import { type Placed, Search } from "./search.ts";
import { type Final, type Home, Survey } from "./survey.ts";
import type { Walker } from "./walk.ts";
import type { Stage } from "./walk-code.ts";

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
/**
 * A nest of more `operations` than this, of which pipelines do one a cycle, does not get the search's last resorts. The walk
 * of a projection and its first fit share the `work`.
 */
const THRIFT = { operations: 20_000, work: 420_000 };
/** Projections that are tried even when none of them works. */
const MAX_WALKS = 8;

interface Candidate {
  search: Search;
  contested: Set<number>;
  projection: Projection;
}

export interface Plan {
  bands: Placed[];
  cycles: number;
  summary: string;
}

export const NOTHING: Plan = {
  bands: [],
  cycles: 0,
  summary: "it only copies, so the streams of its neighbours do its work",
};

/** One nest, with the walk at its beginning. */
interface Subject {
  stage: Stage;
  index: number;
  survey: Survey;
  walker: Walker;
  /** Takes the walk back there. */
  restore: () => void;
}

/** Chooses among a nest's projections, giving each a Search. */
export class StageSearch {
  private readonly stage: Stage;
  private readonly index: number;
  private readonly survey: Survey;
  private readonly walker: Walker;
  private readonly restore: () => void;
  private readonly site: DeriveSite;
  /** Of this nest, and of all that share the effort. */
  private readonly operations: number;
  private readonly all: number;
  private readonly thrifty: boolean;

  constructor({ stage, index, survey, walker, restore }: Subject, site: DeriveSite) {
    this.stage = stage;
    this.index = index;
    this.survey = survey;
    this.walker = walker;
    this.restore = restore;
    this.site = site;
    this.operations = survey.stages[index].operations;
    this.all = survey.stages.reduce((sum, { operations }) => sum + operations, 0);
    this.thrifty =
      this.operations > Math.max(site.rivals?.[index] ?? Infinity, THRIFT.operations * Math.max(1, site.effort));
  }

  /** Undefined if the best array cannot safely store in place. It leaves the walk at the end of the stage. */
  search(): Plan | undefined {
    const { stage, index, operations } = this;
    const { effort, timeDepth, workspace } = this.site;
    const rival = this.site.rivals?.[index] ?? Infinity;
    const share = (effort * operations) / this.all;
    const possible = projectionsOf(stage, this.survey);
    const wanted = possible.filter(({ time }) => time.some(({ loop }) => loop.depth - 1 === timeDepth));
    const designed: Projection[] = [];
    const pending = [
      ...(wanted.length > 0 || designed.length > 0 ? wanted : possible).slice(0, MAX_WALKS),
      ...designed,
    ];
    const refusals: Refusal[] = [];
    while (pending.length > 0) {
      const tried = this.beginRivals(pending, refusals);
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
        else return { ...result, summary: summaryOf(search.runs, result.bands, projection) };
      }
      if (this.thrifty) break;
    }
    throw refusals[0];
  }

  /** Takes projections from `pending` until one fits, and then those that may beat it. Undefined if nothing is needed. */
  private beginRivals(pending: Projection[], refusals: Refusal[]): Candidate[] | undefined {
    const { operations, restore } = this;
    const { effort, tiles } = this.site;
    const tried: Candidate[] = [];
    const affords = (walks: number): boolean => walks * this.all <= EFFORT.walk * effort;
    const isRival = ({ cells, design }: Projection, walks: number): boolean => {
      if (design) return false;
      const first = tried[0].projection.cells;
      const poor =
        operations > RIVAL.large && tried.every(({ search }) => search.cycles > operations / RIVAL.operationsPerCycle);
      const alike = operations <= TINY * effort || cells <= (poor ? RIVAL.ifPoor : RIVAL.factor) * first + RIVAL.cells;
      return alike && affords(walks);
    };
    const goesOn = (walks: number): boolean =>
      tried.length > 0 ? isRival(pending[0], walks) : !this.thrifty || walks === 0 || affords(walks + 1);
    for (let walks = 0; pending.length > 0 && goesOn(walks); walks++) {
      const [projection] = pending.splice(0, 1);
      restore();
      try {
        const { runs, contested } = this.project(projection);
        if (runs.length === 0) return undefined;
        const fewer = projection.design && Math.min(projection.design.cells, tiles.length);
        const thrifty =
          this.thrifty || (tried.length > 0 && this.site.rivals !== undefined && operations > RIVAL.large);
        const search = this.begin(runs, fewer ? compactTiles(this.site.arch, tiles, [fewer])[0] : tiles, thrifty);
        if (search.cycles < Infinity) tried.push({ search, contested, projection });
        else refusals.push(new Refusal(search.why, runs[0].place));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        refusals.push(error);
        if (tried.length === 0) continue;
        restore();
        this.project(tried[0].projection);
      }
    }
    return tried;
  }

  private begin(runs: Run[], tiles: readonly number[], thrifty: boolean): Search {
    const thrift = thrifty ? THRIFT.work * Math.max(1, this.site.effort) - this.operations : undefined;
    const search = new Search(runs, { ...this.site, tiles, thrift });
    search.begin();
    const scattered = search.cycles < Infinity || thrifty ? runs : scatterRestless(runs, this.site.arch.ce.slots);
    if (scattered === runs) return search;
    const again = new Search(scattered, { ...this.site, tiles });
    again.begin();
    return again;
  }

  /** Walks a stage, and returns its graph with the addresses that it both reads and replaces. */
  private project({ time, design }: Projection): { runs: Run[]; contested: Set<number> } {
    const { survey, walker, index } = this;
    const { homes, direct } = survey.stages[index];
    const projector = design?.project(survey.areas) ?? new Projector(survey.areas, time);
    walker.walk(this.stage.start, projector);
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

function summaryOf(runs: readonly Run[], bands: readonly Placed[], { time, design }: Projection): string {
  const cells = plural(design?.cells ?? new Set(runs.map(({ cell }) => String(cell))).size, "cell");
  const ces = plural(Math.max(...bands.map(({ tiles }) => tiles.length)), "CE");
  const along = [...new Set(time.map(({ name }) => name))].join(" and ");
  return `${cells} on ${ces}${bands.length > 1 ? ` in ${bands.length} bands` : ""}, ${design?.summary ?? `with ${along} as time`}`;
}
