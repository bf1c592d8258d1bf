import { describe, expect, test } from "vitest";
import { preprocess } from "../../compiler/c/preprocess.ts";
import { InputError, placeName } from "../../compiler/diagnostic.ts";
import { build, run, scratch, source, thrownBy } from "../support/run.ts";

const { write, folder } = scratch();

function expanded(text, options = {}) {
  const { tokens } = preprocess(source(text), { defines: [], includeDirs: [], ...options });
  return tokens
    .map((token) => token.text)
    .join(" ")
    .trim();
}

function failure(attempt) {
  const error = thrownBy(attempt);
  return { error, text: `${error.place ? placeName(error.place) : ""} ${error.message}` };
}

describe("the preprocessor", () => {
  test.each([
    ["#define F(x) x + F(x)\nF(F(1))", "1 + F ( 1 ) + F ( 1 + F ( 1 ) )"],
    ["#define F(a) a * G\n#define G(a) F(a)\nF(2)(9)", "2 * 9 * G"],
    ['#define S(x) #x\nS(a  "b\\n")', '"a \\"b\\\\n\\""'],
    ["#define C(a, b) a##b\nC(x, 1) C(, y) C(+, =)", "x1 y +="],
    ["#define V(a, ...) f(a, ##__VA_ARGS__)\nV(1) V(1, 2, 3)", "f ( 1 ) f ( 1 , 2 , 3 )"],
    ["#define F() 1\nF F()", "F 1"],
    ["#if -1 < 0u\na\n#elif defined X || 2 > 1 ? 1 : 1 / 0\nb\n#else\nc\n#endif", "b"],
    ["#if 0\n#if 1\n'\n#error no\n#endif\n#else\nyes\n#endif", "yes"],
    ["a\\\nb // c \\\nd\n__LINE__", "ab 4"],
  ])("%j", (text, tokens) => {
    expect(expanded(text)).toBe(tokens);
  });

  test("-D and -I", () => {
    write("size.h", "#pragma once\nN M\n");
    const text = "#include <size.h>\n#include <size.h>\n";
    expect(expanded(text, { defines: ["N=8", "M"], includeDirs: [folder] })).toBe("8 1");
  });
});

test.each([
  ["int f(void) { return y; }", /k.c:1:22 .*'y'/],
  ["int f(void) { int x = 1 return x; }", /k.c:1:2\d expected ';'/],
  ["#define BAD(x) x +\nint f(void) { return BAD(1); }", /k.c:2:28 expected an expression/],
  ["int f(void) { /* open", /k.c:1:15 .*comment/],
  ['#include "none.h"', /k.c:1:\d+ .*none\.h/],
  ["#if 1\nint f(void) { return 1; }", /k.c:1:\d+ .*#endif/],
  ["#error too small", /too small/],
  ["void f(const int x[1]) { x[0] = 1; }", /k.c:1:\d+ .*const/],
  ["float f(float x) { return x % 2; }", /k.c:1:29 /],
  ["int g(int); int f(void) { return g(1); }", /'g' is declared but never defined/],
  ["int g(int a) { return a; } int f(void) { return g(1, 2); }", /k.c:1:\d+ .*argument/],
  ["void f(void) {} void g(void) {}", /choose one with --entry/],
  ["void f(float *x) { x[0] = 1; }", /size of 'x' is not known; give it with --in/],
  ["long double f(void) { return 1; }", /k.c:1:\d+ .*long double/],
  [`int f(void) { return ${"(".repeat(200_000)}1${")".repeat(200_000)}; }`, /k.c:1:\d+ .*nest/],
])("refusal %#", (text, message) => {
  const { error, text: said } = failure(() => build(text));
  expect(error).toBeInstanceOf(InputError);
  expect(said).toMatch(message);
});

test.each([
  [
    "void f(int x[4]) {\n for (int i = 0; i <= 4; i++)\n  x[i] = i; }",
    /k.c:3:\d+ store out of bounds: element 4 of 'x'/,
  ],
  [
    "void f(float y[64]) { float *p = 0;\n for (int i = 0; i < 64; i++) y[i] = *p++; }",
    /k.c:2:\d+ load through a null pointer/,
  ],
  [
    "float a[8], *const p = a; void f(float y[64]) {\n for (int i = 0; i < 64; i++) y[i] = p[i]; }",
    /k.c:2:\d+ load out of bounds/,
  ],
  ["int f(const int x[1]) {\n return 7 / (x[0] / 100); }", /k.c:2:\d+ integer division by zero/],
  ["#include <assert.h>\nvoid f(int x[1]) {\n assert(x[0] < 0); }", /k.c:3:\d+ assertion failed/],
])("fault %#", (text, message) => {
  expect(failure(() => run(text)).text).toMatch(message);
});

test("a static inside a function is no output, and a global is", () => {
  const { values } = run("int total = 4; void f(void) { static int calls = 1; total += ++calls; }");
  expect(values).toEqual({ total: 6 });
});

test("a loop through a pointer that was made from an integer is still mapped", () => {
  const { image, mismatch } = run(
    "void f(float y[64]) { float *p = (float *)((long)y & ~15L); for (int i = 0; i < 64; i++) p[i] *= 2; }",
  );
  expect([mismatch, image.nests[0].mapping]).toEqual([undefined, "pipelined"]);
});
