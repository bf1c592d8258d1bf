import { routesOf } from "../../fabric/arch/routing.ts";
import { hasAll } from "../../fabric/arch/tiles.ts";
import { scratchpadWordsOf } from "../../fabric/isa/chain.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { ELEMENTS, wordsOf } from "../../fabric/isa/values.ts";
import { Aliasing, extentsOverlap } from "../analysis/alias.ts";
import { ControlFlow, type Loop } from "../analysis/control-flow.ts";
import { gcd } from "../analysis/linear.ts";
import type { Access, Block } from "../ir/ir.ts";
import { Refusal } from "../loops/refusal.ts";
import { accessesIn } from "../passes/hoist.ts";
import { compactTiles } from "../place/hyperop.ts";
import type { Division, Shape } from "./division.ts";
import { type EncodedLanes, encodeLanes } from "./encode.ts";
import { type Body, type Exit, flatten } from "./flatten.ts";
import { Footprints } from "./footprints.ts";
import { type Graph, graphOf, type Node } from "./graph.ts";
import { areElementsOf, isAligned } from "./independence.ts";
import type { LaneLoop } from "./lane-loop.ts";
import { orderAccesses } from "./order.ts";
import { type LaneSite, type Partition, partition } from "./partition.ts";
import type { Promises } from "./promises.ts";
import { LaneSchedule } from "./schedule.ts";
import { cutsOf, splitAfterLoads } from "./shorten.ts";
import type { Distances, Stages } from "./timing.ts";

/** The ways to lay one lane loop on CEs, and the cycles to expect of each. */

export interface Layout {
  cuts: readonly Block[];
  contexts: number;
  hasTables: boolean;
}

export interface MappedLane {
  mapper: LaneMapper;
  layout: Layout;
  schedule: LaneSchedule;
  exits: Exit[];
  /** Those that its lanes may use. A lane that runs alone is scheduled for its own, in the order of its parts. */
  tiles: number[];
}

/** Steps of the timing model that take as long as one of a decision diagram, or as dealing out one instruction. */
const WORK = { condition: 40, node: 6000 };
/** Words of a scratchpad that tables leave to the values on their way. */
const RING_WORDS = 40;
/** Of the words that the banks or the access routers could move, the share that scattered requests achieve. */
const MEMORY_EFFICIENCY = 0.6;
/** The longest of many sums of m tasks is about 1 + this / sqrt(m) times their mean, where only data tells their lengths. */
const SPREAD = 1.3;

export class LaneMapper {
  readonly lane: LaneLoop;
  /** The choices of cuts. */
  readonly cuts: Block[][];
  private readonly isNested: boolean;
  readonly tables = new Set<MemoryObject>();
  /** So far, in steps of the timing model. */
  work = 0;
  private readonly division: Division;
  private readonly site: LaneSite;
  private readonly promises: Promises;
  private readonly flow: ControlFlow;
  private readonly loop: Loop;
  /** Of the outermost loop, over all lanes. */
  private readonly trips: number;
  private readonly isUneven: boolean;

  constructor(lane: LaneLoop, division: Division, site: LaneSite, promises: Promises, isOutermost: boolean) {
    this.promises = promises;
    const { nest, source } = lane;
    this.lane = lane;
    this.division = division;
    this.site = site;
    const halves = division.tasks === undefined ? splitAfterLoads(lane) : [];
    this.flow = new ControlFlow(lane.fn);
    [this.loop] = this.flow.loops.slice(-1);
    this.isNested = this.flow.loops.length > 1;
    this.cuts = division.tasks === undefined ? cutsOf(this.flow, this.loop, halves) : [[]];
    this.trips = division.tasks ?? nest.tripsOf(source, isOutermost);
    this.isUneven = this.flow.loops.slice(0, -1).some((each) => {
      const original = this.sourceOf(each);
      return !original || !nest.isKnown(original);
    });
    if (site.arch.extensions.streams) this.chooseTables();
  }

  /** `spreads` are the CEs to try, as multiples of the fewest. */
  map(layout: Layout, spreads: readonly number[]): MappedLane[] | Refusal {
    const { lane, flow, loop, site } = this;
    const { arch, isa } = site;
    const { slots } = arch.ce;
    const body = flatten(flow, loop, lane.wanted, { cuts: layout.cuts, idles: layout.contexts > 1 });
    if (body instanceof Refusal) return body;
    const graph = graphOf(body, layout.contexts, site);
    this.work += WORK.condition * body.work + WORK.node * graph.nodes.length;
    for (const node of graph.nodes) node.fold = node.access && lane.folds.get(node.access);
    const refusal = this.order(graph, body, layout);
    if (refusal) return refusal;
    const needs = new Set(graph.nodes.flatMap(({ code, table }) => (table ? [...code.needs, "memory"] : code.needs)));
    const tiles = site.tiles.filter((tile) => hasAll(isa.tiles[tile], needs));
    if (tiles.length === 0)
      return new Refusal("no one tile has all the units that it needs", lane.source.latches[0].place);
    const most = arch.extensions.chaining ? Math.min(tiles.length, graph.nodes.length) : 1;
    const mapped: MappedLane[] = [];
    let parts = Math.ceil(graph.nodes.length / slots) - 1;
    for (const spread of spreads) {
      let dealt: Partition | undefined;
      parts = Math.max(parts, Math.ceil((spread * graph.nodes.length) / slots) - 1);
      for (let tries = 0; !dealt && tries < 6 && parts < most; tries++) {
        parts = Math.min(most, parts + 1 + Math.floor((tries * parts) / 16));
        dealt = partition(graph, parts, site);
        this.work += WORK.node * graph.nodes.length;
      }
      if (!dealt) break;
      const own = this.division.tasks === undefined ? compactTiles(arch, tiles, [parts])[0] : undefined;
      const schedule = this.schedule(dealt, layout, own);
      if (schedule.stages) mapped.push({ mapper: this, layout, schedule, exits: body.exits, tiles: own ?? tiles });
    }
    return mapped.length > 0
      ? mapped
      : new Refusal(
          `its ${graph.nodes.length} instructions do not fit the slots and scratchpads`,
          lane.source.latches[0].place,
        );
  }

  mostLanes({ schedule: { partition: dealt, stages }, layout, tiles }: MappedLane): number {
    const { arch } = this.site;
    const streams =
      layout.hasTables && stages
        ? this.encode(dealt, stages, 1).chain.parts.reduce(
            (sum, { inputs, outputs }) => sum + inputs.length + outputs.length,
            0,
          )
        : 0;
    return Math.floor(
      Math.min(
        tiles.length / dealt.parts,
        streams > 0 ? arch.streams.contexts / streams : Infinity,
        Math.max(1, this.division.mostLanes / layout.contexts),
      ),
    );
  }

  /** Of all its launches. */
  cyclesOf({ layout, schedule }: MappedLane, lanes: number): number {
    const { arch } = this.site;
    const {
      partition: { graph, parts, partOf },
      interval,
      stages,
    } = schedule;
    const { contexts } = layout;
    const { launches, collapsed } = this.division;
    const perTask = this.iterationsOf(this.loop, layout.cuts);
    const tasks = Math.ceil(this.trips / launches / (lanes * contexts));
    // Tasks whose numbers differ by a multiple of a row's length are alike, and should not all go to one lane.
    const mixed = collapsed.some((each) => gcd(lanes * contexts, this.lane.nest.tripsOf(each)) > contexts)
      ? tasks / 8
      : tasks;
    const longest =
      tasks * perTask * (this.isUneven && lanes * contexts > 1 ? 1 + SPREAD / Math.sqrt(Math.max(1, mixed)) : 1);
    const ports = Math.min(arch.memory.banks, new Set(routesOf(arch).inboundAccess).size);
    const words = graph.nodes.reduce(
      (sum, node) =>
        sum +
        (node.access && !node.table ? wordsOf(node.access.type) * (node.fold ? 2 : 1) * this.runsOf(node.block) : 0),
      0,
    );
    const moving = (words * this.trips) / launches / (ports * MEMORY_EFFICIENCY);
    const running = (contexts * (longest + 1) + Math.max(0, ...(stages?.stageOf ?? []))) * interval;
    const filled = Array.from({ length: parts }, (_, part) => {
      const own = graph.nodes.flatMap(({ table, access, drains }, at) =>
        table && access && partOf[at] === part ? { table, access, drains } : [],
      );
      const sizes = new Map(
        own.map(({ table, access, drains = false }) => [
          `${table.name} ${drains}`,
          table.bytes / ELEMENTS[access.element].bytes,
        ]),
      );
      return [...sizes.values()].reduce((sum, size) => sum + size, 0);
    });
    const tables = Math.max(...filled, (lanes * filled.reduce((a, b) => a + b)) / (ports * MEMORY_EFFICIENCY));
    const sent = (packets: number): number =>
      Math.max(packets / parts, (packets * lanes) / Math.min(arch.support.launchWidth, ports));
    const again = graph.nodes.reduce((sum, { first }) => sum + (first?.count ?? 0), 2 * parts);
    return (
      sent(4 * graph.nodes.length) + launches * (50 + sent(again) + tables + (running ** 3 + moving ** 3) ** (1 / 3))
    );
  }

  encode(
    dealt: Partition,
    stages: Stages,
    lanes: Shape["lanes"],
    originOf: (node: Node) => number = () => 0,
  ): EncodedLanes {
    const { given, privates } = this.lane;
    const copyOf = (object: MemoryObject, lane: number): MemoryObject => privates.get(object)?.(lane) ?? object;
    return encodeLanes(dealt, stages, { lanes, given, copyOf }, this.site.arch.ce.operandDepth, originOf);
  }

  private sourceOf({ header }: Loop): Loop | undefined {
    const original = this.lane.originals.get(header) as Block | undefined;
    return original && this.lane.nest.flow.loopOf(original);
  }

  private tripsOf(loop: Loop): number {
    const original = this.sourceOf(loop);
    return loop === this.loop || !original ? 1 : this.lane.nest.tripsOf(original);
  }

  /** A lane's iterations for one run of a loop, or for one task. */
  private iterationsOf(loop: Loop, cuts: readonly Block[]): number {
    const { flow } = this;
    const inner = flow.loops
      .filter(({ parent }) => parent === loop)
      .map((each) => this.iterationsOf(each, cuts) - Number(!cuts.includes(each.header)));
    const own = loop.blocks.filter(
      (block) => flow.loopOf(block) === loop && (block === loop.header || cuts.includes(block)),
    );
    return this.tripsOf(loop) * inner.reduce((sum, each) => sum + each, own.length);
  }

  /** In one task. A block that an iteration of its loop may skip is taken to run in half of them. */
  private runsOf(block: Block | undefined): number {
    const { flow } = this;
    const own = block && flow.loopOf(block);
    let runs = own?.latches.every((latch) => block && flow.dominates(block, latch)) ? 1 : 0.5;
    for (let loop = own; loop; loop = loop.parent) runs *= this.tripsOf(loop);
    return runs;
  }

  /** The arrays whose elements a lane uses most often, while they fit. */
  private chooseTables(): void {
    const { lane, division, site } = this;
    const accesses = accessesIn(this.loop);
    const uses = new Map<MemoryObject, number>();
    for (const block of this.loop.blocks)
      for (const each of block.instructions)
        if ("extent" in each && each.extent)
          uses.set(
            each.extent,
            (uses.get(each.extent) ?? 0) + this.runsOf(block) / (each.extent.bytes / ELEMENTS[each.element].bytes),
          );
    const share = this.trips / division.launches / Math.min(division.mostLanes, Math.max(1, site.tiles.length / 4));
    let room = site.arch.ce.scratchpadWords - RING_WORDS;
    for (const [object, each] of [...uses].sort(([, a], [, b]) => b - a)) {
      const own = accesses.filter(({ extent }) => extent === object);
      const isPrivate = lane.privates.has(object);
      const near = accesses.filter(
        (other) =>
          other.extent === object ||
          (!isPrivate && !(other.extent && lane.privates.has(other.extent)) && extentsOverlap(own[0], other)),
      );
      const isWritten = near.some(({ kind }) => kind === "store");
      const originals = (isWritten ? near : own).map((access) => lane.originalOf(access));
      const isOwn =
        areElementsOf(originals[0].extent ?? object, originals) &&
        (isPrivate || (originals[0].extent === object && (!isWritten || division.tasks === undefined)));
      if (!isOwn || each * share < 1.5 || object.bytes === 0 || object.bytes > 4 * room) continue;
      room -= Math.ceil(object.bytes / 4);
      this.tables.add(object);
    }
  }

  private order(graph: Graph, body: Body, { hasTables }: Layout): Refusal | undefined {
    const { lane, isNested, site, promises } = this;
    const { nest, source } = lane;
    const [aliasing, footprints] = [new Aliasing(), new Footprints(nest, source)];
    const areApart = (a: Access, b: Access): boolean =>
      lane.checked.get(a)?.includes(b) || lane.checked.get(b)?.includes(a) || promises.separates(source, a, b);
    const distanceOf = (a: Access, b: Access): number => {
      const [first, second] = [a, b].map((each) => lane.originalOf(each));
      if (!extentsOverlap(first, second) || areApart(first, second)) return Infinity;
      if (isNested || (a.extent && lane.privates.has(a.extent))) return 1;
      return this.division.tasks === undefined ? footprints.distanceOf(first, second) : Infinity;
    };
    return orderAccesses(graph, {
      isa: site.isa,
      slots: site.arch.ce.slots,
      tables: hasTables ? this.tables : new Set(),
      body,
      mayAlias: (a, b) =>
        aliasing.mayAlias(lane.originalOf(a), lane.originalOf(b)) && !areApart(lane.originalOf(a), lane.originalOf(b)),
      distanceOf,
      isAligned: (access) => isAligned(lane.originalOf(access)),
    });
  }

  private schedule(dealt: Partition, { cuts }: Layout, own: readonly number[] | undefined): LaneSchedule {
    const { arch, tiles } = this.site;
    const routes = routesOf(arch);
    const { hopCycles } = arch.noc;
    const trips = tiles.map((tile) => routes.memoryTrips[tile]).sort((a, b) => a - b);
    const iterations = this.iterationsOf(this.loop, cuts);
    // Many lanes cannot all be compact or near the edge, and they queue at the banks.
    const usual = {
      link: hopCycles * Math.min(3, 0.5 + 0.6 * Math.sqrt(dealt.parts)),
      trip: hopCycles * trips[Math.floor(0.6 * tiles.length)] + Math.min(8, tiles.length / 6),
    };
    const distances: Distances = {
      between: (from, to) => (own ? routes.cycles(own[from], own[to]) : usual.link),
      tripFrom: (part) => arch.memory.latency + 1 + (own ? hopCycles * routes.memoryTrips[own[part]] : usual.trip),
      shareOf: ({ block }) => Math.min(1, (own ? 0.1 : 0.25) + this.runsOf(block) / iterations),
    };
    const typical = { lanes: 1, given: this.lane.given, isTypical: this.division.tasks !== undefined };
    const fits = (stages: Stages): boolean =>
      encodeLanes(dealt, stages, typical, arch.ce.operandDepth, () => 0).chain.parts.every(
        ({ buffers }) => scratchpadWordsOf(buffers) <= arch.ce.scratchpadWords,
      );
    return new LaneSchedule(dealt, arch, distances, fits);
  }
}
