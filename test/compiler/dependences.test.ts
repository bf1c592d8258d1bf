import { expect, test } from "vitest";
import { Affine, Variable } from "../../compiler/affine/affine.ts";
import { solverWork } from "../../compiler/affine/budget.ts";
import { Polyhedron } from "../../compiler/affine/polyhedron.ts";
import { Guard } from "../../compiler/loops/guard.ts";
import { Refusal } from "../../compiler/loops/refusal.ts";
import { readSource } from "../../tools/kernels.ts";
import { checkLoops } from "../../tools/tester/dependences/check.ts";
import { randomAffineKernel } from "../../tools/tester/dependences/generator.ts";

/** Each sequence and then each loop, outermost first, held to the walker. */
function findings(text, dynamic = {}) {
  return checkLoops({ text, dynamic: new Map(Object.entries(dynamic)) }).map(({ region, passed, failed }) =>
    region instanceof Refusal
      ? { refused: region.why }
      : { clauses: region.symbols.guard.clauses.length, passes: passed > 0 && failed === 0 },
  );
}

const UNGUARDED = { clauses: 0, passes: true };

test.each([0, 20, 40])("random nests from seed %i are described as a walker finds them", (from) => {
  const all = Array.from({ length: 20 }, (_, at) => checkLoops(randomAffineKernel(from + at))).flat();
  expect(all.filter(({ passed, failed }) => passed > 0 && failed === 0).length).toBeGreaterThan(all.length / 2);
});

test("so are they for a design, which has no symbols", () => {
  const all = Array.from({ length: 30 }, (_, at) => checkLoops(randomAffineKernel(60 + at), true)).flat();
  expect(all.filter(({ passed }) => passed > 0).length).toBeGreaterThan(5);
});

test.each([
  ["matmul", { n: 3, m: 3, l: 3 }],
  ["qrd", { n: 3, m: 3 }],
  ["faddeev", { n: 3, m: 3, l: 3 }],
])("%s needs no guard with dynamic sizes", (name, sizes) => {
  for (const finding of findings(readSource(name).text, sizes)) expect(finding).toEqual(UNGUARDED);
});

test.each([
  ["two rows in turn", "for (int j = 1; j < n - 1; j++) A[(t + 1) % 2][j] = A[t % 2][j - 1] + A[t % 2][j + 1];"],
  ["a pointer that an inner loop moves", "for (int j = 0; j < n; j++) *p++ = x[t] * x[j];"],
  ["a start that is a remainder", "for (int j = 1 + t % 2; j < n - 1; j += 2) A[t][j] = A[t][j - 1] + A[t][j + 1];"],
  ["a minimum", "int rows = n - t < 2 ? n - t : 2; for (int j = 0; j < rows; j++) A[t + j][0] += x[t + j];"],
  ["a shift", "for (int j = 0; j < (n >> 1); j++) A[t][2 * j + 1] += x[j];"],
])("%s needs no guard at either level", (_, body) => {
  const text = `#pragma fabric n=8
    void k(int n, float A[n][n], const float x[n]) { float *p = A[0]; for (int t = 0; t < n; t++) { ${body} } }`;
  const [outer, inner] = findings(text, { n: 6 });
  expect(outer).toEqual(UNGUARDED);
  expect(inner.passes).toBe(true);
  if (!body.includes("*p")) expect(inner.clauses).toBe(0);
});

test("the stages of a transform have a step that is a symbol", () => {
  const [stages, blocks] = findings(`void k(float x[32]) {
    for (int len = 2; len <= 32; len <<= 1)
      for (int i = 0; i < 32; i += len)
        for (int j = 0, half = len / 2; j < half; j++) {
          float t = x[i + j + half];
          x[i + j + half] = x[i + j] - t;
          x[i + j] += t;
        }
  }`);
  expect(stages).toEqual({ refused: "'len' changes by a factor, not by a step" });
  expect(blocks).toEqual({ clauses: 1, passes: true });
});

test.each([
  [12, true],
  [11, false],
  [0, false],
])("pointers in a struct that are %i elements apart pass the guard: %s", (gap, passes) => {
  const [nest] = findings(`int pool[40];
    struct { int rows, cols, *from, *to; } m = {3, 4, pool, pool + ${gap}};
    void k(void) {
      for (int i = 0; i < m.rows; i++)
        for (int j = 0; j < m.cols; j++) m.to[i * m.cols + j] += 3 * m.from[j * m.rows + i];
    }`);
  expect(nest.passes).toBe(passes);
  expect(nest.clauses).toBeLessThanOrEqual(8);
});

test.each([
  ["a counter that wraps", 260, "for (unsigned char i = 250; i != (unsigned char)given; i++) x[i & 7] += x[8];"],
  ["a bound that wraps", -(2 ** 31), "for (int i = 2147483644; i < (int)(given - 1u); i++) x[i - 2147483644] = 1;"],
  ["a row that is overrun", 9, "for (int i = 0; i < 3; i++) for (int j = 0; j < given; j++) x[8 * i + j] += x[8 * i];"],
  ["a store to a size", 6, "int *p = x[0] | 1 ? &given : x; for (int i = 0; i < given; i++) p[i - i] -= 1, x[i] = 0;"],
])("%s is left to other means", (_, given, loops) => {
  const [nest] = findings(`int given = ${given}; void k(int x[32]) { ${loops} }`);
  expect(nest.refused !== undefined || !nest.passes).toBe(true);
});

test("an opaque subscript is a gather only from an array that is not written", () => {
  const kernel = (body) => `void k(const int at[8], int x[8], int y[8]) { for (int i = 0; i < 8; i++) ${body} }`;
  expect(findings(kernel("y[i] = x[at[i] & 7];"))).toEqual([UNGUARDED]);
  for (const body of ["x[i] = x[at[i] & 7];", "x[at[i] & 7] = y[i];"])
    expect(findings(kernel(body))).toEqual([{ refused: "the subscript of 'x' depends on the contents of 'at'" }]);
});

test("a choice that turns on a counter times a symbol is not affine", () => {
  const text = `int step = 3; void k(const int x[9], int y[9]) {
    for (int i = 0; i < 9; i += step) y[0] += x[i - 1 > 0 ? i - 1 : 0];
    for (int i = 0; i < 9; i += step) y[i - 1 > 0 ? i - 1 : 0] = 1;
  }`;
  expect(findings(text).slice(1)).toMatchObject([{ passes: true }, { refused: "the subscript of 'y' is not affine" }]);
});

test("a body with hundreds of accesses is within the budget", () => {
  const body = Array.from({ length: 100 }, (_, at) => `A[i][${at}] += A[i - 1][${(at + 1) % 100}];`).join("\n");
  expect(findings(`void k(int A[4][100]) { for (int i = 1; i < 4; i++) { ${body} } }`)).toEqual([UNGUARDED]);
});

test("irrelevant constraints cost the solver little", () => {
  const [x, y, ...others] = Array.from({ length: 42 }, (_, at) => Affine.of(new Variable(`v${at}`)));
  const boxes = others.flatMap((each) => [each, Affine.of(9).minus(each)]);
  const before = solverWork();
  expect(Polyhedron.ALL.and([...boxes, x.minus(y), y.minus(1), x.times(-1)]).isEmpty).toBe(true);
  expect(solverWork() - before).toBeLessThan(boxes.length);
});

test("a requirement that fails leaves nothing in the guard", () => {
  const guard = new Guard();
  const n = Affine.of(new Variable("n"));
  const pieces = [n, n.plus(20)].map((value) => ({ domain: Polyhedron.ALL, value }));
  expect(guard.requireWithin(pieces, [0, 9])).toBe(false);
  expect(guard.clauses).toEqual([]);
  expect(guard.requireWithin(pieces, [0, 29])).toBe(true);
  expect(guard.clauses.map(String)).toEqual(["n", "-n + 9"]);
});
