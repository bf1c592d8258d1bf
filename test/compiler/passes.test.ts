import { describe, expect, test } from "vitest";
import { ControlFlow } from "../../compiler/analysis/control-flow.ts";
import { optimise } from "../../compiler/passes/pipeline.ts";
import { differenceFromGcc, noGcc } from "../support/gcc.ts";
import { build, run, source } from "../support/run.ts";

const HEADERS = "#include <math.h>\n#include <string.h>\n";
const optimised = ({ image }) => optimise(image.reference);
const verbsOf = (result) =>
  optimised(result).blocks.flatMap(({ instructions }) => instructions.map((each) => each.operation?.name ?? each.kind));
const accessed = (result) =>
  [
    ...new Set(
      optimised(result).blocks.flatMap(({ instructions }) => instructions.flatMap(({ extent }) => extent?.name ?? [])),
    ),
  ].sort();

/** Runs it, and holds it against the interpreter and gcc. */
function checked(text, options = {}) {
  const file = source(HEADERS + text);
  const result = run(file, { effort: 0, ...options });
  expect(result.mismatch).toBeUndefined();
  if (!noGcc) expect(differenceFromGcc(file, result, result.start)).toBeUndefined();
  return result;
}

const isMapped = ({ image }) => image.nests.length > 0 && image.nests.every(({ mapping }) => mapping !== "generic");
const SYSTOLIC = { mapping: "systolic" };

describe("a local that is read as another type stays out of memory", () => {
  test.each([
    ["a union", "union { float f; int i; } u = { x[i] }; u.i = 0x5f3759df - (u.i >> 1 & 0x3fffffff); y[i] = u.f;"],
    ["memcpy", "unsigned u; memcpy(&u, &x[i], sizeof u); u &= 0xffff0000; memcpy(&y[i], &u, 4);"],
    [
      "a double's halves",
      "union { double d; int w[2]; } u = { x[i] }; u.w[0] = 7; u.w[1] += 1 << 20; y[i] = u.d + u.w[1] % 5;",
    ],
    [
      "a float's bytes",
      "union { float f; char b[4]; unsigned short h[2]; } u = { x[i] }; u.b[1] = u.b[3]; y[i] = u.f + u.b[2] + u.h[1];",
    ],
    [
      "a word made of parts",
      "union { char b[8]; long l; float f[2]; } u = {0}; u.f[1] = x[i]; u.b[2] = -3; y[i] = u.l >> 9;",
    ],
    [
      "the bits of a NaN",
      "union { int i; float f; } u = { 0x7fc01234 }, v; v.f = x[i] < 0 ? u.f : x[i]; y[i] = v.i & 0xffff;",
    ],
  ])("%s", (_, body) => {
    const result = checked(
      `void k(const float x[12], float y[12]) { for (int i = 0; i < 12; i++) { ${body} } }`,
      SYSTOLIC,
    );
    expect(accessed(result)).toEqual(["x", "y"]);
    expect(isMapped(result)).toBe(true);
  });
});

test.each([
  ["float", "frexpf", 149, 127],
  ["double", "frexp", 1074, 1023],
])("frexp takes every kind of %s", (type, frexp, least, most) => {
  const { values } = checked(`
    ${type} x[9] = { 0, -0.0, 0x1p-${least}, -0x3p-${least - 9}, 0x1p-${most - 1}, 1, -0x1.8p${most}, -INFINITY, NAN };
    void k(${type} fraction[9], int power[9]) { for (int i = 0; i < 9; i++) fraction[i] = ${frexp}(x[i], &power[i]); }`);
  expect(values.power).toEqual([0, 0, 1 - least, 11 - least, 2 - most, 1, most + 1, 0, 0]);
  expect(values.fraction.slice(2, 7)).toEqual([0.5, -0.75, 0.5, 0.5, -0.75]);
});

describe("memset and memcpy", () => {
  test.each(["float", "double", "short", "long"])("of %s leave their nest regular", (type) => {
    const text = `void k(const ${type} A[4][5], ${type} B[4][5]) {
      for (int i = 0; i < 4; i++) {
        ${type} row[5];
        memset(row, 0, sizeof row);
        for (int j = 1; j < 5; j++) row[j] = row[j - 1] + A[i][j];
        memcpy(B[i], row, 5 * sizeof(${type}));
      }
    }`;
    expect(isMapped(checked(text, SYSTOLIC))).toBe(true);
  });

  test("reach every byte of a count that is no whole number of elements, and no more", () => {
    checked(`void k(const double x[4], double y[4], double z[4], short s[4]) {
      memcpy(y, x, 19); memset(z, 0x3f, 13); memset(s, 0x181, 5);
    }`);
  });

  test("may be the user's own", () => {
    const text = `void *memcpy(void *to, const void *from, unsigned long count) { *(float *)to = count; return to; }
      void k(const float x[2], float y[2]) { memcpy(y, x, 4); memcpy(y + 1, x, 8); }`;
    expect(run(text).values.y).toEqual([4, 8]);
  });
});

test("a choice between structs is a choice between their members", () => {
  const result = checked(
    `typedef struct { float low, high; } Pair;
    static Pair sorted(Pair p) { return p.low < p.high ? p : (Pair){p.high, p.low}; }
    void k(const float x[9], float y[8]) {
      Pair widest = {0, 0};
      for (int i = 0; i < 8; i++) {
        Pair p = sorted((Pair){x[i], x[i + 1]});
        widest = p.high - p.low > widest.high - widest.low ? p : widest;
        y[i] = widest.low;
      }
    }`,
    SYSTOLIC,
  );
  expect(accessed(result)).toEqual(["x", "y"]);
  expect(isMapped(result)).toBe(true);
});

describe("a parameter", () => {
  const isCompiledIn = (body) =>
    build(`int k(int a, int x[32]) { int s = 0; ${body} return s; }`, { arg: { a: 3 }, mapping: "generic" }).image
      .layout.scalars[0].fixed;

  test.each([
    "for (int i = 0; i < (a < 9 ? a : 9); i++) s += x[i];",
    "for (int i = 0; i < (a > 0 && a < 5 ? 4 : 8); i++) s += x[i];",
    "for (int i = 0; i < 9; i++) { int j = i - 1; if (j < a) j = 0; s += x[j]; }",
    "for (int i = 0; i < 32; i += a) s += x[i];",
    "for (int half = a; half > 0; half /= 2) s += x[half];",
  ])("is a size in %s", (body) => expect(isCompiledIn(body)).toBe(true));

  test.each([
    "for (int i = 0; i < 9; i++) x[x[i] > a ? 30 : 31]++;",
    "for (int i = 0; i < 9; i++) s += a ? x[i] : 1;",
    "for (; a > 0; a >>= 1) s += a & 1;",
    "for (int i = 0; i < 9; i++) { a = a * 5 + 1; x[a & 31]++; }",
  ])("is data in %s", (body) => expect(isCompiledIn(body)).toBe(false));
});

describe("a loop on two conditions", () => {
  test.each([
    ["i < 12 && j < 20", 7],
    ["!(i >= 5 || j >= 20)", 5],
    ["i < 4 || j < 20", 7],
    ["i < 12 && j != 18 && i + j < 40", 6],
    ["12 - i && 9 - j", 3],
  ])("has one exit: %s", (condition, trips) => {
    const text = `void k(const int x[40], int y[12]) { for (int i = 0, j = 0; ${condition}; i++, j += 3) y[i] = x[j] + 1; }`;
    const result = checked(text, { ...SYSTOLIC, in: { y: "zeros" } });
    expect(result.values.y.filter(Boolean)).toHaveLength(trips);
    const flow = new ControlFlow(optimised(result));
    const [loop] = flow.loops;
    expect(loop.blocks.filter(({ targets }) => targets.some((to) => !flow.contains(loop, to)))).toHaveLength(1);
    // The later of two bounds is not an affine set.
    if (condition !== "i < 4 || j < 20") expect(isMapped(result)).toBe(true);
  });

  test.each(["i < 8 && x[i] >= 0", "i < 8 && 64 / (8 - i) > 0"])("does not fault in the second: %s", (condition) => {
    expect(checked(`int k(const int x[8]) { int i = 0; while (${condition}) i++; return i; }`).returnValue).toBe(8);
  });
});

test.each([
  ["x[i] * 1", []],
  ["-(-1 * x[i])", []],
  ["x[i] / 1 - 0", []],
  ["x[i] + -0.0f", []],
  ["x[i] / -8", ["mul.f32"]],
  ["x[i] + 0", ["add.f32"]],
  ["x[i] * 0", ["mul.f32"]],
  ["x[i] / 3", ["div.f32"]],
  ["x[i] / 0x1p-140f", ["div.f32"]],
])("%s takes %j, and keeps every bit", (expression, verbs) => {
  const result = checked(
    `float x[6] = { 0, -0.0, 0x1.8p-147, -1.7, 3e38, INFINITY };
    void k(float y[6]) { for (int i = 0; i < 6; i++) y[i] = ${expression}; }`,
    { mapping: "generic" },
  );
  expect(verbsOf(result).filter((verb) => verb.endsWith("f32"))).toEqual(verbs);
});

describe("a recursion over halves", () => {
  const halves = (n) =>
    checked(`static float sum(int n, float *x) {
      if (n == 1) return x[0];
      for (int i = 0; i < n / 2; i++) x[i] += x[n - 1 - i];
      return sum(n / 2, x) - sum(n - n / 2, x + n / 2);
    }
    float k(float x[${n}]) { return sum(${n}, x); }`);
  const recurs = (result) => verbsOf(result).includes("enter_call.i32");

  test("gets a version for each size, without the loops that never repeat", () => {
    const result = halves(7);
    expect(recurs(result)).toBe(false);
    // The calls at 7 and at 4 are all that repeat.
    expect(new ControlFlow(optimised(result)).loops).toHaveLength(2);
  });

  test("stays one function where it has many sizes", () => expect(recurs(halves(101))).toBe(true));

  test("is not worked out by the compiler where it has no loop", () => {
    const result = checked(
      "static int f(int n) { return n < 2 ? n : f(n - 1) + f(n - 2); } int k(void) { return f(4); }",
    );
    expect(recurs(result)).toBe(true);
  });
});
