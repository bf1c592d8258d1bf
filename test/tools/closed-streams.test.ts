import { spawnSync } from "node:child_process";
import { closeSync, existsSync, openSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { packagePath } from "../../compiler/files.ts";
import { scratch } from "../support/run.ts";
import { SUM, started } from "../support/sweep.ts";

const { write, path, folder } = scratch();
write("sum.c", SUM);
const SWEEP = ["sweep", "sum.c", "--mapping", "generic", "-j", "1"];

test("a sweep whose messages nobody reads still writes its table", async () => {
  // A shard without a folder draws a warning.
  const { child, ended } = started(folder, ...SWEEP, "--vary", "arg.n=1,2", "--shard", "1/2", "--csv", "table.csv");
  child.stderr.destroy();
  expect((await ended).status).toBe(0);
  expect(readFileSync(path("table.csv"), "utf8")).toMatch(/^1,true,/m);
});

test("a reader that leaves early does not turn a failure into success", async () => {
  const { child, ended } = started(folder, ...SWEEP, "--vary", "arg.n=1,1000", "--max-cycles", "500");
  child.stdout.destroy();
  expect(await ended).toMatchObject({ status: 1, stderr: "" });
});

test.skipIf(!existsSync("/dev/full")).each(["run", "kernels"])("%s says that a full disk is full", (command) => {
  const full = openSync("/dev/full", "w");
  const args = [packagePath("dist", "fabric.js"), command, "transpose"];
  const { status, stderr } = spawnSync(process.execPath, args, { stdio: ["ignore", full, "pipe"], encoding: "utf8" });
  closeSync(full);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/^fabric: error: cannot write the output: .*no space/)]);
});
