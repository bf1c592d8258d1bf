import { expect, test, vi } from "vitest";
import { execute } from "../../tools/run/execute.ts";
import { arrayIn, prepare } from "../../tools/run/inputs.ts";
import { SideCheck } from "../../tools/run/side-check.ts";
import { build } from "../support/run.ts";

const SQUARES = "int f(int y[300]) { int s = 0; for (int i = 0; i < 300; i++) s += y[i] = i * i; return s; }";

/** Holds the emulation at each report of its progress, so that the other thread ends first. */
function besideOf({ image, inputs }) {
  const collect = vi.spyOn(SideCheck.prototype, "collect");
  let pauses = 0;
  const onProgress = () => pauses++ === 0 && Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2000);
  const run = execute(image, prepare(image, inputs), { maxCycles: 1e6, checkBesideAfter: 0, onProgress });
  expect(collect).toHaveBeenCalledOnce();
  collect.mockRestore();
  return run;
}

test("the other thread gives the interpreter's result and memory", async () => {
  const { image, inputs } = build(SQUARES, { mapping: "generic" });
  const start = prepare(image, inputs);
  const memory = start.memory();
  const side = new SideCheck(image, start.words, memory);
  const [sum] = await vi.waitUntil(() => side.collect(), { timeout: 60_000 });
  side.stop();
  expect([sum, arrayIn(memory, image.layout.arrays[0]).at(299)]).toEqual([(299 * 300 * 599) / 6, 299 * 299]);
});

test("a run that is checked beside is verified, and a wrong one is not", () => {
  const job = build(SQUARES, { mapping: "generic" });
  expect(besideOf(job).mismatch).toBeUndefined();
  for (const instruction of job.image.program.hyperOps.flatMap(({ parts }) => parts.flat()))
    if (instruction.op === "mul.i32") instruction.op = "add.i32";
  expect(besideOf(job).mismatch).toMatch(/y\[1\]/);
});

test("it still warns of a variable that has no value", () => {
  const job = build(SQUARES.replace("int s = 0", "int s"), { mapping: "generic" });
  expect(besideOf(job).warnings.map(({ message }) => message)).toEqual(["'s' is read before it is given a value"]);
});
