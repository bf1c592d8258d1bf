import { spawnSync } from "node:child_process";
import { describe, expect, test } from "vitest";
import { dataOf } from "../../compiler/image/data.ts";
import { interpret } from "../../compiler/ir/interpret.ts";
import { operation } from "../../fabric/isa/operations.ts";
import { computing } from "../../tools/baseline/core/code.ts";
import { compileForCore } from "../../tools/baseline/core/compile.ts";
import { listingOf } from "../../tools/baseline/core/listing.ts";
import { Core } from "../../tools/baseline/core/pipeline.ts";
import { InOrder } from "../../tools/baseline/inorder.ts";
import { RISCV, riscvInstructions } from "../../tools/baseline/riscv.ts";
import { readSource } from "../../tools/kernels.ts";
import { prepare } from "../../tools/run/inputs.ts";
import { trialFor } from "../../tools/tester/trial.ts";
import { add, block, int, load, store, timedOn } from "../support/processors.ts";
import { build, SAMPLE_KERNELS, SAMPLES, sample } from "../support/run.ts";

const timed = (blocks, set) => timedOn(Core, blocks, set);

describe("the pipeline, counted by hand", () => {
  test("a result is forwarded to the next instruction", () => {
    const chain = block([add(3, 3), add(3, 3), add(3, 3)], { operands: [3] });
    expect(timed([chain])).toMatchObject({ result: 3, instructions: 3, cycles: 3 });
  });

  test("an instruction waits for a longer unit, and holds up those behind it", () => {
    const divide = computing("div.i32", 3, int(84), int(2));
    // The division issues at 0 and is ready at 8. The additions follow at 8 and 9.
    expect(timed([block([divide, add(4, 3), add(5, 5)], { operands: [4] })])).toMatchObject({
      result: 43,
      cycles: 10,
      stalls: { operands: 7, branches: 0, cache: 0 },
    });
    // The independent one fits into the wait.
    expect(timed([block([divide, add(5, 5), add(4, 3)])]).cycles).toBe(9);
  });

  test("units are pipelined, and the run ends with its last result", () => {
    const roots = [32, 33, 34].map((register) => computing("sqrt.f32", register, register));
    expect(timed([block(roots)]).cycles).toBe(2 + 6);
    expect(timed([block(roots)], { "stages.squareRoot": 11 }).cycles).toBe(2 + 11);
  });

  test("a multiply-add is one instruction, as deep as the fabric's", () => {
    const madd = { kind: "multiplyAdd", type: "f32", addendSign: 1, productSign: 1, to: 32, from: [32, 33, 34] };
    expect(timed([block([madd, madd, madd])], { "stages.multiplyAdd": 4 })).toMatchObject({
      instructions: 3,
      cycles: 12,
    });
  });

  test("a miss blocks, and a hit costs one cycle before its use", () => {
    // A miss is 2 cycles on the bus, 2 in the memory, and 16 words over 8 banks. The store issues at 0, the load at 7.
    expect(timed([block([store(int(5), 0), load(3, 0), add(3, 3)], { operands: [3] })])).toMatchObject({
      result: 6,
      cycles: 10,
      misses: 1,
      stalls: { operands: 1, branches: 0, cache: 6 },
    });
  });

  test("with a DRAM, a miss waits for it, and the run for what it has stored", () => {
    const dram = { "memory.bytes": 1024, "dram.prefetch": 0 };
    // The line is two of the banks', which take 4 cycles each on the channel, and then its latency of 40.
    expect(timed([block([load(3, 0)])], dram)).toMatchObject({ cycles: 8 + 40 + 6 + 2, dramBytes: 64 });
    expect(timed([block([store(int(5), 0)])], dram)).toMatchObject({ cycles: 8 + 40 + 6 + 1 + 8 + 40, dramBytes: 128 });
  });

  test("the least recently used line of a set is replaced", () => {
    const misses = (lines, ways) =>
      timed([block(lines.map((line) => load(3, 64 * line)))], { "core.cacheBytes": 128, "core.cacheWays": ways })
        .misses;
    expect(misses([0, 1, 0, 2, 0, 1], 2)).toBe(4);
    expect(misses([0, 2, 0, 2], 2)).toBe(2);
    expect(misses([0, 2, 0, 2], 1)).toBe(4);
  });

  test("a loop's branch is mispredicted only at its end", () => {
    const [loop, end] = [block([add(3, 3)], { test: operation("ne.i32"), operands: [3, int(10)] }), block([])];
    loop.targets = [loop, end];
    expect(timed([loop, end])).toMatchObject({ instructions: 20, branches: 10, mispredictions: 1, cycles: 20 + 3 });
    expect(timed([loop, end], { "core.takenCycles": 1, "core.mispredictCycles": 5 }).cycles).toBe(20 + 9 + 5);
  });

  test("a forward branch that is always taken is learnt after one miss", () => {
    const [skipped, end] = [block([add(4, 4)]), block([])];
    const latch = block([], { test: operation("ne.i32"), operands: [3, int(4)] });
    const head = block([add(3, 3)], { test: operation("lt.i32"), operands: [int(0), 3], targets: [latch, skipped] });
    [skipped.targets, latch.targets] = [[latch], [head, end]];
    expect(timed([head, skipped, latch, end])).toMatchObject({ instructions: 12, mispredictions: 2, cycles: 12 + 6 });
  });
});

const QUICK = { mapping: "generic", effort: 0 };

/** Beside the interpreter only, as the fabric would take most of the time. */
function onCore({ image, inputs }, spoil = () => {}) {
  const start = prepare(image, inputs);
  const [core, reference] = [new InOrder(), start.memory()];
  const { words } = start;
  const check = core.onTrial({ image, words, memory: start.memory(), reference, ranges: () => dataOf(image) });
  const { result } = interpret(image.reference.functions[0], reference, words, { maxJumps: 1e8 });
  spoil(reference, image);
  check([], result);
  return core.result;
}

describe("the core's compiler", () => {
  test.each(SAMPLE_KERNELS)("%s is right with few registers", (name) => {
    expect(onCore(build(sample(name), { ...QUICK, set: { "core.registers": 8 } })).mismatch).toBeUndefined();
  });

  test.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12])("random program %i is right", (seed) => {
    const { file, options } = trialFor(seed);
    expect(
      onCore(build(file, { ...QUICK, entry: options.entry, arg: Object.fromEntries(options.arg ?? []), seed }))
        .mismatch,
    ).toBeUndefined();
  });

  test("a wrong result is noticed", () => {
    const job = build("void f(int a[2]) { a[1] = 7; }", QUICK);
    const spoil = (reference, { layout }) =>
      reference.bytes.fill(8, layout.arrays[0].address + 4, layout.arrays[0].address + 5);
    expect(onCore(job, spoil).mismatch).toMatch(/a\[1\] is 7 on the core, but 8/);
  });

  test("a dot product takes two loads, a step, a multiply-add and a branch, and never waits", () => {
    const dot =
      "float f(int n, float x[n], float y[n]) { float s = 0; for (int i = 0; i < n; i++) s += x[i] * y[i]; return s; }";
    const [short, long] = [64, 128].map((n) => onCore(build(dot, { ...QUICK, arg: { n } })));
    expect(long.instructions - short.instructions).toBe(5 * 64);
    // The 128 more words fill 8 lines.
    expect(long.cycles - short.cycles).toBe(5 * 64 + 8 * 6);
  });

  test("what one iteration stores, the next takes from a register", () => {
    const job = build("void f(float a[100]) { for (int i = 1; i < 100; i++) a[i] += a[i - 1]; }", QUICK);
    expect(onCore(job)).toMatchObject({ loads: 100, stores: 99, mismatch: undefined });
  });

  test("a signed division by a power of two needs no divider, and still rounds towards zero", () => {
    const job = build(
      `void f(int a[40], long b[40]) {
        for (int i = 0; i < 40; i++) { int v = i - 20; a[i] = v / 2 + 100 * (v % 8) + (v % 4 == 0); b[i] = (v * 9999999999L) / 16; }
      }`,
      QUICK,
    );
    expect(listingOf(compileForCore(job.image))).not.toMatch(/div|rem/);
    expect(onCore(job).mismatch).toBeUndefined();
  });
});

const noRiscv = Object.values(RISCV).some((tool) => spawnSync(tool, ["--version"]).status !== 0);
if (noRiscv) console.warn("gcc-riscv64-linux-gnu or qemu-user was not found, so the core is not compared with them");

test.skipIf(noRiscv).each(["matmul", "qrd", "faddeev", "conv2d", "stencil"])(
  "on %s, the core executes within 30 percent of the instructions of gcc -O2 for RISC-V",
  async (name) => {
    const file = readSource(name === "stencil" ? `${SAMPLES}/loops/stencil.c` : name);
    const job = build(file, { ...QUICK, arg: { n: 8 } });
    const ratio = onCore(job).instructions / (await riscvInstructions([file], {}, job, true));
    expect(Math.abs(ratio - 1)).toBeLessThan(0.3);
  },
);
