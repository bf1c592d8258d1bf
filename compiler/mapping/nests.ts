import { type MemoryObject, STACK_END } from "../../fabric/isa/memory.ts";
import { ControlFlow, type Loop } from "../analysis/control-flow.ts";
import { Inductions, operationsIn } from "../analysis/induction.ts";
import { chooseNest } from "../designs/choose.ts";
import { InputError, type Place } from "../diagnostic.ts";
import type { Nest } from "../image/schema.ts";
import { type Block, homesOf, type IrFunction, type Value } from "../ir/ir.ts";
import { addPreheaders } from "../passes/hoist.ts";
import { lowerPlan } from "../pipelines/pipelines.ts";
import { isWorthRepeating, planPipelines } from "../pipelines/plan.ts";
import { deriveArrays } from "../systolic/derive.ts";
import { StaticNests } from "../systolic/nest.ts";
import { blocksBetween, exitOf, Outline } from "../systolic/outline.ts";
import { attempt, Refusal } from "../systolic/refusal.ts";
import type { Placed } from "../systolic/search.ts";
import { type Choice, chooseMapping, explained } from "./choose.ts";
import type { Derived, DeriveSite, StageReport } from "./derived.ts";

/** A chain in its place in the function. */
export interface Wave extends Placed {
  inputs: Value[];
  reads: MemoryObject[];
  writes: MemoryObject[];
}

export type NestReport = Omit<Nest, "origin" | "pipeline"> & Pick<StageReport, "pipeline"> & { place: Place };

type Wanted = "auto" | "systolic" | "pipelined";

/** Replaces the loop nests of a function with systolic arrays and pipelines, wherever they can be had. */
export class NestMapper {
  readonly waves = new Map<Block, Wave>();
  readonly nests: NestReport[] = [];
  /** Some chain rounds in another order than the source. */
  reassociated = false;
  private readonly fn: IrFunction;
  private readonly site: DeriveSite;
  private readonly mapping: Wanted;
  /** The user has asked for arrays, or said how to make them. */
  private readonly steered: boolean;
  private readonly inductions: Inductions;
  private readonly operations = new Map<Block, number>();
  /** The operations of the loops that have become chains. */
  private replaced = 0;
  /** What the chains so far read; their loads are no longer in the function. */
  private readonly read = new Set<MemoryObject>();
  /** The loops that read at subscripts that are data. No array can, so they stay out of their neighbours' chains. */
  private readonly lookups = new Set<Loop>();
  /** The loop that the user's design is for. */
  private readonly designed: Loop | undefined;

  /** Only `auto` leaves a chain for a generic mapping that looks faster. */
  constructor(fn: IrFunction, site: DeriveSite, mapping: Wanted) {
    this.fn = fn;
    this.site = site;
    this.mapping = mapping;
    this.steered = mapping === "systolic" || (mapping === "auto" && Boolean(site.blocks ?? site.design));
    const flow = addPreheaders(fn);
    const inductions = new Inductions(flow, homesOf(fn));
    this.inductions = inductions;
    for (const loop of flow.loops) this.operations.set(loop.header, operationsIn(loop, flow, inductions));
    const weigh = ({ header }: Loop): number => this.operations.get(header) ?? 0;
    const isHint = site.timeDepth !== undefined && flow.loops.length === 0;
    this.designed = site.design && !isHint ? chooseNest(flow.loops, weigh, site.design.nest) : undefined;
    this.mapLevel(undefined, flow);
  }

  /** A design must be followed; a loop that is only named as time is a hint. */
  private isBound({ header }: Loop): boolean {
    return header === this.designed?.header && this.site.timeDepth === undefined;
  }

  private mapLevel(parent: Loop | undefined, flow: ControlFlow): void {
    const loops = flow.loops.filter((loop) => loop.parent === parent).reverse();
    const sequences: Loop[][] = [];
    const obstacles = new Map(loops.map((loop) => [loop, this.obstacleIn(loop, flow)]));
    for (const [index, loop] of loops.entries()) {
      const before = loops[index - 1];
      const alike =
        before && !obstacles.get(before) && !obstacles.get(loop) && this.lookups.has(before) === this.lookups.has(loop);
      const follows = alike && blocksBetween(before, loop, flow);
      if (follows) sequences[sequences.length - 1].push(loop);
      else sequences.push([loop]);
    }
    for (const sequence of sequences) {
      const obstacle = obstacles.get(sequence[0]);
      if (obstacle) this.leave(sequence[0], obstacle, flow);
      else this.mapSequence(sequence, flow, []);
    }
  }

  private obstacleIn(loop: Loop, flow: ControlFlow): string | undefined {
    try {
      const { workspace } = this.site;
      if (!exitOf(loop, flow))
        throw new Refusal("the loop can be left in more than one place, or in none", loop.latches[0].place);
      if (this.designed?.parent && loop !== this.designed && flow.contains(loop, this.designed.header))
        throw new Refusal("the design is for a nest inside it");
      if (!this.isBound(loop) && this.repeatsProblems(loop, flow))
        throw new Refusal("it repeats a sequence of nests, which are mapped one by one");
      const nests = this.staticNests(new Outline(this.fn, flow, [loop], workspace));
      if (nests.lookups.size > 0) this.lookups.add(loop);
      if (
        !this.steered &&
        this.repeatsNests(loop, flow, this.lookups.has(loop)) &&
        isWorthRepeating(nests, this.site, this.inductions.mostIterations(loop))
      )
        throw new Refusal("it launches the same nests again in each iteration");
      return undefined;
    } catch (error) {
      if (error instanceof Refusal) return error.message;
      throw error;
    }
  }

  private staticNests({ fn }: Outline, looksUp = !this.steered): StaticNests {
    return new StaticNests(fn, this.site, looksUp);
  }

  /** Whether the loops inside it are the same in every iteration. To them, a subscript with its counter would be data. */
  private repeatsNests(loop: Loop, flow: ControlFlow, looksUp: boolean): boolean {
    const inner = flow.loops.filter(({ parent }) => parent === loop);
    const isStatic = (child: Loop): boolean =>
      exitOf(child, flow) !== undefined &&
      !(
        attempt(() => this.staticNests(new Outline(this.fn, flow, [child], this.site.workspace), looksUp)) instanceof
        Refusal
      );
    return inner.length > 0 && inner.every(isStatic);
  }

  /** One array for all of them would have to follow every transposition between one problem and the next. */
  private repeatsProblems(loop: Loop, flow: ControlFlow): boolean {
    const deep = flow.loops.filter(
      (inner) =>
        inner.parent === loop && inner.blocks.some((block) => (flow.loopOf(block)?.depth ?? 0) > inner.depth + 1),
    );
    return deep.length > 2 && deep.every((inner) => !this.obstacleIn(inner, flow));
  }

  /** The loop itself stays generic; the nests inside it get their own chance. */
  private leave(loop: Loop, reason: string, flow: ControlFlow): void {
    if (this.isBound(loop)) throw new InputError(`this nest cannot run as a design: ${reason}`, loop.latches[0].place);
    const report: NestReport = {
      place: loop.latches[0].place,
      mapping: "generic",
      reason,
      operations: this.operations.get(loop.header) ?? 0,
    };
    const [before, replaced] = [this.nests.length, this.replaced];
    this.mapLevel(loop, flow);
    const inner = this.nests.splice(before).filter(({ mapping }) => mapping !== "generic");
    report.operations -= this.replaced - replaced;
    this.nests.push(report, ...inner);
  }

  /** `whys` is empty, or says for each loop why it is for pipelines. */
  private mapSequence(loops: Loop[], stale: ControlFlow, whys: readonly (string | undefined)[]): void {
    const pipelined = this.mapping === "pipelined" || whys.some(Boolean);
    const { workspace } = this.site;
    const flow = new ControlFlow(this.fn);
    const fresh = loops.flatMap(({ header }) => flow.loopOf(header) ?? []);
    const used = workspace.object.bytes;
    const outline = new Outline(this.fn, flow, fresh, workspace);
    const { repeats } = outline;
    const outlives = (object: MemoryObject, isRead: boolean): boolean =>
      object.address >= STACK_END ||
      object.address < this.site.stackTop ||
      outline.isReadOutside(object) ||
      (repeats && (isRead || this.read.has(object)));
    const site = { ...this.site, designedStage: loops.findIndex(({ header }) => header === this.designed?.header) };
    const choose = (nests: StaticNests): Choice => {
      if (pipelined) return explained(lowerPlan(planPipelines(nests, site), site), whys);
      return this.steered ? deriveArrays(nests, site, outlives) : chooseMapping(nests, site, outlives);
    };
    try {
      const derived = choose(this.staticNests(outline));
      if ("whys" in derived) {
        workspace.object.bytes = used;
        for (let first = 0, end = 1; first < loops.length; first = end++) {
          while (end < loops.length && !derived.whys[end] === !derived.whys[first]) end++;
          this.mapSequence(loops.slice(first, end), stale, derived.whys.slice(first, end));
        }
        return;
      }
      const generic = this.genericCycles(derived);
      const bound = loops.some((loop) => this.isBound(loop));
      if (bound || this.mapping !== "auto" || derived.cycles < generic) this.adopt(fresh, outline, derived);
      else {
        workspace.object.bytes = used;
        const reason = `kept on the fabric it would take about ${Math.round(derived.cycles)} cycles, and launching each iteration about ${generic}`;
        for (const { header, latches } of loops) {
          this.nests.push({
            place: latches[0].place,
            mapping: "generic",
            reason,
            operations: this.operations.get(header) ?? 0,
          });
        }
      }
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      workspace.object.bytes = used;
      if (loops.length === 1) this.leave(loops[0], error.message, stale);
      else {
        const at = error.stage ?? loops.length >> 1;
        for (const [first, end] of [
          [0, at],
          [at, at + 1],
          [at + 1, loops.length],
        ])
          if (end > first) this.mapSequence(loops.slice(first, end), stale, whys.slice(first, end));
      }
    }
  }

  /** Each iteration goes from the support logic to a CE, through a sum and a comparison, and back. */
  private genericCycles({ stages }: Derived): number {
    const { support, noc, stages: depths } = this.site.arch;
    const trip =
      support.matchCycles + support.selectCycles + support.bindCycles + 2 * (noc.hopCycles + depths.integer + 2) + 14;
    return stages.reduce((sum, { iterations, operations }) => sum + trip * (iterations + 1) + operations, 0);
  }

  private adopt(
    loops: Loop[],
    outline: Outline,
    { waves, stages, reads, writes, reassociated = false }: Derived,
  ): void {
    this.reassociated ||= reassociated;
    for (const [index, { header, latches }] of loops.entries()) {
      const { operations, summary, mapping, cycles, pipeline, design } = stages[index];
      this.replaced += this.operations.get(header) ?? 0;
      this.nests.push({
        place: latches[0].place,
        mapping,
        ...(pipeline && { pipeline }),
        reason: summary,
        estimate: Math.round(cycles),
        ...(design && { design }),
        operations: operations > 0 ? (this.operations.get(header) ?? 0) : 0,
      });
    }
    for (const object of reads) this.read.add(object);
    // Every chain counts as writing the workspace, which keeps them in order.
    for (const [index, block] of outline.replace(waves.length).entries()) {
      this.waves.set(block, {
        ...waves[index],
        inputs: outline.inputs,
        reads,
        writes: [...writes, this.site.workspace.object],
      });
    }
  }
}
