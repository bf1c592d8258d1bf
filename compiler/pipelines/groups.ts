import { wordsOf } from "../../fabric/isa/values.ts";
import type { Target } from "../systolic/modes.ts";
import { Refusal } from "../systolic/refusal.ts";
import type { Choices, Model } from "./body.ts";
import { type Lane, laneOf } from "./lane.ts";
import type { Port, Recipe, Strip } from "./strip.ts";

/** Strips of one level that can have the same lane. */
export interface Group {
  kind: Kind;
  strips: Strip[];
  /** Of their lengths. */
  total: number;
  longest: number;
}

/** A load takes a word that a load ahead has read, if that was at most this many iterations before. */
const WINDOW = 8;
const UNROLLS = [2, 4, 8];
/** How late in an iteration an instruction may launch, in the schedules that are tried. */
const SPANS = [Infinity, 16, 8];

export function isStreamed(port: Port, { operands, length, ties }: Strip): boolean {
  const { slot, role } = port;
  return (
    role !== "store" &&
    length > 1 &&
    operands[slot].kind === "memory" &&
    operands[slot].stride !== 0 &&
    !ties.links.has(port)
  );
}

function windowsOf(strip: Strip): Model["windows"] | undefined {
  const { recipe, operands, length } = strip;
  let windows: Model["windows"] | undefined;
  const loads = recipe.ports.filter((port) => port.role === "load" && isStreamed(port, strip));
  if (loads.length < 2) return undefined;
  const progress = ({ slot }: Port): number => operands[slot].at / operands[slot].stride;
  const leaders: Port[] = [];
  for (const port of loads.sort((a, b) => progress(b) - progress(a))) {
    const { space, at, stride } = operands[port.slot];
    const behind = ({ slot }: Port): number => (operands[slot].at - at) / stride;
    const term = leaders.find((leader) => {
      const distance = behind(leader);
      const alike = operands[leader.slot].space === space && operands[leader.slot].stride === stride;
      return alike && Number.isInteger(distance) && distance <= WINDOW && 2 * distance < length;
    });
    if (term) {
      windows ??= new Map();
      windows.set(port, { term, distance: behind(term) });
    } else leaders.push(port);
  }
  return windows;
}

/** The lanes that one kind of strip can have. They are built when first asked for. */
export class Kind {
  readonly model: Model;
  /** Words to and from memory in an iteration, at most. */
  readonly words: number;
  private readonly target: Target;
  private readonly lanes = new Map<string, Lane[]>();

  constructor(model: Model, target: Target) {
    const { recipe, operands } = model.strip;
    this.model = model;
    this.target = target;
    this.words = recipe.ports.reduce(
      (sum, { slot, type }) => sum + (operands[slot].stride !== 0 ? wordsOf(type) : 0),
      0,
    );
  }

  /** Throws a Refusal. */
  get plain(): Lane[] {
    const lanes = this.lanesFor(1, 0);
    if (lanes.length > 0) return lanes;
    const { ports } = this.model.strip.recipe;
    throw new Refusal("this loop's body does not fit in the CEs and their scratchpads", ports[ports.length - 1].place);
  }

  /** For a strip of this length, the lanes that run several of its iterations in each of theirs. */
  unrolled(length: number): Lane[] {
    const { operations } = this.model.strip.recipe;
    return UNROLLS.flatMap((unroll) =>
      2 * unroll <= length && unroll * operations <= this.target.arch.ce.slots
        ? this.lanesFor(unroll, (length - 1) % unroll)
        : [],
    );
  }

  /** The same lane for a strip of another length. */
  resized(lane: Lane, length: number): Lane | undefined {
    const { unroll } = lane;
    const like = ({ variant }: Lane): boolean => variant === lane.variant;
    return unroll === 1 ? lane : length < unroll ? undefined : this.lanesFor(unroll, (length - 1) % unroll).find(like);
  }

  private lanesFor(unroll: number, lastCopy: number): Lane[] {
    const key = `${unroll} ${lastCopy}`;
    const lanes = this.lanes.get(key) ?? this.build(unroll, lastCopy);
    this.lanes.set(key, lanes);
    return lanes;
  }

  private build(unroll: number, lastCopy: number): Lane[] {
    const { model, target } = this;
    const looksUp = model.strip.recipe.looksUp;
    const lanes: Lane[] = [];
    for (const guarded of unroll === 1 ? [false, true] : [false]) {
      for (const windows of model.windows.size > 0 ? [true, false] : [false]) {
        for (const tableWords of looksUp ? [target.arch.ce.scratchpadWords, 0] : [0]) {
          const choices: Choices = { unroll, lastCopy, windows, tableWords, guarded };
          for (const span of model.strip.length > 1 ? SPANS : [Infinity]) {
            const lane = laneOf(model, choices, span, target);
            if (lane && (span === Infinity || lane.overhang > 1)) lanes.push(lane);
            if (!lane || lane.path <= SPANS[SPANS.length - 1]) break;
          }
        }
      }
      if (lanes.length > 0) break;
    }
    return lanes;
  }
}

/** Sorts strips into kinds: by their recipes, their ties, and which of their operands move. */
export class Kinds {
  private readonly target: Target;
  private readonly kinds = new Map<string, Kind>();

  constructor(target: Target) {
    this.target = target;
  }

  groupsOf(level: ReadonlyMap<Recipe, Strip[]>): Group[] {
    const groups = new Map<Kind, Group>();
    for (const strips of level.values()) {
      for (const strip of strips) {
        const kind = this.kindOf(strip);
        const group = groups.get(kind) ?? { kind, strips: [], total: 0, longest: 0 };
        groups.set(kind, group);
        group.strips.push(strip);
        group.total += strip.length;
        group.longest = Math.max(group.longest, strip.length);
      }
    }
    return [...groups.values()];
  }

  private kindOf(strip: Strip): Kind {
    const { recipe, ties, operands, length } = strip;
    const windows = windowsOf(strip);
    let key = `${recipe.id} ${ties.key} ${length > 1}`;
    for (const { slot } of recipe.ports) {
      const { kind, stride } = operands[slot];
      key += kind !== "memory" ? (length > 1 && stride !== 0 ? "c" : "v") : length > 1 && stride !== 0 ? "s" : "m";
    }
    for (const [port, { term, distance }] of windows ?? []) key += ` ${port.slot} ${(term as Port).slot} ${distance}`;
    const kind = this.kinds.get(key) ?? new Kind({ strip, windows: windows ?? new Map() }, this.target);
    this.kinds.set(key, kind);
    return kind;
  }
}
