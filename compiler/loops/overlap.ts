import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { Affine } from "../affine/affine.ts";
import { Polyhedron } from "../affine/polyhedron.ts";
import type { NestArray, Reference } from "./accesses.ts";
import { leastOf } from "./extremes.ts";
import type { Range } from "./forms.ts";
import type { Guard } from "./guard.ts";
import { Refusal } from "./refusal.ts";

/** Has the guard keep each array that is written apart from all else, where their objects do not. */

/** The first byte that something may touch and the one after the last, in symbols. */
interface Span {
  low: Affine;
  end: Affine;
  /** Elsewhere it touches nothing. */
  when: Polyhedron;
}

/** An address is known modulo 2^32. In this range, no form but the address itself leads into memory. */
const UNWRAPPED: Range = [-3 * 2 ** 30, 2 ** 32];
/** Objects with no more than this between them are taken as one. */
const PADDING = 8;

/** The span that holds both, if it can be told which starts first and which ends last. */
function hullOf(a: Span, b: Span, guard: Guard): Span | undefined {
  const orders = [
    [a, b],
    [b, a],
  ];
  const [first] = orders.find(([x, y]) => guard.proves(y.when, y.low.minus(x.low))) ?? [];
  const [last] = (first && orders.find(([x, y]) => guard.proves(y.when, x.end.minus(y.end)))) ?? [];
  if (!first || !last) return undefined;
  const when = Polyhedron.ALL.and(a.when.constraints.filter((each) => b.when.implies(each)));
  return { low: first.low, end: last.end, when };
}

/** References that differ only by a constant need their extremes found once. */
export function runsOf(references: readonly Reference[]): Span[] {
  const runs: Span[] = [];
  for (const reference of references) {
    const { domain: when, address: low } = reference;
    const end = low.plus(reference.bytes);
    const run = runs.find((each) => each.when === when && each.low.isParallel(low));
    if (!run) runs.push({ low, end, when });
    if (run && low.constant < run.low.constant) run.low = low;
    if (run && end.constant > run.end.constant) run.end = end;
  }
  return runs;
}

function spansOf(references: readonly Reference[], guard: Guard): Span[] | undefined {
  const spans: Span[] = [];
  for (const run of runsOf(references)) {
    const low = leastOf(run.low, run.when, guard, true);
    const end = leastOf(run.end.times(-1), run.when, guard, true)?.times(-1);
    if (!low || !end) return undefined;
    let span = { low, end, when: run.when.project(guard.counters) };
    for (const other of [...spans]) {
      const hull = hullOf(other, span, guard);
      if (!hull) continue;
      spans.splice(spans.indexOf(other), 1);
      span = hull;
    }
    spans.push(span);
  }
  const isUnwrapped = ({ low, end, when }: Span): boolean =>
    [low.minus(UNWRAPPED[0]), Affine.of(UNWRAPPED[1]).minus(end)].every(
      (margin) => guard.proves(when, margin) || guard.either([margin]),
    );
  return spans.every(isUnwrapped) ? spans : undefined;
}

function spansOfObjects(objects: readonly MemoryObject[]): Span[] {
  const ranges: [low: number, end: number][] = [];
  for (const { address, bytes } of objects.toSorted((a, b) => a.address - b.address)) {
    const last = ranges.at(-1);
    if (last && address <= last[1] + PADDING) last[1] = Math.max(last[1], address + bytes);
    else ranges.push([address, address + bytes]);
  }
  return ranges.map(([low, end]) => ({ low: Affine.of(low), end: Affine.of(end), when: Polyhedron.ALL }));
}

/** No pointer reaches the compiler's own objects, so those need not be among the arrays. */
export function separate(arrays: readonly NestArray[], guard: Guard): Refusal | undefined {
  const found = new Map<NestArray, Span[] | undefined>();
  const spansFor = (array: NestArray): Span[] | undefined => {
    if (!found.has(array)) found.set(array, spansOf(array.references, guard));
    return found.get(array);
  };
  const areApart = (ours: Span[] | undefined, theirs: Span[] | undefined): boolean =>
    Boolean(ours?.every((a) => theirs?.every((b) => guard.either([b.low.minus(a.end), a.low.minus(b.end)]))));

  const unknown = arrays.filter(({ object }) => !object);
  for (const [at, array] of unknown.entries()) {
    const isRival = (other: NestArray): boolean => array.isWritten || other.isWritten;
    const refusal = (why: string): Refusal => new Refusal(`${array.name} ${why}`, array.references[0]?.access.place);
    if (!arrays.some(isRival)) continue;
    const spans = spansFor(array);
    if (!spans || spans.length === 0) return refusal("may overlap another array, and its extent is not known");
    const rival = unknown.slice(at + 1).find((other) => isRival(other) && !areApart(spans, spansFor(other)));
    if (rival) return refusal(`may overlap ${rival.name}`);
    const objects = arrays.flatMap((other) => (isRival(other) && other.object) || []);
    if (!areApart(spans, spansOfObjects(objects))) return refusal("overlaps another array");
  }
  return undefined;
}
