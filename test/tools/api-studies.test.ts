import { expect, test, vi } from "vitest";
import { compare, compile, estimate, FabricError, run, suggest, sweep, systolic } from "../../tools/api/index.ts";
import { scratch } from "../support/run.ts";

const { fabric, write } = scratch();
const KERNEL = write(
  "k.c",
  "void k(int n, const int x[n], int y[n]) { for (int i = 0; i < n; i++) y[i] = ((x[i] ^ 5) + i) * x[i]; }",
);
const SMALL = { arg: { n: 24 }, effort: 0, set: { rows: 2, cols: 2 } };
const FLAGS = [KERNEL, "--arg", "n=24", "--effort", "0", "--set", "rows=2", "--set", "cols=2", "--json"];
const printed = (...args) => JSON.parse(fabric(...args).stdout);

test("an estimate and a comparison are the commands'", async () => {
  expect(estimate(KERNEL, SMALL)).toEqual(printed("estimate", ...FLAGS));
  const baselines = ["inorder", "superscalar"];
  expect(await compare(KERNEL, { ...SMALL, baselines })).toEqual(
    printed("compare", ...FLAGS, "--baselines", baselines.join()),
  );
});

test("a sweep has the command's points, and leaves the process alone", async () => {
  const [said, handlers] = [vi.spyOn(process.stderr, "write"), process.listenerCount("SIGINT")];
  const pending = sweep(KERNEL, { ...SMALL, vary: { "noc.hopCycles": [1, 0], "memory.banks": "1..2" }, jobs: 1 });
  const { points } = await pending;
  expect([said.mock.calls, process.listenerCount("SIGINT")]).toEqual([[], handlers]);
  said.mockRestore();
  expect(points.map(({ verified }) => verified)).toEqual([true, true, false, false]);
  expect(points).toEqual(
    printed("sweep", ...FLAGS, "--vary", "noc.hopCycles=1,0", "--vary", "memory.banks=1..2", "-j", "1").points,
  );
});

test("the suggested architecture gives the suggested cycles", async () => {
  const { baseline, units, architecture } = await suggest(KERNEL, { ...SMALL, trials: 2 });
  expect(units[0].cycles).toBeLessThan(baseline.cycles);
  expect(run(compile(KERNEL, { ...SMALL, arch: architecture })).cycles.total).toBe(units[0].cycles);
});

test("the hexagonal product is listed as the command lists it", async () => {
  const listed = await systolic("matmul", { arg: { n: 3 }, schedule: [1, 1, 1], project: [1, 1, 1], fabric: false });
  expect(listed.designs).toMatchObject([{ cells: 19, steps: 7, verified: true }]);
  expect(listed).toEqual(
    printed("systolic", "matmul", "--arg", "n=3", "--schedule", "1,1,1", "--project", "1,1,1", "--no-fabric", "--json"),
  );
});

test.each([
  [() => compare(KERNEL, { baselines: ["x86"] }), /'baselines' must be/],
  [() => sweep(KERNEL, SMALL), /needs 'vary'/],
  [() => sweep({ name: "k.c", text: "" }, { vary: { rows: [2] } }), /takes paths/],
  [() => sweep(KERNEL, { vary: { row: [2] } }), /'rows'/],
  [() => suggest(KERNEL, { trails: 2 }), /nearest is 'trials'/],
  [() => systolic("matmul", { project: [0, 0, 0] }), /not all 0/],
  [() => systolic("matmul", { project: [0, 0, 1], cells: 4 }), /cannot go with/],
])("bad options are refused: %#", async (call, message) => {
  const error = await call().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(FabricError);
  expect(error).toMatchObject({ status: 2, message: expect.stringMatching(message) });
});
