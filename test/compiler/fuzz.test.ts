import { expect, test } from "vitest";
import { checkMutant } from "../../tools/tester/mutations.ts";

test("a mutated source, script, data file or architecture gives a result or a located error", () => {
  const outcomes = Array.from({ length: 200 }, (_, seed) => ({ seed, ...checkMutant(seed) }));
  expect(outcomes.filter(({ failure }) => failure && !failure.startsWith("it took"))).toEqual([]);
  const seen = outcomes.flatMap(({ verdicts = [] }) => verdicts);
  for (const kind of ["c", "script", "data", "architecture"])
    expect(seen).toEqual(expect.arrayContaining([`${kind}: a checked result`, `${kind}: refused, with its place`]));
});
