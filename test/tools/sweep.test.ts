import { cpSync, existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { SAMPLES, scratch } from "../support/run.ts";
import { GRID, SLOW, SPIN, SUM, savedIn, started } from "../support/sweep.ts";

const { fabric, write, path, folder } = scratch();
const json = (...args) => JSON.parse(fabric(...args, "--json").stdout);
const soon = (condition) => vi.waitUntil(condition, { timeout: 100_000, interval: 5 });
const edit = (file, from, to) => writeFileSync(path(file), readFileSync(path(file), "utf8").replace(from, to));

write("sum.c", SUM);
write("spin.c", SPIN);

describe("points", () => {
  test("each equals the single run, whatever its worker ran before", () => {
    const { points } = json(
      "sweep",
      "faddeev",
      "--arg",
      "n=2",
      "-j",
      "1",
      "--vary",
      "ces=2,4",
      "--vary",
      "arch=tuned,redefine",
    );
    expect(points.map(({ parameters }) => Object.values(parameters).join())).toEqual([
      "2,tuned",
      "2,redefine",
      "4,tuned",
      "4,redefine",
    ]);
    for (const { parameters, verified, error, cycles, cesUsed, seconds } of points.slice(1)) {
      const single = json("run", "faddeev", "--arg", "n=2", "--ces", String(parameters.ces), "--arch", parameters.arch);
      expect(single).toMatchObject({ verified, cycles, cesUsed, seconds });
      expect(error).toBeNull();
    }
  });

  test("a whole program gets its macros, arguments and input", () => {
    write(
      "main.c",
      `#include <stdio.h>\n#include <stdlib.h>\n${SUM}int x[99];\nint main(int c, char **v) { return sum(N + atoi(v[1]) + getchar() - '0', x); }`,
    );
    write("three.txt", "3");
    const options = ["--entry", "sum", "--mapping", "generic", "--json"];
    const { points } = JSON.parse(
      fabric("sweep", "main.c", ...options, "-DN=9", "--vary", "D.N=1,4", "--stdin", "three.txt", "--", "2").stdout,
    );
    // At the end of its input, getchar gives -1.
    const single = JSON.parse(fabric("run", "main.c", ...options, "-DN=4", "--", String(2 + 3 + 1 + 48)).stdout);
    expect(points[1].cycles).toEqual(single.cycles);
    expect(points[0].cycles.total).toBeLessThan(single.cycles.total);
  });

  test("one that fails is recorded, and the rest go on", () => {
    const vary = ["--vary", "arg.n=1000,2", "--vary", "ce.slots=0,16"];
    const { status, stdout } = fabric(
      "sweep",
      "sum.c",
      "--mapping",
      "generic",
      "--max-cycles",
      "500",
      ...vary,
      "--json",
    );
    expect(status).toBe(1);
    expect(JSON.parse(stdout).points).toMatchObject([
      { verified: false, cycles: null, error: "'ce.slots' must be a whole number from 1 to 1024" },
      { verified: false, cycles: null, error: expect.stringMatching(/^sum\.c:\d+:\d+: .*--max-cycles/) },
      { verified: false },
      { verified: true, parameters: { "arg.n": 2, "ce.slots": 16 } },
    ]);
  });

  test("one that makes a NaN warns as the single run does, also when it is read back", () => {
    write("ratio.c", "float ratio(float x) {\n  return x / x;\n}\n");
    const warning = `ratio.c:2: ${json("run", "ratio.c", "--arg", "x=0").warnings[0].message}`;
    const { status, stdout } = fabric("sweep", path("ratio.c"), "--vary", "arg.x=1,0", "--results", "warned");
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(/Warnings at 1 point; .* At arg\.x=0:\nratio\.c:2: .*NaN/),
    ]);
    const { points } = json("merge", "warned", "--csv", "warned.csv", "--html", "warned.html");
    expect(points.map(({ warnings }) => warnings)).toEqual([[], [warning]]);
    for (const file of ["warned.csv", "warned.html"]) expect(readFileSync(path(file), "utf8")).toContain(warning);
  });

  test.each([
    [["--vary", "ce.slot=8"], /the nearest is 'ce\.slots'/],
    [["--vary", "arg.m=1,2"], /no scalar parameter named 'm'/],
    [["--vary", "arg.n=1,2", "-Dint=;"], /^sum\.c:1:\d+: error/],
    [["--vary", "arg.n=1", "--shard", "0/2"], /I from 1 to N/],
    [["--vary", "arg.n=1", "--csv", "sum.c"], /would overwrite the source/],
    [["--vary", "arg.n=1", "--slurm", "--sbatch=--array=1-9"], /keep fabric from following/],
  ])("%j is refused before anything is saved", (args, message) => {
    const { status, stdout, stderr } = fabric("sweep", "sum.c", "--results", "refused", ...args);
    expect([status, stdout, existsSync(path("refused/sweep.json"))]).toEqual([2, "", false]);
    expect(stderr).toMatch(message);
  });
});

describe("a results folder", () => {
  test("200 points: killed and rerun, or as three shards, give the table of one run", async () => {
    const sweep = ["sweep", "sum.c", ...GRID];
    const whole = fabric(...sweep, "--csv", "whole.csv");
    expect(whole.stdout).toContain("200 points: 200 verified");

    const { child, ended } = started(folder, ...sweep, "--results", "killed", "-j", "1");
    await soon(() => savedIn(path("killed")).length >= 60);
    child.kill("SIGKILL");
    await ended;
    const kept = savedIn(path("killed"));
    expect(kept.length).toBeLessThan(200);
    const stamps = () =>
      kept.map((name) => statSync(path(`killed/points/${name}`))).map(({ ino, mtimeMs }) => [ino, mtimeMs]);
    const before = stamps();
    const resumed = fabric(...sweep, "--results", "killed");
    expect(resumed.stderr).toContain(`has ${kept.length} of 200 points; ${200 - kept.length} left to run`);
    expect([resumed.status, resumed.stdout, stamps()]).toEqual([0, whole.stdout, before]);

    const shards = ["a", "b", 'it\'s "c"'];
    for (const [at, name] of shards.entries()) fabric(...sweep, "-j", "1", "--shard", `${at + 1}/3`, "--results", name);
    expect(shards.map((name) => savedIn(path(name)).length).sort()).toEqual([66, 67, 67]);
    expect(fabric("merge", "a", "b")).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/verified, 6\d missing/),
    });
    expect(fabric("merge", ...shards, "--results", "all", "--csv", "all/all.csv")).toMatchObject({
      status: 0,
      stdout: whole.stdout,
    });
    expect(readFileSync(path("all/all.csv"), "utf8")).toBe(readFileSync(path("whole.csv"), "utf8"));
    expect(fabric(...sweep, "--results", "all").stderr).toContain("0 left to run");
  });

  test("Ctrl-C keeps and shows what has ended, and replaces no file", async () => {
    write("old.csv", "old");
    const { child, ended } = started(folder, "sweep", "spin.c", ...SLOW, "--results", "stopped", "--csv", "old.csv");
    await soon(() => savedIn(path("stopped")).length > 0);
    child.kill("SIGINT");
    const { status, stdout, stderr } = await ended;
    expect([status, stderr]).toEqual([130, "fabric: note: 1 of 2 points ended; the same command resumes\n"]);
    expect(stdout).toContain("2 points: 1 verified, 1 missing");
    expect(readFileSync(path("old.csv"), "utf8")).toBe("old");
  });

  test("one of another header, architecture, data or options is noticed", () => {
    write("step.h", "#define STEP 1\n");
    write("step.c", `#include "step.h"\n${SUM.replace("i++", "i += STEP")}`);
    write("base.yaml", "rows: 4\n");
    write("mine.yaml", "extends: base.yaml\n");
    write("x.csv", "1\n2\n");
    const sweep = (...more) =>
      fabric(
        "sweep",
        "step.c",
        "--mapping",
        "generic",
        "--arch",
        "mine.yaml",
        "--in",
        "x=x.csv",
        "--vary",
        "ces=1",
        "--results",
        "own",
        ...more,
      );
    expect(sweep().status).toBe(0);
    expect(sweep("--seed", "2", "--vary", "cols=4").stderr).toContain(
      "with other options and other keys or values of --vary;",
    );
    edit("step.h", "1", "2");
    edit("base.yaml", "4", "6");
    edit("x.csv", "2", "3");
    const { status, stderr } = sweep();
    expect([status, savedIn(path("own")).length]).toEqual([2, 1]);
    expect(stderr).toContain("with another source and another architecture and other data;");
    expect(fabric("merge", "own", join(SAMPLES, "sweep")).stderr).toMatch(/is not of the same sweep as 'own'/);
  });

  test("a point that was checked to a tolerance says so, also when it is read back, and is never mixed with exact ones", () => {
    const sweep = ["sweep", `${SAMPLES}/loops/dot.c`, "--vary", "arg.n=2,512", "--results", "fast"];
    const { stdout } = fabric(...sweep, "--fast-math");
    expect(stdout).toMatch(/dot\.c --fast-math\n2 points: 1 verified, 1 verified to a tolerance\n/);
    expect(stdout).toMatch(/^ +2 .* bit for bit\n +512 .* to 1e-3$/m);
    const { points } = json("merge", "fast", "--csv", "fast.csv");
    const { fastMath } = json("run", sweep[1], "--arg", "n=512", "--fast-math");
    expect(points.map((point) => point.fastMath)).toEqual([undefined, fastMath]);
    expect(readFileSync(path("fast.csv"), "utf8")).toMatch(
      /,tolerance,difference,error,joules,.*\n.*,,,,\d.*\n.*,0\.001,\d[^,]*,,\d.*\n$/,
    );
    for (const other of [[], ["--fast-math", "--tolerance", "1e-6"]])
      expect(fabric(...sweep, ...other)).toMatchObject({ status: 2, stderr: expect.stringContaining("other options") });
  });

  test("a source that changes under a sweep stops it", async () => {
    write("moving.c", SUM);
    const { ended } = started(
      folder,
      "sweep",
      "moving.c",
      ...GRID,
      "--vary",
      "seed=1..20",
      "-j",
      "1",
      "--results",
      "moving",
    );
    await soon(() => savedIn(path("moving")).length > 0);
    edit("moving.c", "+=", "-=");
    expect(await ended).toMatchObject({ status: 2, stderr: expect.stringContaining("changed while the sweep ran") });
  });

  test("damaged points are run again", () => {
    const sweep = () => fabric("sweep", "sum.c", "--mapping", "generic", "--vary", "arg.n=1..4", "--results", "hurt");
    const { stdout } = sweep();
    write("hurt/points/000000.json", "");
    edit("hurt/points/000001.json", '"total":', '"total":1');
    cpSync(path("hurt/points/000003.json"), path("hurt/points/000002.json"));
    expect(sweep()).toMatchObject({
      status: 0,
      stdout,
      stderr: expect.stringMatching(/damaged.*2 more.*\n.*3 left to run/),
    });
  });

  test("the stored folder of version 1 is still read", () => {
    const { points, missing, tradeOffs } = json("merge", join(SAMPLES, "sweep"));
    expect(points.map(({ cycles, error }) => cycles?.total ?? error)).toEqual([
      261,
      189,
      223,
      "--ces: this fabric has only 64 tiles",
      "--ces: this fabric has only 64 tiles",
    ]);
    expect(points[0]).toMatchObject({
      parameters: { ces: 4, "ce.operandDepth": 1 },
      cycles: { configure: 79, execute: 182 },
      areaMm2: 2.384612,
    });
    expect([missing, tradeOffs]).toEqual([1, { ces: [1], area: [0, 2] }]);
  });

  test.each([
    ["newer", '"version": 1', '"version": 2', /format version 2, and this release reads version 1/],
    ["cut", /"identity.*/s, "", /sweep\.json' is damaged/],
    ["edited", '"8"', '"9"', /sweep\.json' is damaged/],
  ])("a folder that is %s is refused and left alone", (name, from, to, message) => {
    cpSync(join(SAMPLES, "sweep"), path(name), { recursive: true });
    edit(`${name}/sweep.json`, from, to);
    const before = readFileSync(path(`${name}/sweep.json`), "utf8");
    const { status, stderr } = fabric("sweep", "sum.c", "--vary", "arg.n=1", "--results", name);
    expect([status, readFileSync(path(`${name}/sweep.json`), "utf8")]).toEqual([2, before]);
    expect(stderr).toMatch(message);
  });
});
