import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { packagePath } from "../../compiler/files.ts";
import { Survey } from "../../tools/designs/survey.ts";
import { readSource } from "../../tools/kernels.ts";
import { nestPath, unless } from "../support/designs.ts";
import { compareFormulas } from "../support/formulas.ts";
import { pairs, scratch } from "../support/run.ts";

/** FORMULAS=all takes every bundled kernel. */
const ALL = process.env.FORMULAS === "all";
const KERNELS = ALL
  ? readdirSync(packagePath("kernels")).map((file) => file.slice(0, -2))
  : ["trisolve", "lu", "triinv", "closure"];
const { fabric } = scratch();

function formulasOf(name, arg, options) {
  const survey = new Survey([readSource(nestPath(name))], { ...options, arg: pairs(arg) }, Infinity);
  return survey.formulasOf(survey.designs[0]);
}

test.for([
  [[0, 0, 1], "n^2", "n/(3n-2)"],
  [[1, 1, 0], "n(2n-1)", "n^2/((2n-1)(3n-2))"],
  [[1, 1, 1], "3n^2-3n+1", "n^3/((3n^2-3n+1)(3n-2))"],
])("the product along %j has %s cells", ([project, cells, utilization]) => {
  expect(formulasOf("product", {}, { schedule: [1, 1, 1], project })).toEqual({
    cells,
    steps: "3n-2",
    utilization,
    conditions: [],
  });
});

test("sizes that are given apart stay apart", () => {
  expect(formulasOf("product", { m: 5, n: 3, l: 4 }, { project: [1, 1, 1] })).toMatchObject({
    cells: "mn+ml+nl-m-n-l+1",
    steps: "m+n+l-2",
    conditions: [],
  });
});

test("a composed array has formulas in the sizes of both its nests", () => {
  expect(formulasOf("frozen", {}, { project: [1, 0, 0] })).toMatchObject({ cells: "n(n+1)/2", steps: "m+2n+p-2" });
});

test("Maslennikow's schedule grows with N, so his N^2-2 steps are fitted, and say so", () => {
  expect(formulasOf("elimination", {}, { allocate: [[1, 0, 0]] })).toMatchObject({
    cells: "n-1",
    steps: "n^2-2",
    schedule: ["1", "1", "n-1"],
    fitted: { size: "n" },
  });
});

test("a formula leaves out the small sizes at which its nest is embedded in another way", () => {
  // At n = 1 the array has 2 steps, and 5n-2 would give 3.
  const survey = new Survey([readSource("mfa")], {}, Infinity);
  expect(survey.formulasOf(survey.designs[0])).toMatchObject({ steps: "5n-2", conditions: ["n >= 2"] });
});

test.for(KERNELS)("the formulas of %s agree with its graph at five sizes", { timeout: 600_000 }, (name, { skip }) => {
  const compare = () => compareFormulas(readSource(name), ALL ? 8 : 3, expect);
  const counts = ALL ? unless(/cannot treat this nest as affine|only copies/, compare) : compare();
  skip(!counts, "it has no design");
  if (ALL) console.log(name, JSON.stringify(counts));
  // Along (1,1,1), the number of cells of rls_window has too long a period in p to be found.
  expect(counts.compared).toBe(5 * (counts.designs - Number(name === "rls_window")));
});

test("a listing at n = 1000 is counted there, and verified at a small size", () => {
  const { verifiedAt, nodes, designs } = JSON.parse(
    fabric("systolic", "matmul", "--arg", "n=1000", "--top", "4", "--json").stdout,
  );
  expect([verifiedAt, nodes]).toEqual([{ m: 8, n: 8, l: 8 }, 1e9]);
  expect(designs[3]).toMatchObject({
    cells: 1_999_000,
    steps: 2998,
    verified: true,
    sample: { cells: 120, steps: 22 },
  });
  const { activity } = designs[3];
  expect([activity.length, activity.slice(0, 3), activity.reduce((a, b) => a + b)]).toEqual([2998, [1, 3, 6], 1e9]);
  expect(fabric("systolic", "trisolve", "--arg", "n=1000").stdout).toMatch(/^verified {2}at n=12,.* 1,000 +1,999 /ms);
});
