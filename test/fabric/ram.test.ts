import { expect, test } from "vitest";
import { Machine } from "../../fabric/machine.ts";
import { Ram } from "../../fabric/ram.ts";
import { readSource } from "../../tools/kernels.ts";
import { prepare } from "../../tools/run/inputs.ts";
import { build } from "../support/run.ts";

const CASES = [
  ["qrd", "systolic"],
  ["qrd", "generic"],
  ["matmul", "pipelined"],
];

/** A machine whose clock starts at `first`, and what it has done. */
function machineOf({ image, inputs }, first = 0) {
  const start = prepare(image, inputs);
  const memory = start.memory();
  const machine = new Machine(image.program, image.architecture, memory, start.words);
  machine.now = first;
  const outcome = () => ({
    cycles: machine.now - first,
    carried: machine.wiring.routers.carried,
    ces: machine.ces.map((ce) => ({ ...ce.cyclesUntil(machine.now), idle: 0 })),
    arrays: image.layout.arrays.map(({ address }) => [...memory.bytes.subarray(address, address + 64)]),
  });
  return { machine, outcome };
}

function finish({ machine, outcome }) {
  for (let steps = 0; !machine.done && steps < 1e5; steps++) machine.step();
  expect(machine.done).toBe(true);
  return outcome();
}

test("a Ram keeps its words when it grows, and when another is made; a new one is zero", () => {
  const first = new Ram();
  const address = first.allocate(3);
  first.words[address + 2] = 42;
  const second = new Ram();
  expect(second.allocate(3)).toBe(address);
  expect(second.words[address + 2]).toBe(0);
  second.words[address + 2] = 7;
  const far = second.allocate(second.words.length) + (1 << 24) - 1;
  second.words[far] = 9;
  first.words[first.allocate(100) + 99] = 1;
  expect([first.words[address + 2], second.words[address + 2], second.words[far]]).toEqual([42, 7, 9]);
});

test.each(CASES)("%s, %s: two machines that take turns do what each does alone", (name, mapping) => {
  const job = build(readSource(name), { mapping });
  const alone = finish(machineOf(job));
  const early = machineOf(job);
  for (let steps = 0; steps < alone.cycles / 2; steps++) early.machine.step();
  const late = machineOf(job);
  while (!early.machine.done) for (const { machine } of [early, late]) machine.step();
  expect([early.outcome(), finish(late)]).toEqual([alone, alone]);
});

test.each(CASES)("%s, %s: a run is the same when its clock outgrows a word on the way", (name, mapping) => {
  const job = build(readSource(name), { mapping });
  const expected = finish(machineOf(job));
  for (const edge of [2 ** 29, 2 ** 31, 2 ** 32])
    expect(finish(machineOf(job, edge - Math.floor(0.6 * expected.cycles)))).toEqual(expected);
});
