import fc from "fast-check";
import { expect, test } from "vitest";
import { Affine, Variable } from "../../compiler/affine/affine.ts";
import { countAt, countOf, countValues } from "../../compiler/affine/count.ts";
import { cornersOf, leastOf } from "../../compiler/affine/extremes.ts";
import { between, Polyhedron } from "../../compiler/affine/polyhedron.ts";
import { combinations, compareVectors, dot, formOf, indicesTo } from "../../compiler/designs/vectors.ts";

const unknowns = ["x", "y", "z"].map((name) => new Variable(name));
const size = new Variable("n");
const point = unknowns.map(Affine.of);
const vector = fc.array(fc.integer({ min: -3, max: 3 }), { minLength: 3, maxLength: 3 });
const cut = fc.tuple(
  vector,
  fc.integer({ min: -1, max: 2 }),
  fc.integer({ min: -2, max: 6 }),
  fc.constantFrom(1, 1, 2),
);

test("counts, corners and least points equal those of a walk", () => {
  const property = fc.property(
    fc.array(cut, { maxLength: 2 }),
    vector,
    fc.integer({ min: 0, max: 5 }),
    (cuts, direction, n) => {
      const symbolic = Polyhedron.ALL.and([
        ...point.flatMap((each) => [each, Affine.of(size).minus(each)]),
        ...between(Affine.of(size), [0, 100]),
        ...cuts.map(([row, factor, constant, divisor]) =>
          formOf(row, [point[0].over(divisor), ...point.slice(1)])
            .plus(Affine.of(size), factor)
            .plus(constant),
        ),
      ]);
      const set = symbolic.substitute(new Map([[size, Affine.of(n)]]));
      const walked = combinations(point.map(() => indicesTo(n + 1))).filter((at) =>
        set.holdsAt((each) => at[unknowns.indexOf(each)]),
      );
      const valuesOf = (points) => points.map((at) => dot(direction, at));
      expect(countAt(countOf([symbolic], unknowns), () => n)).toBe(walked.length);
      expect(countAt(countValues([set], unknowns, [formOf(direction, point)]))).toBe(new Set(valuesOf(walked)).size);
      expect(Math.max(...valuesOf(cornersOf(set, point))) + 0).toBe(Math.max(...valuesOf(walked)) + 0);
      expect(leastOf(set, point)).toEqual(walked.sort(compareVectors)[0]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: Number(process.env.SETS ?? 40) });
});
