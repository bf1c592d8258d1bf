import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { SAMPLES, scratch } from "../support/run.ts";

const { fabric, write, path } = scratch();
const json = (...args) => JSON.parse(fabric(...args, "--json").stdout);

write(
  "scale.c",
  "void scale(int n, float a, const float x[n], float y[n]) {\n  for (int i = 0; i < n; i++)\n    y[i] = a * x[i];\n}\n",
);
write("x.csv", "1\n2\n0.1\n");

describe("run", () => {
  test("the plain report is verified and fits one screen", () => {
    const { status, stdout, stderr } = fabric("run", "qrd");
    expect([status, stderr]).toEqual([0, ""]);
    expect(stdout).toMatch(
      /^verified.*\ncycles.*\nmapping +systolic: \d+ cells.*\nCFU uses +givensGenerate 64.*\nlimit/m,
    );
    expect(stdout).toMatch(/^R +1\.8888 /m);
    expect(stdout.trimEnd().split("\n").length).toBeLessThanOrEqual(24);
    expect(stdout.split("\n").filter((line) => line.length > 80)).toEqual([]);
  });

  test("the JSON report adds up", () => {
    const report = json("run", "scale.c", "--in", "x=x.csv", "--arg", "a=2");
    expect(report).toMatchObject({ schema: 1, verified: true, returnValue: null, stdout: "", stderr: "" });
    expect(report.outputs).toEqual({ y: [2, 4, Math.fround(0.2)] });
    expect(Object.keys(report.cycles)).toEqual(["total", "configure", "execute"]);
    expect(report.cycles.configure + report.cycles.execute).toBe(report.cycles.total);
    expect(report.cesUsed).toBe(report.ces.filter(({ launched }) => launched > 0).length);
    for (const { cycles, launched, utilization } of report.ces) {
      expect(Object.values(cycles).reduce((a, b) => a + b)).toBe(report.cycles.total);
      expect(utilization).toBe(launched / report.cycles.total);
    }
  });

  test("--out writes values that read back exactly, and a failed run leaves the file alone", () => {
    const args = ["run", "scale.c", "--in", "x=x.csv", "--out", "y=y.csv"];
    expect(fabric(...args, "--arg", "a=2").status).toBe(0);
    expect(fabric(...args, "--arg", "a=3", "--max-cycles", "5").status).toBe(1);
    expect(readFileSync(path("y.csv"), "utf8")).toBe("2\n4\n0.2\n");
  });

  test("a saved image runs as its source does, on other data too", () => {
    expect(fabric("compile", "scale.c", "--arg", "n=3", "-o", "scale.json").status).toBe(0);
    const [saved, fresh] = ["scale.json", "scale.c"].map((file) =>
      json("run", file, "--in", "x=x.csv", "--arg", "a=5"),
    );
    expect(saved).toEqual(fresh);
  });

  test("a NaN in the output is traced to its line", () => {
    const { status, stderr, stdout } = fabric("run", "faddeev", "--arg", "n=2", "--in", "A=zeros", "--json");
    expect(status).toBe(0);
    expect(stderr).toMatch(/^kernels\/faddeev\.c:\d+:\d+: warning: 'E' holds 4 NaN.*\n.*factor = /);
    expect(JSON.parse(stdout).outputs.E[0][0]).toBe("NaN");
  });

  test("an endless loop stops, and the message names the option", () => {
    write("spin.c", "void spin(int x[1]) {\n  for (;;) x[0]++;\n}\n");
    const { status, stderr } = fabric("run", "spin.c", "--max-cycles", "5000");
    expect(status).toBe(1);
    expect(stderr).toMatch(/^spin\.c:2:\d+: error: still running after 5000 cycles.*--max-cycles/);
  });

  test("control characters in a source cannot reach the terminal", () => {
    write("escape.c", "int f(void) { return 1 + ; } /* \x1b[2J */\n");
    expect(fabric("run", "escape.c").stderr).not.toContain("\x1b");
  });
});

write("syntax.c", "void f(int x[2]) {\n  x[0] = 1 +;\n}\n");
write("wide.csv", "1,2,3\n4,5,6\n");
write("typo.yaml", "extends: redefine-base\nnoc:\n  hopCycle: 3\n");
write("broken.json", '{"format": "fabric-image", "version": 1}');

test.each([
  [["run", "syntax.c"], "syntax.c:2:13: error: expected an expression before ';'\n    x[0] = 1 +;\n              ^\n"],
  [["run", "qrd", "--ce", "4"], /unknown option '--ce'.*--ces/],
  [["run", "qrd", "--set", "noc.hops=3"], /unknown architecture key 'noc.hops'; the nearest is 'noc.hopCycles'/],
  [["run", "qrd", "--set", "rows=0"], /'rows' must be a whole number from 1 to 64/],
  [["run", "qrd", "--set", "cols=1"], /not connected/],
  [["run", "qrd", "--arch", "typo.yaml"], /^typo\.yaml:3:3: error: unknown architecture key 'noc.hopCycle'/],
  [["run", "qrd", "--ces", "65"], /only 64 tiles/],
  [["run", "missing.c"], /'missing\.c'.*no such file/],
  [["run", "qdr"], /neither a file nor a bundled kernel; the nearest is 'qrd'/],
  [["run", "qrd", "--in", "A=missing.csv"], /'missing\.csv'.*no such file/],
  [["run", "faddeev", "--in", "A=wide.csv"], /'wide\.csv' holds 2x3, but 'A' needs 2x2/],
  [["run", "qrd", "--arg", "N=3"], /no scalar parameter named 'N'; the nearest is 'n'/],
  [["run", "qrd", "--arg", "n=2.5"], /--arg n: '2\.5'/],
  [["run", "qrd", "--out", "R=-"], /not to standard output/],
  [["run", "qrd", "--out", "A=a.csv"], /no output array named 'A'/],
  [
    ["run", "scale.c", "--arg", "a=1"],
    /^scale\.c:1:\d+: error: the size of 'x' depends on 'n'; give it with --arg n=N/,
  ],
  [["run", "broken.json"], /is damaged/],
  [["run", "qrd", "--pairs", "2", "--block", "3"], /--pairs 2 needs a --block of at least 4/],
  [
    ["run", "qrd", "--project", "1,1"],
    /--project needs one entry for each loop, and has 2; this nest is 3 loops deep, \(i,j,k\)/,
  ],
  [["run", "qrd", "--set", "units.f.stages=2"], /'units.f.source' must be the text of a C function/],
  [
    ["run", "qrd", "--set", "units.f.source=int f(int a) { return a + ; }"],
    /^<units.f.source>:1:27: error: expected an expression/,
  ],
  [["frun"], /unknown command/],
])("%j gets one message and status 2", (args, message) => {
  const { status, stdout, stderr } = fabric(...args);
  expect(stderr).toMatch(message);
  expect([status, stdout, stderr.match(/error:/g).length]).toEqual([2, "", 1]);
});

test.each([
  ["c", /void scale ?\(/],
  ["ir", /mul\.f32/],
  ["dfg", /= mul\.f32/],
  ["hyperops", /mul\.f32.*scale\.c:3/],
  ["mapping", /placement 0: \(\d,\d\)/],
  ["image", /^\{"format":"fabric-image"/],
])("compile --emit %s", (stage, pattern) => {
  expect(fabric("compile", "scale.c", "--arg", "n=9", "--mapping", "generic", "--emit", stage).stdout).toMatch(pattern);
});

test("what `arch` prints is a file that --arch reads, and that another can extend", () => {
  write("mine.yaml", fabric("arch", "--set", "rows=4").stdout);
  write("child.json", '{"extends": "mine.yaml", "memory": {"latency": 9}}');
  const preset = json("arch");
  expect(json("arch", "child.json")).toEqual({ ...preset, rows: 4, memory: { ...preset.memory, latency: 9 } });
});

test("`kernels` lists each with a summary", () => {
  expect(json("kernels").kernels).toContainEqual(
    expect.objectContaining({ name: "qrd", summary: expect.stringContaining("Givens") }),
  );
});

test("a chain is listed with its windows, its buffers and its streams", () => {
  const { stdout } = fabric("compile", "scale.c", "--arg", "n=9", "--effort", "0", "--ces", "1", "--set", "ce.slots=1");
  const [, first, last] = stdout.match(/0\.0 +in (\d+)-(\d+) +mul\.f32 [os]\d, [os]\d +-> port0 +; scale\.c:3/);
  expect(last - first).toBe(8);
  const [start, window] = [first === "0" ? "" : ` in ${first}`, `in ${first}-${last}`];
  expect(stdout).toMatch(
    new RegExp(`from x\\+0${start} by 4.*: .* ${window}\n +to y\\+0${start} by 4: port0 ${window}`),
  );
});

test("a chain's terms are listed by their inputs' names, and its streams by their arrays'", () => {
  const { stdout } = fabric("compile", join(SAMPLES, "stored", "image-2.json"));
  expect(stdout).toMatch(/in 25 to n \+ 24 if n >= 12\*i \+ 2 +madd\.f32/);
  expect(new Set(stdout.match(/(?<=^ +(from|to) |\d, of (?!sub-))\w+/gm))).toEqual(new Set(["A", "x", "y"]));
  expect(Math.max(...stdout.split("\n").map((line) => line.length))).toBeLessThanOrEqual(120);
});

test("an architecture's own units survive `arch`", () => {
  const unit =
    'units:\n  twice:\n    source: |\n      int twice(int a) {\n        return a + a; /* "#" */\n      }\n    stages: 3\n';
  write("printed.yaml", fabric("arch", write("unit.yaml", unit)).stdout);
  expect(json("arch", "printed.yaml").units).toEqual({
    twice: { source: expect.stringContaining('"#"'), stages: 3, interval: 1 },
  });
});
