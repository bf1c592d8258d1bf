import type { MemoryObject } from "../../fabric/isa/memory.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { Inductions } from "../analysis/induction.ts";
import { homesOf } from "../ir/ir.ts";
import { uncrowdedTiles } from "../mapping/access.ts";
import type { DeriveSite } from "../mapping/derived.ts";
import type { StaticNests } from "../systolic/nest.ts";
import { exitOf } from "../systolic/outline.ts";
import { attempt, Refusal } from "../systolic/refusal.ts";
import { WalkCode } from "../systolic/walk-code.ts";
import { Costs } from "./costs.ts";
import { Kinds } from "./groups.ts";
import { Interchange } from "./interchange.ts";
import { Levels } from "./levels.ts";
import { Reductions } from "./reductions.ts";
import type { Space } from "./strip.ts";
import { Tracer } from "./tracer.ts";
import { cyclesOf, type Packed, wavesOf } from "./waves.ts";

/** A sequence of nests as waves of pipelines, estimated but not yet lowered. */
export interface Plan {
  waves: Packed[];
  cycles: number;
  instructions: number;
  /** Whether it cuts reductions, and whether that changes roundings. */
  cut: boolean;
  reassociated: boolean;
  costs: Costs;
  /** By nest. */
  iterations: number[];
  lists: Space[];
  reads: MemoryObject[];
  writes: MemoryObject[];
}

/** Loops are unrolled into the one around them up to this many trips, and this many operations in all. */
const UNROLLING = { trips: 16, operations: 64 };
/** The tracer gives up after this many pieces for each instruction that the image may have. */
const PIECES_PER_INSTRUCTION = 4;
/** Instructions in an image: at most, and at most where launching the same chains again would do as well. */
const INSTRUCTIONS = { most: 600_000, repeated: 8000 };
/** More levels than this take long to lay out, and much memory to hold. */
const DEEP = 4096;

interface Scope {
  /** Tracing ends after this many iterations of the first loop. */
  rounds?: number;
  /** Whether another mapping takes no more than these cycles. Asked only before a deep plan is laid out. */
  isBeaten?: (least: number) => boolean;
}

interface Bounds extends Scope {
  instructions: number;
  /** Reductions are cut into pieces. */
  cutting: boolean;
}

/** The loops to pipeline: the innermost; or, `unrolling`, the outermost whose inner loops are all short. */
function pipelinedLoops({ flow, fn, statements }: StaticNests, unrolling: boolean): Set<Loop> {
  const inductions = new Inductions(flow, homesOf(fn));
  const sizes = new Map<Loop, number>();
  const chosen = new Set<Loop>();
  for (const loop of flow.loops) {
    const inner = flow.loops.filter(({ parent }) => parent === loop);
    const own = loop.blocks.flatMap((block) => (flow.loopOf(block) === loop ? block.instructions : []));
    let size = own.filter((each) => statements.has(each) || each.kind === "store").length;
    for (const child of inner) {
      const trips = inductions.mostIterations(child);
      size += unrolling && trips <= UNROLLING.trips ? trips * (sizes.get(child) ?? 1) : Infinity;
    }
    sizes.set(loop, Math.max(1, size));
    const endsAtLatch = loop.latches.length === 1 && exitOf(loop, flow)?.from === loop.latches[0];
    const isShort =
      inductions.mostIterations(loop) < Math.max(0, ...inner.map((child) => inductions.mostIterations(child)));
    if (endsAtLatch && (inner.length === 0 || (size <= UNROLLING.operations && !isShort))) chosen.add(loop);
  }
  return chosen;
}

function planWith(nests: StaticNests, code: WalkCode, loops: Set<Loop>, site: DeriveSite, bounds: Bounds): Plan {
  const { instructions, rounds = Infinity, isBeaten, cutting } = bounds;
  const levels = new Levels(instructions, isBeaten ? DEEP : Infinity);
  const interchange: Interchange = new Interchange((strip) => (cutting ? reductions : levels).add(strip));
  const limits = { iterations: site.maxJumps, strips: PIECES_PER_INSTRUCTION * instructions, rounds };
  const tracer = new Tracer(nests, code, loops, limits, (strip) => interchange.add(strip));
  const reductions: Reductions = new Reductions(tracer.around, site.fastMath, (strip) => levels.add(strip));
  tracer.trace();
  interchange.flush();
  const costs = new Costs(site.arch, site.tiles);
  if (isBeaten && levels.depth > DEEP) {
    if (isBeaten(levels.depth * costs.wave(1, 0, 0, 0) + levels.operations / site.tiles.length))
      throw new Refusal("its pipelines would need too many waves");
    return planWith(nests, code, loops, site, { instructions, rounds, cutting });
  }
  const kinds = new Kinds(site);
  const fewer = uncrowdedTiles(site.arch, site.tiles);
  const uncrowded = fewer && new Costs(site.arch, fewer);
  const waves = levels.levels.flatMap((level) => wavesOf(kinds.groupsOf(level), costs, uncrowded));
  const { spaces, lists } = tracer.around;
  return {
    waves,
    cycles: cyclesOf(waves),
    instructions: instructions - levels.room,
    costs,
    cut: reductions.cut,
    reassociated: reductions.reassociated,
    iterations: tracer.iterations,
    lists,
    reads: code.areas.map(({ object }) => object),
    writes: [...spaces.values()].flatMap(({ changes, object }) => (changes && object) || []),
  };
}

/** Throws a Refusal. */
export function planPipelines(nests: StaticNests, site: DeriveSite, scope: Scope = {}): Plan {
  const { scratchpad, streams } = site.arch.extensions;
  if (!scratchpad || !streams) throw new Refusal("pipelines need scratchpads and streams");
  const code = new WalkCode(nests);
  const [unrolled, innermost] = [true, false].map((unrolling) => pipelinedLoops(nests, unrolling));
  let best: Plan | Refusal | undefined;
  for (const loops of unrolled.size > innermost.size ? [unrolled, innermost] : [innermost]) {
    for (const cutting of [true, false]) {
      const rival = best instanceof Refusal ? undefined : best;
      // An instruction takes the launcher about a cycle, with its streams; so a larger image cannot be faster.
      const instructions = Math.min(INSTRUCTIONS.most, rival?.cycles ?? Infinity);
      const plan = attempt(() => planWith(nests, code, loops, site, { ...scope, instructions, cutting }));
      if (!rival || (!(plan instanceof Refusal) && plan.cycles <= rival.cycles)) best = plan;
      if (plan instanceof Refusal ? !cutting : !plan.cut) break;
    }
  }
  if (!best || best instanceof Refusal) throw best;
  return best;
}

/** For a loop whose iterations are all alike: whether they are too many to spell out, and would not overlap anyway. */
export function isWorthRepeating(nests: StaticNests, site: DeriveSite, trips: number): boolean {
  const one = attempt(() => planPipelines(nests, site, { rounds: 1 }));
  if (one instanceof Refusal || trips * one.instructions <= INSTRUCTIONS.repeated) return false;
  const four = attempt(() => planPipelines(nests, site, { rounds: 4 }));
  return four instanceof Refusal || four.cycles > 0.9 * Math.min(4, trips) * one.cycles;
}
