import { substitution } from "../../../compiler/affine/affine.ts";
import type { Plan } from "./distances.ts";
import { jammed } from "./jam.ts";
import { Copier, fixedCount, type Loop, type Node, type Part, runOf, tidied } from "./nest.ts";
import { vectorised } from "./vectorise.ts";

/** Gives each loop the copies and the lanes that a plan asks for, and parts for the iterations that those leave over. */

/** A loop of known length as a loop for each part. One with a single step is no loop. */
function splitUp(loop: Loop, parts: readonly Part[], count: number): Node[] {
  let [low] = loop.lows;
  let left = count;
  return parts.flatMap((part): Node[] => {
    const { step, before, body, after } = part;
    const length = left - (left % step);
    const first = low;
    low = low.plus(length);
    left -= length;
    if (length !== step) return [{ ...loop, entry: loop.when, lows: [first], highs: [low.minus(1)], parts: [part] }];
    const nodes = new Copier(substitution([loop.counter], [first])).nodes([runOf(before), ...body, runOf(after)]);
    return nodes.map((node) => {
      const when = [...loop.when, ...node.when];
      return node.kind === "run"
        ? { ...node, when }
        : { ...node, when, entry: node.entry && [...loop.when, ...node.entry] };
    });
  });
}

function partsOf(loop: Loop, plan: Plan): (Part | undefined)[] {
  const { counter } = loop;
  const [copies, lanes] = [plan.copies.get(counter) ?? 1, plan.lanes.get(counter) ?? 1];
  const [scalar] = loop.parts;
  const widest = lanes > 1 ? vectorised(loop, lanes) : scalar;
  if (!widest) return [undefined];
  // Each copy of a vector has partial sums of its own.
  const times = (part: Part, count: number): (Part | undefined)[] =>
    count > 0 ? [jammed(part, counter, part === scalar ? loop.carried : [], count)] : [];
  const count = fixedCount(loop);
  if (count === undefined)
    return [...times(widest, copies), ...times(widest, Number(copies > 1)), ...times(scalar, Number(lanes > 1))];
  return [
    ...times(widest, count < copies * lanes ? 0 : copies),
    ...times(widest, Math.floor(count / lanes) % copies),
    ...times(scalar, count % lanes),
  ];
}

function unrolledLoop(loop: Loop, plan: Plan): Node[] | undefined {
  const parts = loop.tiles ? loop.parts : partsOf(loop, plan);
  if (!parts.every((part) => part !== undefined)) return undefined;
  const count = loop.tiles ? undefined : fixedCount(loop);
  const result: Node[] = [];
  // Outer loops first, since the bounds inside one that is gone may have become constants.
  for (const node of count === undefined ? [{ ...loop, parts }] : splitUp(loop, parts, count)) {
    if (node.kind === "run" || node.counter !== loop.counter) {
      const nodes = unrolled([node], plan);
      if (!nodes) return undefined;
      result.push(...nodes);
      continue;
    }
    const inner = node.parts.map((part) => ({ ...part, body: unrolled(part.body, plan) }));
    if (!inner.every((part): part is Part => part.body !== undefined)) return undefined;
    result.push({ ...node, parts: inner });
  }
  return result;
}

/** Undefined if a loop cannot be jammed as the plan asks. */
export function unrolled(nodes: readonly Node[], plan: Plan): Node[] | undefined {
  const result: Node[] = [];
  for (const node of tidied(nodes)) {
    const own = node.kind === "run" || node.isPeeled ? [node] : unrolledLoop(node, plan);
    if (!own) return undefined;
    result.push(...own);
  }
  return tidied(result);
}
