import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { packagePath } from "../../compiler/files.ts";
import { definitionOf } from "../../tools/native/c-compiler.ts";
import { noGcc } from "../support/gcc.ts";
import { SAMPLES, scratch } from "../support/run.ts";

const { fabric, write, path, folder } = scratch();
const json = (...args) => JSON.parse(fabric(...args, "--json").stdout);
const flowing = (text) => text.replace(/\s+/g, " ");
const hostOf = (...args) => json("compare", "--baselines", "host", ...args).baselines[0];

write("scale.c", "void scale(float a[200]) { for (int i = 0; i < 200; i++) a[i] = a[i] / 3 + 1; }");

test("the fabric's figure is the total of `run`, and the ratios follow from the times", () => {
  const options = ["scale.c", "--set", "clockMHz=100"];
  const { cycles } = json("run", ...options);
  const report = json("compare", ...options, "--baselines", "inorder", "--published", "Old=1.5ms");
  const [core, old] = report.baselines;
  expect(report).toMatchObject({ verified: true, fabric: { cycles: cycles.total, seconds: cycles.total / 1e8 } });
  expect(core).toMatchObject({ name: "inorder", kind: "modelled", verified: true, seconds: core.cycles / 1e8 });
  expect(core.speedup).toBeCloseTo(core.cycles / cycles.total);
  expect(old).toMatchObject({ name: "Old", kind: "published", cycles: null, seconds: 0.0015 });
  expect(old.breakEvenMHz).toBeCloseTo(cycles.total / 1500);
});

test("the HTML report holds the comparison, and a published name stays text", () => {
  fabric("compare", "scale.c", "--baselines", "inorder", "--published", "<b>x=1ns", "--html", "r.html");
  expect(readFileSync(path("r.html"), "utf8")).toMatch(/inorder.*x as long as &(lt|#60);b&(gt|#62);x\./s);
});

const MODELS = ["--baselines", "superscalar,inorder-tuned,inorder", "--effort", "0"];

test("the processors that were added come last in JSON, each with its own time, energy and area", () => {
  const report = json(
    "compare",
    "scale.c",
    ...MODELS,
    "--published",
    "Old=1s",
    "--set",
    "superscalar.clockMHz=1000",
    "--listing",
  );
  const { fabric: own, baselines, strongest, listing, listings } = report;
  expect(baselines.map(({ name }) => name)).toEqual(["inorder", "Old", "inorder-tuned", "superscalar"]);
  const { cycles, energy, area } = baselines[3];
  expect(baselines[3]).toMatchObject({
    verified: true,
    seconds: cycles / 1e9,
    cycleRatio: cycles / own.cycles,
    energyRatio: energy.joules / own.energy.joules,
    areaRatio: area.mm2 / own.area.mm2,
  });
  expect([strongest, listings.inorder, listings.superscalar]).toEqual([
    "superscalar",
    listing,
    expect.stringContaining("vdiv.f32x4"),
  ]);
});

test("the last sentence names the strongest baseline, and says who loses", () => {
  const closing = (clock) =>
    flowing(fabric("compare", "scale.c", ...MODELS, "--set", `superscalar.clockMHz=${clock}`).stdout);
  expect(closing(2000)).toMatch(
    /time energy area .* The strongest baseline is superscalar, and the fabric loses to it: /,
  );
  expect(closing(2000)).toMatch(
    /loses to it: it takes [\d.]+x as long, with [\d.]+x the energy and [\d.]+x the area\. $/,
  );
  expect(closing(1)).toMatch(
    /The strongest baseline is inorder-tuned, and the fabric beats it: it is [\d.]+x as fast, [^:]*area\. $/,
  );
});

test("--each gives geometric means, strongest first, and a kernel that fails loses no other", () => {
  write("<i>.c", "void twice(int a[64]) { for (int i = 0; i < 64; i++) a[i] *= 2; }");
  write("bad.c", "void bad(void) { x; }");
  const options = ["compare", "--each", "scale.c", "bad.c", "<i>.c", ...MODELS];
  const { kernels, means, verified } = json(...options);
  expect([verified, ...kernels.map((each) => each.verified)]).toEqual([false, true, false, true]);
  expect(means.map(({ name }) => name)).toEqual(["superscalar", "inorder-tuned", "inorder"]);
  const [first, last] = [0, 2].map((at) => kernels[at].baselines[0]);
  expect(means[2].speedup).toBeCloseTo(Math.sqrt(first.speedup * last.speedup));
  expect(means[2].energyRatio).toBeCloseTo(Math.sqrt(first.energyRatio * last.energyRatio));
  expect(fabric(...options, "--html", "each.html")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("bad.c:1:"),
    stdout: expect.stringMatching(/^bad\.c +failed.*^geometric mean .*logarithmic.*░│.*over 2 of the 3 kernels/ms),
  });
  expect(readFileSync(path("each.html"), "utf8")).toMatch(
    /&lt;i&gt;\.c.*geometric mean.*strongest baseline is superscalar/s,
  );
});

test("a mapping that was asked for and not had is noted", () => {
  write("halves.c", "int halves(unsigned n) { int k = 0; while (n > 1) n /= 2, k++; return k; }");
  const options = ["halves.c", "--arg", "n=99", "--mapping", "systolic", "--baselines", "inorder"];
  expect(fabric("compare", ...options)).toMatchObject({
    stdout: expect.stringMatching(
      /^fabric +generic on \d+ CEs? .*\n +its results equal the interpreter's, bit for bit$/m,
    ),
    stderr: expect.stringContaining("note: not systolic:"),
  });
});

test("a run with reordered sums is nowhere called exact, and says who else could reorder", () => {
  const options = [`${SAMPLES}/loops/dot.c`, "--arg", "n=512", "--fast-math", "--tolerance", "1e-4"];
  const { fabric: own, baselines } = json("compare", ...options, "--html", "fast.html");
  expect(own.fastMath.tolerance).toBe(1e-4);
  expect(own.fastMath.difference).toBeGreaterThan(0);
  expect(baselines[0]).toMatchObject({ verified: true, caveat: "only the fabric's sums were reordered" });
  if (!noGcc) {
    expect(baselines[1]).toMatchObject({ verified: true, tool: expect.stringContaining("-fassociative-math") });
    expect(baselines[1].caveat ?? "").not.toMatch(/differ|reordered/);
  }
  const page = readFileSync(path("fast.html"), "utf8");
  expect(page).toMatch(/Verified:.*within 1e-4/);
  expect(page).not.toMatch(/interpreter[^,]*, bit for bit/);
});

test("a kernel that does nothing has no speed-up", () => {
  write("idle.c", "void idle(void) {}");
  const { stdout } = fabric("compare", "idle.c", "--baselines", "inorder");
  expect(stdout).toContain("too little work");
  expect(stdout).not.toMatch(/NaN|∞/);
});

test("with no C compiler, it says so and goes on", () => {
  const { status, stdout } = spawnSync(process.execPath, [packagePath("dist", "fabric.js"), "compare", "scale.c"], {
    cwd: folder,
    encoding: "utf8",
    env: { PATH: folder },
  });
  expect([status, stdout]).toEqual([0, expect.stringMatching(/inorder +modelled.*skipped: no C compiler/s)]);
});

test("Node times a script, without its types", () => {
  write(
    "halve.ts",
    "type V = Float64Array;\nexport function halve(k: number, x: V): void { for (let i = 0; i < x.length; i++) x[i]! /= k as number; }",
  );
  expect(hostOf("halve.ts", "--arg", "k=3", "--size", "x=50")).toMatchObject({
    kind: "measured",
    cycles: null,
    verified: true,
    tool: expect.stringMatching(/^Node/),
  });
});

describe.skipIf(noGcc)("the C compiler's build", () => {
  test("gets its inputs afresh for each call, and is checked", () => {
    const { verified, remarks, seconds, spread, samples } = hostOf("scale.c");
    expect([verified, remarks.join()]).toEqual([true, expect.not.stringContaining("keeps state")]);
    expect(samples).toBeGreaterThanOrEqual(7);
    const ordered = [spread.least, spread.lowerQuartile, seconds, spread.upperQuartile];
    expect(ordered).toEqual(ordered.toSorted((a, b) => a - b));
  });

  test("is doubted where its results differ", () => {
    write("differs.c", "int f(void) {\n#ifdef __VERSION__\nreturn 1;\n#endif\nreturn 2; }");
    const { verified, caveat, remarks } = hostOf("differs.c");
    expect([verified, caveat]).toEqual([false, expect.stringContaining("results differ")]);
    expect(remarks.join()).toContain("the return value is 1 here, but 2 on the fabric");
  });

  test("is doubted where it differs by more than the tolerance of --fast-math", () => {
    const dot = readFileSync(`${SAMPLES}/loops/dot.c`, "utf8");
    write("off.c", dot.replace("return sum;", "\n#ifdef __VERSION__\nreturn 1.01f * sum;\n#endif\nreturn sum;"));
    expect(hostOf("off.c", "--arg", "n=512", "--fast-math").verified).toBe(false);
  });

  const PROGRAM = `#include <stdio.h>
    static int sum(int n, const int *x) { int s = 0; for (int i = 0; i < n; i++) s += x[i]; return s; }
    int main(int c, char **v) { int x[9] = {1, 2, 3}; printf("%s %d %d\\n", v[1], sum(2, x), sum(9, x)); return 3; }`;

  test("of a program is timed over the kernel's calls, which the core makes too", () => {
    write("calls.c", PROGRAM);
    const { calls, baselines } = JSON.parse(
      fabric("compare", "calls.c", "--entry", "sum", "--json", "--", "a b").stdout,
    );
    expect([calls, ...baselines.map(({ verified }) => verified)]).toEqual([2, true, true, true, true]);
    expect(baselines[1].remarks.join()).toContain("the kernel's 2 calls");
    expect(baselines[1].caveat ?? "").not.toContain("library");
  });

  test("is doubted where it alone pays for library calls", () => {
    write("whole.c", PROGRAM);
    expect(flowing(fabric("compare", "whole.c", "--", "a").stdout)).toMatch(/as host, but [^.]*library calls/);
  });
});

test.each([
  ['int f(int); char *s = "f() {"; int g() { return f(1); } int f(int a) {', "f(int a) {"],
  ["int f(a) int a; {", "f(a) int a; {"],
  ["int (*f(void))(int) {", "f(void))(int) {"],
])("a definition is told from its uses: %s", (unit, expected) => {
  const { name, body } = definitionOf(unit, "f");
  expect(unit.slice(name, body)).toBe(expected);
});
