import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { ELEMENTS, type ElementType } from "../../fabric/isa/values.ts";
import type { Workspace } from "../workspace.ts";
import { REFERENCE, Source } from "./reference.ts";
import { Refusal } from "./refusal.ts";
import { Area } from "./shadow.ts";
import { type Observer, Walker } from "./walk.ts";
import type { Issue, WalkCode } from "./walk-code.ts";

/** Where a stage leaves, for later ones, the values in a range of an array or in one register. */
export interface Home {
  area: Area;
  stage: number;
  from: Area | number;
  low: number;
}

/** A word that must be in an array when the nests end. */
export interface Final {
  area: Area;
  address: number;
  reference: number[];
}

/** A final word that the stage which computes it can store in its place. */
export interface Direct extends Final {
  home: Home;
  /** That stage also reads the word that it replaces. */
  contested: boolean;
}

export interface StageSurvey {
  operations: number;
  /** Of its loops' bodies, all told. */
  iterations: number;
  homes: Home[];
  direct: Direct[];
  /** The stages that must end before it begins. */
  after: Set<number>;
}

/** Later than every stage that computes. */
const AT_THE_END = 2 ** 30;
/** Each costs the compiler some hundred bytes. */
const MAX_FINALS = 2_500_000;

enum Limit {
  /** Times and their differences must fit in 32 bits. */
  coordinate = (1 << 30) - (1 << 20),
  /** Counts by time are kept in this many bins; an axis longer than that folds onto them. */
  bins = 1 << 12,
}

/** A first walk through all the stages: how much each computes, and which of its values are needed, and where. */
export class Survey implements Observer {
  readonly stages: StageSurvey[] = [];
  /** Final words that no stage can store as it computes them. */
  readonly copies: Final[] = [];
  /** The arrays, and then the homes. */
  readonly areas: Area[];
  /** The arrays that change. */
  readonly written: Area[] = [];

  private readonly code: WalkCode;
  private readonly workspace: Workspace;
  private readonly homeOf = new Map<Area, Home>();
  /** By statement: for each axis, the instances at each time. */
  private readonly counts: (Int32Array | undefined)[];

  /** `outlives` says whether anything after the nests may read an object. Throws a Refusal. */
  constructor(
    code: WalkCode,
    workspace: Workspace,
    maxJumps: number,
    outlives: (object: MemoryObject, isRead: boolean) => boolean,
  ) {
    this.code = code;
    this.workspace = workspace;
    this.areas = [...code.areas];
    this.counts = code.issues.map(() => undefined);
    const walker = new Walker(code, maxJumps);
    for (const [index, { start }] of code.stages.entries()) {
      const stage: StageSurvey = { operations: 0, iterations: -walker.jumps, homes: [], direct: [], after: new Set() };
      this.stages.push(stage);
      try {
        walker.walk(start, this);
        stage.iterations += walker.jumps;
        this.findHomes(index, walker);
      } catch (error) {
        if (error instanceof Refusal) error.stage = index;
        throw error;
      }
      this.retire(index, walker);
    }
    this.findFinals(outlives);
  }

  issue(issue: Issue, walker: Walker): void {
    const stage = this.stages.length - 1;
    const { inputs, results, counters } = issue;
    const { references } = walker;
    this.stages[stage].operations++;
    for (let operand = 0; operand < inputs.length; operand++) {
      const at = REFERENCE * inputs[operand];
      if (references[at] !== Source.memory && references[at] !== Source.negated) continue;
      const area = this.areas[references[at + 2]];
      area.markRead(references[at + 1], stage);
    }
    const counts = this.counts[issue.id] ?? this.meet(issue);
    for (let axis = 0; axis < counters.length; axis++) {
      const coordinate = walker.coordinate(issue, axis);
      if (coordinate > Limit.coordinate || coordinate < -Limit.coordinate)
        throw new Refusal("a counter around this is too large to be a time", issue.statement.place);
      counts[axis * Limit.bins + (coordinate & (Limit.bins - 1))]++;
    }
    for (let result = 0; result < results.length; result++) walker.set(results[result], Source.computed, 0, 0);
  }

  /** About how many cells a statement has if this axis is time, or (at -1) if none is. */
  cellsOf({ id }: Issue, axis: number): number {
    const first = Math.max(0, axis) * Limit.bins;
    const counts = this.counts[id]?.subarray(first, first + Limit.bins) ?? [];
    let cells = 0;
    for (const count of counts) cells = axis < 0 ? cells + count : Math.max(cells, count);
    return cells;
  }

  /** The reference that a home's element stands for, at the end of the walk through its stage. */
  static referenceOf({ from, low }: Home, index: number, walker: Walker): Int32Array {
    const [all, at] = typeof from === "number" ? [walker.references, from] : [from.shadow, low + index];
    return all.subarray(REFERENCE * at, REFERENCE * (at + 1));
  }

  /** Ends a stage: from now on, what it computed is in its homes. */
  retire(stage: number, walker: Walker): void {
    for (const { area, from, low } of this.stages[stage].homes) {
      const [all, first] = typeof from === "number" ? [walker.references, from] : [from.shadow, low];
      for (let index = 0, at = REFERENCE * first; index < area.length; index++, at += REFERENCE) {
        if (all[at] < Source.computed) continue;
        all[at] = Source.memory;
        all[at + 1] = area.addressOf(index);
        all[at + 2] = area.id;
      }
    }
  }

  /** A word goes through its home, and is copied at the end. */
  defer(final: Final): void {
    const [source, address, area] = final.reference;
    if (source === Source.memory || source === Source.negated) this.areas[area].markRead(address, AT_THE_END);
    this.copies.push(final);
  }

  /** The stages that must end before the final copies begin. */
  beforeCopies(): Set<number> {
    const stages = new Set<number>();
    for (const area of new Set(this.copies.map(({ area }) => area)))
      for (const stage of area.readers) stages.add(stage);
    for (const home of this.homeOf.values()) if (home.area.readers.has(AT_THE_END)) stages.add(home.stage);
    stages.delete(AT_THE_END);
    return stages;
  }

  /** Whether the final copies read this word of an array. */
  isCopiedFrom(area: Area, address: number): boolean {
    return area.lastRead[area.indexOf(address)] > AT_THE_END;
  }

  addArea(element: ElementType, length: number): Area {
    const stride = ELEMENTS[element].bytes;
    const object = { name: "", address: this.workspace.reserve(length * stride), bytes: length * stride, stride };
    return this.areas[this.areas.push(new Area(this.areas.length, object, element, false)) - 1];
  }

  private meet({ id, counters }: Issue): Int32Array {
    this.counts[id] = new Int32Array(counters.length * Limit.bins);
    return this.counts[id];
  }

  private findHomes(stage: number, { references }: Walker): void {
    const { stored, handedOn } = this.code.stages[stage];
    const add = (from: Area | number, element: ElementType, low: number, length: number): void => {
      const home = { area: this.addArea(element, length), stage, from, low };
      this.stages[stage].homes.push(home);
      this.homeOf.set(home.area, home);
    };
    if (this.stages[stage].operations === 0) return;
    for (const area of stored) if (area.high > area.low) add(area, area.element, area.low, area.high - area.low);
    for (const [register, type] of handedOn)
      if (references[REFERENCE * register] >= Source.computed) add(register, type, 0, 1);
  }

  private findFinals(outlives: (object: MemoryObject, isRead: boolean) => boolean): void {
    const { areas } = this.code;
    const candidates: Direct[] = [];
    for (const area of areas) {
      // Locals share an address only when their lifetimes are apart, so the one stored to first is gone.
      const gone = areas.some((other) => area.overlaps(other) && other.storedAt > area.storedAt);
      if (area.high === 0 || gone || !outlives(area.object, area.readers.size > 0)) continue;
      this.written.push(area);
      if (candidates.length + this.copies.length + area.high - area.low > MAX_FINALS) {
        throw new Refusal(`'${area.object.name}' has too many elements to follow one by one`);
      }
      for (let index = area.low; index < area.high; index++) {
        const at = REFERENCE * index;
        const reference = [area.shadow[at], area.shadow[at + 1], area.shadow[at + 2]];
        const address = area.addressOf(index);
        const home = reference[0] === Source.memory ? this.homeOf.get(this.areas[reference[2]]) : undefined;
        const same = reference[0] === Source.untouched || (reference[0] === Source.memory && reference[1] === address);
        if (home) candidates.push({ area, address, reference, home, contested: false });
        else if (!same) this.defer({ area, address, reference });
      }
    }
    const shared = this.written.find((area) => areas.some((other) => area.overlaps(other) && other.readers.size > 0));
    if (shared) throw new Refusal(`'${shared.object.name}' shares its memory with another local array`);
    for (const direct of candidates) {
      const { area, address, home } = direct;
      const lastRead = area.lastRead[area.indexOf(address)] - 1;
      direct.contested = lastRead === home.stage;
      if (lastRead > home.stage) this.defer(direct);
      else this.stages[home.stage].direct.push(direct);
    }
    for (const [index, { direct, after }] of this.stages.entries()) {
      for (const area of new Set(direct.map(({ area }) => area)))
        for (const reader of area.readers) if (reader < index) after.add(reader);
    }
    for (const { area, stage } of this.homeOf.values())
      for (const reader of area.readers) this.stages[reader]?.after.add(stage);
  }
}
