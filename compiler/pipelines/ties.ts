import type { Operand, Pair, Port, Recipe, Ties } from "./strip.ts";

/** Exact dependences between the iterations of one strip. */

/** A value waits in the scratchpad for at most this many iterations. Beyond that, so many at a time are independent. */
const MAX_DISTANCE = 12;

export function pairsOf(ports: readonly Port[]): Pair[] {
  const accesses = ports.filter(({ space }) => space?.object && space.changes);
  return accesses.flatMap((store) =>
    accesses.flatMap((other): Pair[] => {
      const paired = store.role === "store" && other.space === store.space;
      return paired && (other.role === "load" || other.slot > store.slot) ? [[store, other]] : [];
    }),
  );
}

/** How many iterations after `store` the other access touches the same element, if their strides agree and it ever does. */
function distanceOf(store: Operand, other: Operand, length: number): number | undefined {
  if (store.at === other.at) return 0;
  const distance = (store.at - other.at) / store.stride;
  return store.stride === other.stride && Number.isInteger(distance) && Math.abs(distance) < length
    ? distance
    : undefined;
}

/** For different strides: the iterations before the two accesses have touched one element, and at least one. */
function beforeMeeting(a: Operand, b: Operand, length: number): number {
  if (b.stride === 0) return beforeMeeting(b, a, length);
  const [aEnd, bEnd] = [a.at + a.stride * (length - 1), b.at + b.stride * (length - 1)];
  if (Math.max(a.at, aEnd) < Math.min(b.at, bEnd) || Math.max(b.at, bEnd) < Math.min(a.at, aEnd)) return length;
  let limit = length;
  for (let ours = 0; ours < (a.stride === 0 ? 1 : limit); ours++) {
    const theirs = (a.at + a.stride * ours - b.at) / b.stride;
    if (theirs >= 0 && theirs < limit && Number.isInteger(theirs)) limit = Math.max(ours, theirs, 1);
  }
  return limit;
}

/** The most iterations, up to `length`, among which every dependence has one short distance. */
export function regularLength(pairs: readonly Pair[], operands: readonly Operand[], length: number): number {
  let limit = length;
  for (const [store, other] of pairs) {
    if (limit === 1) break;
    const [a, b] = [operands[store.slot], operands[other.slot]];
    if (a.stride !== b.stride) limit = beforeMeeting(a, b, limit);
    else {
      const distance = distanceOf(a, b, limit) ?? 0;
      if (other.role === "store" ? distance !== 0 : distance > MAX_DISTANCE) limit = Math.abs(distance);
    }
  }
  return limit;
}

const known = new WeakMap<Recipe, Map<string, Ties>>();

/** The length must be a regular one. */
export function tiesOf(recipe: Recipe, operands: readonly Operand[], length: number): Ties {
  let key = "";
  for (const [store, other] of recipe.pairs)
    key += `${distanceOf(operands[store.slot], operands[other.slot], length) ?? ""},`;
  for (const { role, slot } of recipe.ports)
    if (role === "store") key += length > 1 && operands[slot].stride === 0 ? "=" : "+";
  const byKey = known.get(recipe) ?? new Map<string, Ties>();
  const ties = byKey.get(key) ?? findTies(key, recipe, operands, length);
  known.set(recipe, byKey.set(key, ties));
  return ties;
}

function findTies(key: string, { ports, pairs }: Recipe, operands: readonly Operand[], length: number): Ties {
  const ties: Ties = { key, links: new Map(), replaced: new Set(), races: [], serial: key.includes("=") };
  for (const port of ports)
    if (port.role === "value" && port.value) ties.links.set(port, { term: port.value, distance: 1 });
  // The stores come in the order of the source, so the last of the nearest wins.
  for (const [store, other] of pairs) {
    const apart = distanceOf(operands[store.slot], operands[other.slot], length);
    if (apart === undefined || !store.value) continue;
    if (other.role === "store") {
      ties.replaced.add(store);
      continue;
    }
    const readsFirst = apart < 0 || (apart === 0 && other.slot < store.slot);
    if (readsFirst) ties.races.push([store, other]);
    ties.serial ||= apart !== 0;
    const distance = !readsFirst ? apart : length > 1 && operands[store.slot].stride === 0 ? 1 : Infinity;
    if (distance < Infinity && distance <= (ties.links.get(other)?.distance ?? Infinity))
      ties.links.set(other, { term: store.value, distance });
  }
  ties.serial ||= [...ties.links.values()].some(({ distance }) => distance > 0);
  return ties;
}
