import type { Architecture } from "../../fabric/arch/schema.ts";
import { ELEMENTS } from "../../fabric/isa/values.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { combined, type Linear, sumOf } from "../analysis/linear.ts";
import { type Access, constant, type Value } from "../ir/ir.ts";
import { mayFault } from "../passes/dead-code.ts";
import { accessesIn } from "../passes/hoist.ts";
import type { Counting } from "./counting.ts";
import { type Division, liveOutOf, replace } from "./division.ts";
import { Footprints } from "./footprints.ts";
import { emitPasses, pairwise, resumeAt, TaskLoop } from "./task-loop.ts";

/**
 * A loop that only reads until the data ends it. Lanes look through ever longer stretches for the first iteration that
 * would leave, and the loop itself then runs that one. They read nothing outside an array, so they cannot fault.
 */

/** The first stretch has about so many loads. Each next one is twice as long, so at most half the work is in vain. */
const FIRST_STRETCH = 1024;

/** How many iterations keep a load inside its array. */
function safeTripsOf(load: Access, footprints: Footprints): number {
  const { extent, element } = load;
  if (!extent) return 0;
  const { lows, highs } = footprints.of(load);
  const tripsWithin = (bounds: readonly Linear[], limit: number, sign: number): number =>
    Math.max(
      0,
      ...bounds.map(({ constant: first, terms }) => {
        const [room, stride] = [sign * (limit - first), sign * (terms.get(footprints.index) ?? 0)];
        if (room < 0 || terms.size > Number(stride !== 0)) return 0;
        return stride > 0 ? 1 + Math.floor(room / stride) : Infinity;
      }),
    );
  return Math.min(
    tripsWithin(lows, extent.address, -1),
    tripsWithin(highs, extent.address + extent.bytes - ELEMENTS[element].bytes, 1),
  );
}

export function searchOf(loop: Loop, counting: Counting, arch: Architecture): Division[] | undefined {
  const instructions = loop.blocks.flatMap((block) => block.instructions);
  const inner = counting.flow.loops.filter((each) => each !== loop && counting.flow.contains(loop, each.header));
  const isHarmless =
    instructions.every((each) => each.kind === "load" || !mayFault(each)) &&
    inner.every((each) => counting.courseOf(each));
  if (!isHarmless || !loop.header.phis.every((phi) => counting.counterOf(phi, loop))) return undefined;
  const footprints = new Footprints(counting, loop);
  const course = counting.courseOf(loop);
  const safe = Math.min(
    course?.most ?? Infinity,
    ...accessesIn(loop).map((load) => safeTripsOf(load, footprints)),
    2 ** 28,
  );
  if (safe < 2) return undefined;

  const [from, to] = [0, 1].map((): Value => ({ kind: "parameter", type: "i32" }));
  const lane = new TaskLoop(counting, loop, {
    first: ({ lane: index, context, lanes }) => combined(sumOf(index + context * lanes), sumOf(from), 1),
    stride: ({ lanes, contexts }) => lanes * contexts,
    end: () => sumOf(to),
    testsFirst: true,
  });
  lane.wanted.push(lane.index);
  lane.owe(liveOutOf(loop, counting));
  lane.rebuildAddresses(arch);
  const first = Math.ceil(
    FIRST_STRETCH / inner.reduce((size, each) => size * counting.tripsOf(each), Math.max(1, accessesIn(loop).length)),
  );
  const tasks = Math.min(safe, Math.max(first, counting.tripsOf(loop)));
  const launches = Math.ceil(Math.log2(1 + tasks / first));
  return [
    {
      loops: [lane],
      tasks,
      collapsed: [],
      mostLanes: Math.min(safe, first),
      interleaves: inner.length > 0,
      launches,
      overhead: ({ lanes, contexts }) =>
        launches * (100 + 4 * lanes * contexts) + 40 * inner.reduce((trips, each) => trips * counting.tripsOf(each), 1),
      note: "which search side by side for its exit",
      write({ b, launch }) {
        const least = (x: Value, y: Value): Value => b.op("select.i32", b.op("ult.i32", y, x), y, x);
        const leastOf = (values: readonly Value[]): Value => pairwise(values, least);
        const end = leastOf([constant("i32", safe), ...(course ? [emitPasses(course, b)] : [])]);
        const [begun, length] = [b.newVariable("i32"), b.newVariable("i32")];
        const [again, after] = [b.newBlock(), b.newBlock()];
        b.set(begun, constant("i32", 0));
        b.set(length, constant("i32", first));
        b.enter(again);
        const start = b.get(begun);
        const limit = least(b.op("add.i32", start, b.get(length)), end);
        replace(from, start);
        replace(to, limit);
        const found = leastOf([limit, ...launch(lane).results.map(([index]) => index)]);
        b.set(begun, limit);
        b.set(length, b.opWith("shl", b.get(length), 1));
        b.end([again, after], b.op("and.i32", b.op("eq.i32", found, limit), b.op("ne.i32", limit, end)));
        b.block = after;
        resumeAt(found, loop, counting, b, new Map());
      },
    },
  ];
}
