import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { scratch } from "../support/run.ts";
import { GRID, SLOW, SPIN, SUM, savedIn, started } from "../support/sweep.ts";

/** These need the cluster of with-slurm.sh, which runs them. */

const { fabric, write, path, folder } = scratch();
const slurm = (command, ...args) => execFileSync(command, args, { encoding: "utf8" }).trim();
const statesOf = (job) =>
  slurm("squeue", "--jobs", job, "--states=all", "--array", "--noheader", "--sort=i", "--format=%K:%T")
    .split("\n")
    .sort();
const soon = (condition) => vi.waitUntil(condition, { timeout: 120_000, interval: 200 });
const jobIn = (stderr) => /submitted job (\d+)/.exec(stderr)?.[1];

write("sum.c", SUM);
write("spin.c", SPIN);
const SMALL = ["sweep", "sum.c", "--mapping", "generic", "--vary", "arg.n=1..4"];

test("the daemons listen on loopback only", () => {
  const ports = [...slurm("scontrol", "show", "config").matchAll(/^Slurm(?:ctld|d)Port += (\d+)/gm)].map(([, port]) =>
    Number(port),
  );
  const sockets = ["tcp", "tcp6"]
    .filter((name) => existsSync(`/proc/net/${name}`))
    .map((name) => readFileSync(`/proc/net/${name}`, "utf8"));
  const listening = [...sockets.join("").matchAll(/: (\w+):(\w{4}) \w+:\w{4} 0A /g)].filter(([, , port]) =>
    ports.includes(Number.parseInt(port, 16)),
  );
  // The address is little-endian, so 127 comes last.
  expect(listening.map(([, address]) => address.slice(6))).toEqual(["7F", "7F"]);
});

test("200 points come back as from one machine, within the array's limit, from paths that a shell would misread", () => {
  const [source, results] = ['it\'s "a" $(sum) `k`.c', "out 'of' \"5%j\" $HOME"];
  write(source, SUM);
  const here = fabric("sweep", source, ...GRID);
  const { status, stdout, stderr } = fabric("sweep", source, ...GRID, "--results", results, "--slurm", "--tasks", "50");
  expect([status, stdout]).toEqual([0, here.stdout]);
  expect(stdout).toContain("200 points: 200 verified");
  expect(stderr).toContain("this cluster allows 4 tasks");
  expect(statesOf(jobIn(stderr))).toEqual([0, 1, 2, 3].map((task) => `${task}:COMPLETED`));
  expect(readdirSync(path(`${results}/slurm`))).toHaveLength(4);
  expect(jobIn(fabric("sweep", source, ...GRID, "--results", results, "--slurm").stderr)).toBeUndefined();
});

test("a point that fails is a result, and its task completes", () => {
  const { status, stdout, stderr } = fabric(
    ...SMALL,
    "--max-cycles",
    "100",
    "--results",
    "back\\slash",
    "--slurm",
    "--tasks",
    "1",
    "-j",
    "2",
  );
  expect([status, statesOf(jobIn(stderr))]).toEqual([1, ["0:COMPLETED"]]);
  expect(stdout).toMatch(/4 points: \d verified, \d failed/);
});

test("a rerun follows a detached array, names its cancelled task, and the next submits only that", async () => {
  const sweep = [...SMALL, "--results", "held", "--slurm", "--tasks", "2"];
  const job = fabric(...sweep, "--detach", "--sbatch=--hold").stdout.trim();
  const { output, ended } = started(folder, ...sweep);
  await soon(() => output.stderr.includes(`job ${job} is already at work`));
  slurm("scontrol", "release", `${job}_0`);
  slurm("scancel", `${job}_1`);
  const { status, stdout, stderr } = await ended;
  expect([status, stdout]).toEqual([1, expect.stringContaining("2 verified, 2 missing")]);
  expect(stderr).toContain(`job ${job}_[1] ended as CANCELLED`);
  const again = fabric(...sweep);
  expect([again.status, again.stdout, statesOf(jobIn(again.stderr))]).toEqual([
    0,
    fabric(...SMALL).stdout,
    ["1:COMPLETED"],
  ]);
});

test("Ctrl-C cancels the array, and its finished points stay", async () => {
  const { child, ended } = started(
    folder,
    "sweep",
    "spin.c",
    ...SLOW,
    "--slurm",
    "--tasks",
    "1",
    "--results",
    "stopped",
  );
  await soon(() => savedIn(path("stopped")).length > 0);
  child.kill("SIGINT");
  const { status, stdout, stderr } = await ended;
  expect([status, stdout]).toEqual([130, expect.stringContaining("1 verified, 1 missing")]);
  await soon(() => statesOf(jobIn(stderr))[0] === "0:CANCELLED");
});

test("a task that meets its time limit is named", async () => {
  const { output, ended } = started(
    folder,
    "sweep",
    "spin.c",
    ...SLOW,
    "--slurm",
    "--tasks",
    "1",
    "--results",
    "late",
    "--sbatch=--time=10",
  );
  await soon(() => savedIn(path("late")).length > 0);
  slurm("scontrol", "update", `JobId=${jobIn(output.stderr)}`, "EndTime=now+2");
  expect(await ended).toMatchObject({ status: 1, stderr: expect.stringContaining("_[0] ended as TIMEOUT") });
});

test("a task fails, and saves nothing, if the source changed while it waited", async () => {
  write("moving.c", SUM);
  const { output, ended } = started(
    folder,
    "sweep",
    "moving.c",
    "--vary",
    "arg.n=1",
    "--results",
    "moving",
    "--slurm",
    "--sbatch=--hold",
  );
  const job = await soon(() => jobIn(output.stderr));
  write("moving.c", SUM.replace("+=", "-="));
  slurm("scontrol", "release", job);
  expect(await ended).toMatchObject({ status: 1, stderr: expect.stringContaining("_[0] ended as FAILED") });
  expect(readFileSync(path(`moving/slurm/${job}_0.log`), "utf8")).toContain("another source");
  expect(savedIn(path("moving"))).toEqual([]);
});

test("sbatch's refusal is passed on", () => {
  const { status, stderr } = fabric(...SMALL, "--results", "nowhere", "--slurm", "--sbatch=--partition=none");
  expect([status, stderr]).toEqual([2, expect.stringMatching(/^fabric: error: sbatch failed: .*[Ii]nvalid partition/)]);
});

test("a search runs its batches as arrays, and finds what it finds on one machine", () => {
  const search = ["explore", "sum.c", "--arg", "n=8", "--budget", "6", "--batch", "3", "--json"];
  const { status, stdout, stderr } = fabric(...search, "--results", "search", "--slurm", "--tasks", "2");
  expect([status, stdout]).toEqual([0, fabric(...search).stdout]);
  expect(stderr.match(/submitted job/g)).toHaveLength(2);
});
