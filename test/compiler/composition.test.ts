import { expect, test } from "vitest";
import { jointsOf } from "../../tools/designs/graph/names.ts";
import { readSource } from "../../tools/kernels.ts";
import { designOf } from "../../tools/report/figures.ts";
import { runJson } from "../../tools/report/json.ts";
import { best, nestPath } from "../support/designs.ts";
import { run } from "../support/run.ts";

const TRIANGLE = { schedule: [1, 1, 1], project: [1, 0, 0] };
const accessesOf = (result) => Object.values(runJson(result, []).memory).reduce((a, b) => a + b);

test.for([
  ["frozen", [4, 28], ["v+6", "j", "k"], [12, 9, 15], 6 * 4 + 2 * 3 * 4],
  ["least-squares", [8, 31], ["2j'+2k'+19", "-j'", "-k'"], [13, 7, 20], 6 * 5 + 4],
])("%s is one array, no slower than its two, and R stays in its cells", ([name, lines, node, steps, words]) => {
  const whole = best(name, TRIANGLE);
  const apart = lines.map((nest) => best(name, { nest }));
  expect([whole.verified, jointsOf(whole.study.nest.space)]).toMatchObject([true, [{ line: lines[1], node }]]);
  expect([...apart, whole].map((each) => each.steps)).toEqual(steps);

  const [together, first] = [{}, { nest: lines[0] }].map((more) =>
    run(readSource(nestPath(name)), { effort: 0, ...TRIANGLE, ...more }),
  );
  expect([together.mismatch, first.mismatch, designOf(together).steps]).toEqual([undefined, undefined, whole.steps]);
  expect(accessesOf(together)).toBe(words);
  expect(accessesOf(first)).toBeGreaterThan(words);
});

test("a product of products follows along the innermost axis", () => {
  const found = best(`void f(const int A[3][3], const int B[3][3], const int D[3][3], int E[3][3]) {
    int C[3][3];
    for (int i = 0; i < 3; i++) for (int j = 0; j < 3; j++) { C[i][j] = 0; for (int k = 0; k < 3; k++) C[i][j] += A[i][k] * B[k][j]; }
    for (int i = 0; i < 3; i++) for (int j = 0; j < 3; j++) { E[i][j] = 0; for (int k = 0; k < 3; k++) E[i][j] += C[i][k] * D[k][j]; }
  }`);
  expect(found).toMatchObject({ cells: 9, steps: 10, verified: true });
  expect(found.study.onFabric(found.design)).toMatchObject({ verified: true, otherLoops: false });
});
