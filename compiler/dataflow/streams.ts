import { MAX_BLOCK } from "../../fabric/isa/chain.ts";
import type { Affine } from "../affine/affine.ts";

/** Contexts are few, so the words that a CE wants in one iteration are gathered into blocks, one for each stream. */

interface Dimension {
  stride: Affine;
  count: number;
}

export interface Block<T> {
  base: Affine;
  /** The first is the fastest. */
  dimensions: Dimension[];
  members: { item: T; place: number }[];
}

interface Draft<T> {
  base: Affine;
  /** By the key of the stride. */
  shape: Map<string, Dimension>;
  members: { item: T; steps: Map<string, number> }[];
}

/** The most frequent step from one base to the next, in the order of the list or of the addresses. */
function commonStep(drafts: readonly { base: Affine }[], tried: ReadonlySet<string>): Affine | undefined {
  const bases = drafts.map(({ base }) => base);
  const sorted = bases.toSorted((a, b) =>
    a.linearKey === b.linearKey ? a.constant - b.constant : a.linearKey < b.linearKey ? -1 : 1,
  );
  const counts = new Map<string, { step: Affine; count: number }>();
  for (const list of [sorted, bases]) {
    for (let at = 1; at < list.length; at++) {
      const difference = list[at].minus(list[at - 1]);
      const step = difference.times(Math.sign(difference.coefficients[0] ?? difference.constant));
      const entry = counts.get(step.key) ?? { step, count: 0 };
      entry.count += list === sorted ? 1.1 : 1;
      if (!tried.has(step.key)) counts.set(step.key, entry);
    }
  }
  return [...counts.values()].sort((a, b) => b.count - a.count)[0]?.step;
}

/** Undefined if the two together would be too large. `other` lies `index` steps after the draft's base. */
function extended<T>(
  draft: Draft<T>,
  other: Draft<T>,
  stride: Affine,
  index: number,
  dimensions: number,
): Draft<T> | undefined {
  const { key } = stride;
  if (other.shape.has(key)) return undefined;
  const shape = new Map(draft.shape).set(key, { stride, count: index + 1 });
  for (const [name, dimension] of other.shape)
    if (dimension.count > (shape.get(name)?.count ?? 0)) shape.set(name, dimension);
  if (shape.size > dimensions || [...shape.values()].reduce((size, { count }) => size * count, 1) > MAX_BLOCK)
    return undefined;
  const members = other.members.map(({ item, steps }) => ({ item, steps: new Map(steps).set(key, index) }));
  return { base: draft.base, shape, members: [...draft.members, ...members] };
}

/** Blocks of at most so many dimensions that hold all the items. */
export function blocksOf<T extends { base: Affine }>(items: readonly T[], dimensions: number): Block<T>[] {
  const byBase = new Map<string, Draft<T>>();
  for (const item of items) {
    const draft: Draft<T> = byBase.get(item.base.key) ?? { base: item.base, shape: new Map(), members: [] };
    draft.members.push({ item, steps: new Map() });
    byBase.set(item.base.key, draft);
  }
  const tried = new Set<string>();
  while (byBase.size > 1 && dimensions > 0 && tried.size < 2 * dimensions + 2) {
    const stride = commonStep([...byBase.values()], tried);
    if (!stride) break;
    tried.add(stride.key);
    for (const { base } of [...byBase.values()].filter((draft) => !byBase.has(draft.base.minus(stride).key))) {
      for (let [at, index] = [base, 1]; ; index++) {
        const next = at.plus(stride, index);
        const [draft, other] = [byBase.get(at.key), byBase.get(next.key)];
        if (!draft || !other) break;
        const whole = extended(draft, other, stride, index, dimensions);
        if (whole) byBase.set(at.key, whole).delete(next.key);
        else [at, index] = [next, 0];
      }
    }
  }
  return [...byBase.values()].map(({ base, shape, members }) => ({
    base,
    dimensions: [...shape.values()],
    members: members.map(({ item, steps }) => ({
      item,
      place: [...shape].reduceRight((place, [key, { count }]) => place * count + (steps.get(key) ?? 0), 0),
    })),
  }));
}
