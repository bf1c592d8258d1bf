import type { MemoryObject } from "../../fabric/isa/memory.ts";
import type { Place } from "../diagnostic.ts";
import type { Derived, DeriveSite } from "../mapping/derived.ts";
import { compactTiles } from "../place/hyperop.ts";
import { projectionsOf } from "./axes.ts";
import { copyGraph, saveOverwritten } from "./copies.ts";
import type { StaticNests } from "./nest.ts";
import { prepareGraph } from "./prepare.ts";
import { Source } from "./reference.ts";
import { Refusal } from "./refusal.ts";
import { Search } from "./search.ts";
import { NOTHING, type Plan, StageSearch } from "./stage-search.ts";
import { type Final, Survey } from "./survey.ts";
import { Walker } from "./walk.ts";
import { WalkCode } from "./walk-code.ts";
import { sideBySide, type Task, zip } from "./waves.ts";

/** Turns static nests into chains of persistent HyperOps. */
class Derivation {
  private readonly code: WalkCode;
  private readonly survey: Survey;
  private readonly site: DeriveSite;
  private readonly walker: Walker;

  constructor(nests: StaticNests, site: DeriveSite, outlives: (object: MemoryObject, isRead: boolean) => boolean) {
    this.code = new WalkCode(nests);
    this.site = site;
    const restores = this.code.areas.map((area) => area.save());
    this.survey = new Survey(this.code, site.workspace, site.maxJumps, outlives);
    for (const restore of restores) restore();
    this.walker = new Walker(this.code, site.maxJumps);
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
        summary: plans[index].summary,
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
    return { ...NOTHING, ...found };
  }

  private mapStage(index: number, tiles: readonly number[]): Plan {
    const { survey, walker } = this;
    const stage = this.code.stages[index];
    const { operations, direct } = survey.stages[index];
    let plan: Plan | undefined = NOTHING;
    try {
      if (operations === 0) walker.walk(stage.start, { issue: () => {} });
      else {
        const restore = walker.save(stage);
        const subject = { stage, index, survey, walker, restore };
        const searcher = new StageSearch(subject, { ...this.site, tiles });
        plan = searcher.search();
        if (!plan) {
          // A word might be replaced before its old value has been read, so all such go by way of the workspace.
          for (const word of direct.filter(({ contested }) => contested)) survey.defer(word);
          survey.stages[index].direct = direct.filter(({ contested }) => !contested);
          plan = searcher.search() ?? NOTHING;
        }
      }
    } catch (error) {
      if (error instanceof Refusal) error.stage = index;
      throw error;
    }
    survey.retire(index, walker);
    return plan;
  }
}

/** Throws a Refusal. `outlives` says whether anything after the nests may read an object. */
export function deriveArrays(
  nests: StaticNests,
  site: DeriveSite,
  outlives: (object: MemoryObject, isRead: boolean) => boolean,
): Derived {
  return new Derivation(nests, site, outlives).derive();
}
