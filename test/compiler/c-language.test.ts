import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { preprocess, printPreprocessed } from "../../compiler/c/preprocess.ts";
import { InputError, placeName } from "../../compiler/diagnostic.ts";
import { runProgram } from "../support/programs.ts";
import { build, run, SAMPLES, scratch, source, thrownBy } from "../support/run.ts";

const { folder, write } = scratch();
const said = ({ place, message }) => `${place ? placeName(place) : ""} ${message}`;

/** Each NAME.out is what gcc 12's build printed with glibc 2.36, under the flags of docs/c.md. */
describe("a program prints what gcc's build printed", () => {
  const home = process.cwd();
  beforeAll(() => {
    write("keep.txt", "keep\n");
    process.chdir(folder);
  });
  afterAll(() => process.chdir(home));

  test.each(readdirSync(join(SAMPLES, "c")).filter((name) => name.endsWith(".c")))("%s", (name) => {
    const read = (file) => readFileSync(join(SAMPLES, "c", file), "utf8");
    const { stdout, mismatch } = runProgram({ name, text: read(name) }, { input: "input\n" });
    expect([stdout, mismatch]).toEqual([read(name.replace(/c$/, "out")), undefined]);
  });
});

test.each([
  ["#include <pthread.h>", /1:10 the system header <pthread.h> is not supported$/],
  ["#include <sys/mman.h>", /system header <sys\/mman.h> is not supported/],
  ["#include <mine.h>", /name its folder with -I/],
  ["#include <vector>", /1:10 this is C\+\+, and only C is accepted$/],
  ["template <class T> T f(T x) { return x; }", /1:1 this is C\+\+/],
  ["int f(int x) { return std::abs(x); }", /1:23 this is C\+\+/],
  ["void f(int &x) {}", /1:12 this is C\+\+/],
  ["int class, new; int f(void) { return class + new +; }", /expected an expression/],
  ['extern "C" { int f(void) { return 1; }', /1:12 this '{' is never closed/],
  ["typedef int v __attribute__((vector_size(16)));", /1:30 the attribute 'vector_size' is not supported/],
  [
    'struct __attribute__((scalar_storage_order("big-endian"))) s { int x; };',
    /'scalar_storage_order' is not supported/,
  ],
  ['void *p __attribute__((section(".init_array")));', /'section' is not supported/],
  ["int x __attribute__((aligned(3)));", /must be a power of two/],
  ["#pragma scalar_storage_order big-endian", /1:9 #pragma scalar_storage_order big is not supported/],
  ['_Pragma("STDC CX_LIMITED_RANGE OFF")', /1:1 #pragma STDC CX_LIMITED_RANGE OFF is not supported/],
  ['#pragma GCC optimize("single-precision-constant")', /option 'single-precision-constant' is not supported/],
  ["_Pragma(1) int x;", /_Pragma needs one string/],
  ["#pragma pack(3)", /expected pack\(N\)/],
  ["#pragma pack(pop)", /has no pack\(push\)/],
  ["int a[] = {[0 ... 99999999] = 1};", /ranges may give at most/],
  ["int f(a) int b; { return a; }", /'b' is not among the parameters of 'f'/],
  ["int f(void) { return g(); } double g(void) { return 1; }", /'g' was called before without a declaration/],
  ["_Complex int z;", /made of float or double, not of 'int'/],
  ["int f(float _Complex z) { return z < 1; }", /'<' cannot take 'float _Complex'/],
  ["float f(_Float16 a, __bf16 b) { return a + b; }", /have no common type/],
  ["int main(void) {\n#pragma scop\nreturn 0;\n#pragma endscop\n}", /3:1 main may not return from inside/],
  ["int main(void) { for (;;) {\n#pragma scop\nbreak;\n#pragma endscop\n} }", /2:9 no jump may enter or leave/],
  ["int main(void) {\n#pragma scop\n}", /2:9 .* has no #pragma endscop/],
])("%j is refused", (text, message) => {
  const error = thrownBy(() => build(text));
  expect(error).toBeInstanceOf(InputError);
  expect(said(error)).toMatch(message);
});

test.each([
  ["int f(void) { return abs(-2); }", /1:22 'abs' is called without a declaration; add #include <stdlib.h>/],
  ["int f(a) { return 2; }\n#pragma fabric a=0", /1:5 'f' is defined in the old style/],
  ["typedef struct { char c; } T __attribute__((packed)); int f(void) { return 2; }", /'packed' has no effect here/],
  ['#include <stdio.h>\nint f(void) { if (0) printf("%g", 1.0f16); return 2; }', /2:35 .* cast it to double/],
  ["f(void) { return 2; }", /1:1 'f' has no type/],
  ["__attribute__((speedy)) int f(void) { return 2; }", /'speedy' is not known, and is ignored/],
  ['#pragma GCC optimize("Ofast")\nint f(void) { return 2; }', /the liberty of 'Ofast' is not used/],
])("%j draws a warning", (text, message) => {
  expect(build(text).warnings.map(said)).toEqual([expect.stringMatching(message)]);
  expect(run(text).returnValue).toBe(2);
});

test.each(
  [
    'extern "C" {\nextern "C" int g(int);\nint f(void) { return g(1); }\n}\nint g(int x) { return x + 1; }',
    "[[gnu::always_inline]] static inline int g(void) { return 2; } __attribute__((hot, noinline)) int f(void) { return g(); }",
    ["__attribute__((weak)) int g(void) { return 1; } int f(void) { return g(); }", "int g(void) { return 2; }"],
    `float f(void) { float _Complex z = 1; return ${Array(5000).fill("z").join(" + ")} - 4998; }`,
  ].map((each) => [each]),
)("accepted in silence: %#", (text) => {
  const { returnValue, warnings } = run(text, { entry: "f", effort: 0 });
  expect([returnValue, warnings]).toEqual([2, []]);
});

test("preprocessed text keeps its pragmas", () => {
  const text = printPreprocessed(
    preprocess(source('int a; _Pragma("pack(1)") int b;'), { defines: [], includeDirs: [] }),
  );
  expect(text).toBe("int a;\n#pragma pack(1)\nint b;\n");
});

describe("what runs on the fabric", () => {
  const FILL = "static float x[64]; for (int i = 0; i < 64; i++) x[i] = i * i % 7;";
  const LOOP = "for (int i = 0; i < 64; i++) x[i] *= 3;";

  test("a scop in main takes the cycles of a function with its statements", () => {
    const region = runProgram(`int main(void) { ${FILL}\n#pragma scop\n${LOOP}\n#pragma endscop\nreturn x[3]; }`);
    const called = runProgram(
      `_Pragma("fabric kernel") void k(float *x) { ${LOOP} } int main(void) { ${FILL} k(x); return x[3]; }`,
    );
    expect([region.calls, region.returnValue, region.counters.cycles]).toEqual([1, 6, called.counters.cycles]);
  });

  const HARNESSED = `void k(float x[64]) { ${LOOP} }\nint main(int argc, char **argv) { ${FILL} if (argc > 1)\n  load(x);\nk(x); }`;

  test.each([{}, { entry: "k" }])("a missing function is an error only when it is called, with %j", (options) => {
    expect(runProgram(HARNESSED, options).mismatch).toBeUndefined();
    const error = thrownBy(() => runProgram(HARNESSED, { ...options, argv: ["file"] }));
    expect(error).toBeInstanceOf(InputError);
    expect(said(error)).toMatch(/3:3 'load' is called but never defined; .* --entry \w+ --alone$/);
  });

  test("--alone runs the entry as a kernel", () => {
    expect(run(HARNESSED, { entry: "k", alone: true, in: { x: "identity" } }).values.x.slice(0, 2)).toEqual([3, 0]);
    expect(() => build(HARNESSED, { alone: true })).toThrow("--alone needs --entry");
  });

  test("a kernel does not pay for the errno of its harness", () => {
    const program = (check) => `#include <errno.h>\n#include <math.h>
      void k(float *x) { for (int i = 0; i < 64; i++) x[i] = sqrtf(x[i]); }
      int main(void) { ${FILL} k(x); return ${check}; }`;
    const [plain, watching] = ["0", "log(x[0]) < 0 ? errno : 0"].map((check) =>
      runProgram(program(check), { entry: "k" }),
    );
    expect([watching.returnValue, watching.counters.cycles]).toEqual([34, plain.counters.cycles]);
  });
});
