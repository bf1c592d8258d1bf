import { expect, test } from "vitest";
import { InputError } from "../../compiler/diagnostic.ts";
import { checkTrial } from "../../tools/tester/check.ts";
import { build, pairs, run, scratch, source, thrownBy } from "../support/run.ts";

const { write } = scratch();
const times = (count, piece) => Array.from({ length: count }, (_, index) => piece(index)).join("");
const returning = (expression) => `int f(int x[1]) { return ${expression}; }`;

test("narrowing a long chain of squares visits each square once", () => {
  const text = `void f(long x, int y[200]) { ${times(200, (i) => `x = x * x; y[${i}] = x;`)} }`;
  const { mismatch, values } = run(text, { arg: { x: 3 }, effort: 0 });
  expect(mismatch).toBeUndefined();
  expect(values.y.slice(0, 3)).toEqual([9, 81, 6561]);
});

test("without a scratchpad, a delayed value may have more takers than a move has destinations", () => {
  const text = `#include <math.h>
    void f(const double A[16][16], double B[16][16], double C[16][16], const double x[16], double y[16]) {
      for (int i = 0; i < 3; i++) {
        double r = sqrt(A[i][i] * A[i][i] + i * i), s = r == 0 ? 0 : i / r;
        for (int j = i; j < 5; j++) {
          for (int k = 0; k < 2; k++) if (x[i] == y[j]) B[j + 2][i] -= 2;
          for (int k = i + 1; k < 6; k++) if (A[j][i + i] >= x[i]) C[k][k] -= s;
        }
      }
    }`;
  const { image, mismatch } = run(text, { mapping: "systolic", effort: 0, set: { "extensions.scratchpad": false } });
  expect(mismatch).toBeUndefined();
  expect(image.nests).toMatchObject([{ mapping: "systolic" }]);
});

const DEEP = 2000;
const LONG = 100_001;

test.each([
  ["braces", `void f(void) ${"{".repeat(DEEP)}${"}".repeat(DEEP)}`],
  ["initialisers", `int x = ${"{".repeat(DEEP)}1${"}".repeat(DEEP)};`],
  ["declarators", `int ${"(".repeat(DEEP)}x${")".repeat(DEEP)};`],
  ["unary operators", returning(`${"- ".repeat(DEEP)}x[0]`)],
  ["commas", returning(`${"1,".repeat(LONG)}1`)],
  ["sums", returning(`${"1+".repeat(LONG)}1`)],
  ["else-if arms", `void f(int x) { ${"if (x); else ".repeat(LONG)}; }`],
  ["cases", `void f(int x) { switch (x) { ${times(101, (i) => `case ${1000 * i} ... ${1000 * i + 999}:`)}; } }`],
  ["typedefs", `typedef int t0; ${times(DEEP, (i) => `typedef t${i} t${i + 1}[1];`)}`],
  [
    "a macro that doubles",
    `#define A0 1+\n${times(40, (i) => `#define A${i + 1} A${i} A${i}\n`)}${returning("A40 1")}`,
  ],
  ["a string that doubles", `#define S(a) #a #a\n#define D(a) S(a)\n${"D(".repeat(40)}x${")".repeat(40)}`],
  ["a file that includes itself", `#include "${write("self.h", '#include "self.h"\n')}"\n`],
])("past a limit comes a refusal with its place: %s", (_, text) => {
  const error = thrownBy(() => build(text));
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(/the limit of/);
  expect(error.place).toBeDefined();
});

test("a callee's own calls count towards its size, so that doubling them makes no huge function", () => {
  const levels = Array.from({ length: 30 }, (_, n) => `static int f${n + 1}(int a) { return f${n}(f${n}(a)); }`);
  const text = `static int f0(int a) { return a * a + 1; }\n${levels.join("\n")}\nint k(int a) { return f30(a); }`;
  expect(build(text, { mapping: "generic" }).image.program.hyperOps.length).toBeLessThan(1000);
});

/** Each was found by the tester. They run with the check that no work is free. */
test.each([
  [
    "a chain that stores nothing",
    `void f(const float b[16][16], const float y[16]) {
      float t[16][16];
      for (int i = 0; i < 16; i++) for (int j = 0; j < 16; j++) t[i][j] = b[j][i];
      for (int i = 0; i < 3; i++) t[i][1] += y[i] * t[2 * i][i + 2];
    }`,
    { mapping: "systolic" },
  ],
  [
    "a chain's input that turns out to be a constant",
    `static struct { int n; } size;
    int f(const char a[34][34], const char x[34], const int z[8]) {
      char t[34][34];
      int count = 0;
      if (z[6] != -77777) size.n = (z[0] & 255) % 14;
      for (int i = 0; i < 34; i++) for (int j = 0; j < 34; j++) t[i][j] = a[j][i];
      for (int i = 0; i < size.n; i++) for (int j = 1; j < size.n - 1; j++) count += x[j] >= t[j][i];
      return count;
    }`,
    { ces: 4, set: { rows: 5, cols: 7, "ce.slots": 3 } },
  ],
  [
    "code between launches that does not fit on the spare tiles",
    `void f(char u[200], char v[200], const char a[12][200]) {
      for (int t = 0; t < 5; t++) for (unsigned j = 0; j < 6; j++) {
        u[j] += a[j][17] - a[3][j * j % 50];
        for (long i = 0; i < j; i++) { char w = v[i + 16]; v[i + 16] = u[i + 19]; u[i + 19] = w; }
      }
    }`,
    { mapping: "pipelined", set: { rows: 2, "ce.slots": 1 } },
  ],
  [
    "a loop with two entries inside a nest",
    `void f(int x[4]) {
      for (int i = 1; i < 3; i++) { int k = 0; if (i < 2) goto middle; top: x[0]++; middle: if (++k < 3) goto top; }
    }`,
    {},
  ],
  [
    "work for a store that never runs",
    `void f(const int z[1], double b[9][9]) {
      int n = 2 + (z[0] & 7);
      for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) for (int k = 0; k < n; k++) if (i == n) b[j][k] -= j;
    }`,
    { mapping: "pipelined" },
  ],
  [
    "stores that wait for a group which had no guess",
    `void f(float b[26][26], const float t[26][26]) {
      for (int i = 0; i < 4; i++) for (int j = 0; j < i; j++) {
        float old = b[i][j]; b[i][j] = b[j][i]; b[j][i] = old;
        for (int k = 3; k >= 0; k--) b[i][k + 6] += t[i + 2][j];
      }
    }`,
    { set: { "ce.slots": 40 } },
  ],
  [
    "work before a nest, for a branch of it that is never taken",
    "void f(float u[20], int k) { float c = k; for (int i = 0; i < 20; i++) u[i] += i >= 30 ? c : u[i] / 3; }",
    { mapping: "pipelined", arg: { k: 1 } },
  ],
  [
    "work that only decides its own branch",
    "void f(const float x[20]) { float p = 1; for (int i = 0; i < 20; i++) p = x[i] == p ? x[i] / 3 : x[i] * p; }",
    { mapping: "pipelined" },
  ],
  [
    "a size that an earlier nest leaves",
    `void f(const int z[20], float b[20][20]) {
      int n = 0;
      for (int i = 0; i < 20; i++) n += z[i] & 1;
      for (int i = 0; i < 4; i++) { if (z[i] == -77777) break; for (int j = 0; j < n; j++) b[i][j] *= 3; }
    }`,
    { mapping: "pipelined" },
  ],
  [
    "a comparison between two arms that are alike",
    "void f(const float x[20], float y[20]) { for (int i = 0; i < 20; i++) y[i] = y[i] < 0 ? x[i] : x[i]; }",
    { mapping: "pipelined" },
  ],
  [
    "a branch to a nest that does nothing",
    "void f(const int z[2]) { if (z[0] | z[1]) { int t[4]; for (int i = 0; i < 4; i++) t[i] = i; } }",
    { mapping: "pipelined" },
  ],
  [
    "a last value whose buffer a relay enlarges",
    `double f(const double x[200], double u[200], double v[200], double B[12][200]) {
      double p = 1, q = x[0];
      for (unsigned long j = 0; j < 5; j++)
        for (unsigned long i = 0; i < 37; i++) {
          for (int k = 0; k < 3; k += 3) {
            B[j][k + 17] = v[k + 19] >= x[k + 2] ? v[(k + j) % 20] : x[k / 4];
            if (x[k + 18] != B[k][k + 18]) { q = p; p = u[k - j + 60]; }
          }
          for (int k = 3; k-- > 0; ) { double w = q; v[(k & 7) + (k >> 3)] = w; u[k + 18] = w + p; }
        }
      return 0 - q;
    }`,
    {
      mapping: "pipelined",
      set: {
        rows: 2,
        cols: 3,
        "ce.slots": 40,
        "ce.operandDepth": 2,
        "ce.scratchpadReads": 2,
        "stages.floatCompare": 1,
        "streams.dimensions": 1,
      },
    },
  ],
  [
    "a design whose late stores are bounded only by a quotient",
    `void f(double a[24][24], const double b[24][24], double x[24], const double y[24]) {
      for (int i = 4; i >= 1; i--) {
        for (int j = 1; j < 6; j += 2) { x[j] += y[j] * a[j][0]; a[j][i + i] = a[j][i + i] * 0.5 + y[i]; }
        for (int j = 2; j >= 0; j--) if (j != 2) x[2 * j] = x[2 * j] * 0.5 + x[j];
        a[i][i + 1] = b[i + 1][0] - a[i][i];
      }
    }`,
    { schedule: [2, -1], project: [1, -1], fold: [4] },
  ],
  [
    "work for the address of a store that never runs",
    `void f(int a[8]) {
      int at = 0;
      for (int i = 0; i < 7; i++) { if (i > 9) a[at & 3]++; at = a[i] % ((a[2] & 63) + 1); }
    }`,
    { mapping: "pipelined" },
  ],
  [
    "a table that is read at any byte",
    `#include <string.h>
    void f(const int t[8], const int z[60], int y[60]) {
      for (int i = 0; i < 60; i++) memcpy(y + i, (const char *)t + (z[i] & 15), 4);
    }`,
    { mapping: "pipelined" },
  ],
  [
    "an invariant comparison in a branch",
    `void f(const float x[20], const float u[2], float y[20]) {
      for (int i = 0; i < 20; i++) if (x[i] != 7) y[i] = u[1] < 0 ? x[i] * 3 : x[i] / 3;
    }`,
    { mapping: "pipelined" },
  ],
  [
    "a branch around an empty loop",
    "void f(float y[20]) { for (int i = 0; i < 20; i++) { y[i] *= 3; if (y[i] < 1) for (int j = 0; j < 2; j++); } }",
    { mapping: "systolic" },
  ],
  [
    "inner loops with unrelated bounds",
    `void f(const int z[54], const float a[54][54], const float b[54][54], const float x[54], float y[54], float v[683]) {
      float t[54][54];
      int lengths[2], n = 0;
      for (int i = 0; i < 2; i++) lengths[i] = (z[i] & 7) + 4;
      for (int i = 0; i < 54; i++) for (int j = 0; j < 54; j++) t[i][j] = a[j][i];
      for (int i = 0; i < 12; i++) n += z[i] & 1;
      for (int i = 0; i < lengths[1]; i++) {
        v[i] = x[i] * x[2 * i];
        for (int j = 0; j < n; j++) t[i][i] += v[i * 24 + i];
        for (int j = 1; j < lengths[1] - 1; j++) y[j] = v[i * 24 + i] - v[i] + t[i][i] * b[i + 1][j];
      }
    }`,
    {
      mapping: "systolic",
      maxCycles: 100_000,
      set: {
        rows: 4,
        cols: 4,
        "ce.scratchpadWords": 1,
        "ce.scratchpadReads": 1,
        "extensions.persistence": true,
        "extensions.modes": false,
        "extensions.scratchpad": false,
        "extensions.givens": false,
      },
    },
  ],
  [
    "an arm that two branches share forgets the one that has become a select",
    `long f(int n, long a[8], unsigned long b[8][8]) {
      double c[8] = {7, [6] = 1e10};
      for (unsigned long i = 0; i < 5; i++) {
        (a[7 - i] -= a[i] ? -a[6] : b[i][i]) && i < 2 ||
          (n -= (b[i][i] & 256) * ((c[i] * 3e9f >= -1e30 && c[i] * 3e9f <= 1e30 ? (_Bool)(c[i] * 3e9f) : a[i]) & 2));
        b[i][7 - i] = n;
      }
      return 0;
    }`,
    { arg: { n: 5 } },
  ],
  [
    "a nest whose guard contradicts itself is left to ordinary HyperOps",
    `void f(unsigned a[8], const unsigned char b[8], double c[8][8], long d[2]) {
      int i = 0;
      do {
        if (a[0] == 255 || (i <= 1 && b[i] > 3)) { if ((unsigned long)(i - 1) < 8) c[i - 1][i - 1]--; }
        else d[0] = a[i];
      } while (++i < 0);
    }`,
    { mapping: "systolic" },
  ],
  [
    "quotients of quotients are not followed back through a nest",
    `void f(const double x[200], double v[200], double b[200]) {
      for (int t = 0; t < 40; t++)
        for (int j = 7; j-- > 0; ) {
          v[j + 16] = x[j];
          for (unsigned i = 0; i < j; i++)
            if (x[i + 4] >= v[i + 18]) { double w = v[(i & 7) + (i >> 3)]; v[(i & 7) + (i >> 3)] = b[i + 18]; b[i + 18] = w; }
        }
    }`,
    { mapping: "pipelined" },
  ],
])("%s", (_, text, { set = {}, arg = {}, ...options }) => {
  const job = { effort: 0, maxCycles: 1e6, ...options, set: pairs(set), arg: pairs(arg) };
  expect(checkTrial(0, { file: source(text), options: job }).outcome.failure).toBeUndefined();
});
