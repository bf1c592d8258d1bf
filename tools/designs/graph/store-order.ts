import { lexmax } from "../../../compiler/affine/lexmax.ts";
import { compareVectors, type Vector } from "../../../compiler/designs/vectors.ts";
import type { NestArray, Reference } from "../../../compiler/loops/accesses.ts";
import type { Region } from "../../../compiler/loops/describe.ts";

/** The arrays that a region writes, in the order in which it is done with them. Reports list outputs so. */
export function byLastStore({ accesses, tree }: Region): NestArray[] {
  const { flow } = tree;
  const length = 1 + 2 * Math.max(...flow.loops.map(({ depth }) => depth));
  /** For each loop, its place in the text and the counter; then the store's own place. */
  const datesOf = ({ access, block, counters, domain }: Reference): Vector[] => {
    const axes = tree.axesOf(block);
    return ((access.kind === "store" && lexmax(domain, counters)) || []).map(({ value }) => {
      const date = [...axes.flatMap(({ loop }, at) => [flow.rank(loop.header), value[at].constant]), flow.rank(block)];
      return Array.from({ length }, (_, at) => date[at] ?? 0);
    });
  };
  return accesses.arrays
    .flatMap((array) =>
      array.references
        .flatMap(datesOf)
        .sort(compareVectors)
        .slice(-1)
        .map((date) => ({ array, date })),
    )
    .sort((a, b) => compareVectors(a.date, b.date))
    .map(({ array }) => array);
}
