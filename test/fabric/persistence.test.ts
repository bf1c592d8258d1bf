import { describe, expect, test } from "vitest";
import { REDEFINE } from "../../fabric/arch/presets.ts";
import { toWords } from "../../fabric/isa/values.ts";
import { DATA, hyperOp, runHyperOp } from "../support/machine.ts";
import { thrownBy } from "../support/run.ts";

/** One row of tiles: tile n is n hops from tile 0, up to 4, and tile 0 is one hop from the access router. */
const ROW = { rows: 1, cols: 8 };

const operand = (size = 1) => ({ in: "operand", type: "f32", size });
const word = (size = 1) => ({ in: "scratchpad", type: "f32", size });
const given = (buffer, value) => ({
  ...buffer,
  initial: { feed: { from: "constant", words: toWords("f32", value) }, iteration: 0 },
});
const constant = (value) => given({ ...word(), kept: true }, value);
const write = (buffer, result = 0, lead = 0) => ({ result, buffer, lead });
const to = (part, buffer) => ({ to: "buffer", result: 0, part, buffer, lead: 0 });
const during = (first, end) => ({ first: [first], end: [end] });
const mode = (window, op, operands, writes = [], destinations = []) => ({
  window,
  op,
  operands,
  writes,
  destinations,
  origin: 0,
});
const slot = (end, ...fields) => ({ modes: [mode(during(0, end), ...fields)] });
const part = (buffers, slots, streams = {}) => ({ subarray: 0, buffers, slots, inputs: [], outputs: [], ...streams });
const gaps = (cycles) => cycles.slice(1).map((cycle, at) => cycle - cycles[at]);

function runChain(parts, tiles, set = {}, fill = undefined) {
  const chain = { depth: set["ce.operandDepth"] ?? 1, parts };
  return runHyperOp(hyperOp([], tiles, { chain }), { base: REDEFINE, set: { ...ROW, ...set }, fill });
}

describe("rule 4", () => {
  const delayOf = (op, operands, writes, set) => {
    const buffers = [constant(3), constant(4), word(), word(), word()];
    const last = writes.at(-1).buffer;
    const { at } = runChain([part(buffers, [slot(1, op, operands, writes), slot(1, "move.f32", [last])])], [0], set);
    return at(0, 1) - at(0, 0);
  };

  test.each([4, 8, 20])("the last of GG's r results is usable at t + m + r - 1, with m = %i", (m) => {
    const writes = [write(2, 0), write(3, 1), write(4, 2)];
    const delays = [1, 2, 3].map((r) => delayOf("gg.f32", [0, 1], writes.slice(0, r), { "stages.givensGenerate": m }));
    expect(delays).toEqual([m, m + 1, m + 2]);
  });

  test("the divider's result is usable at t + m", () => {
    expect(["div.f32", "ndiv.f32"].map((op) => delayOf(op, [0, 1], [write(2)], { "stages.floatDivide": 5 }))).toEqual([
      5, 5,
    ]);
  });

  test("any other is usable at t + m + 2", () => {
    expect(delayOf("madd.f32", [0, 1, 1], [write(2)], {})).toBe(2 + 2);
    expect(delayOf("gr.f32", [0, 1, 1, 1], [write(2)], {})).toBe(4 + 2);
  });
});

test("a rotation in four passes takes 2m + 1 stages, and the unit takes one every four cycles", () => {
  const slots = [
    slot(1, "gr.f32", [0, 0, 0, 0], [write(1)]),
    slot(1, "gr.f32", [0, 0, 0, 0]),
    slot(1, "move.f32", [1]),
  ];
  const { at } = runChain([part([constant(1), word()], slots)], [0], {
    "ce.rotationUnit": false,
    "stages.multiplyAdd": 20,
  });
  expect([at(0, 1), at(0, 2)]).toEqual([at(0, 0) + 4, at(0, 0) + 41 + 2]);
});

describe("acknowledgements", () => {
  const pair = (depth, slots = [slot(12, "move.f32", [0])]) => [
    part([constant(1)], [slot(12, "add.f32", [0, 0], [], [to(1, 0)])]),
    part([operand(depth), word()], slots),
  ];

  test.each([1, 2, 3])("a producer %i hops away waits for the consumer's iteration, and for the way back", (hops) => {
    const { all, counters } = runChain(pair(1), [0, hops]);
    // The value takes m + 2 + 2h. The acknowledgement leaves a cycle after the launch, and is acted on one after it lands.
    const there = 2 + 2 + 2 * hops;
    expect(all(1, 0)[5] - all(0, 0)[5]).toBe(there);
    expect(gaps(all(0, 0)).slice(1)).toEqual(Array(10).fill(there + 2 + 2 * hops));
    expect(counters.ces[0].ackWait).toBeGreaterThanOrEqual(11 * (there + 1 + 2 * hops));
  });

  test("the consumer acknowledges only when its whole iteration has launched", () => {
    const { all } = runChain(pair(1, [slot(12, "sqrt.f32", [0], [write(1)]), slot(12, "move.f32", [1])]), [0, 1]);
    expect(gaps(all(0, 0)).at(-1)).toBe(6 + (6 + 2) + 4);
  });

  test("with two buffers for each operand, two iterations share a round trip", () => {
    const { all } = runChain(pair(2), [0, 1], { "ce.operandDepth": 2 });
    expect(all(0, 0)[10] - all(0, 0)[8]).toBe(10);
  });

  test("a consumer that can never launch is named in the stall", () => {
    const { waits } = thrownBy(() => runChain(pair(1, [slot(12, "add.f32", [0, 1])]), [0, 1]));
    expect(waits.map(({ text }) => text).slice(0, 2)).toEqual([
      "CE (0,0) slot 0 (add.f32), in iteration 1, waits for an acknowledgement from CE (1,0)",
      "CE (1,0) slot 0 (add.f32), in iteration 0, waits for operand 1",
    ]);
  });
});

test("an instruction outside its window takes no cycle, and a mode changes its operation", () => {
  const stream = { to: "stream", result: 0, port: 0 };
  const switching = {
    modes: [mode(during(2, 3), "add.f32", [0, 0], [], [stream]), mode(during(3, 5), "mul.f32", [0, 0], [], [stream])],
  };
  const outputs = [
    {
      element: "f32",
      base: DATA - 8,
      stride: 4,
      block: [],
      taps: [{ place: 0, window: during(2, 5), port: 0 }],
      drains: [],
    },
  ];
  const { all, memory } = runChain([part([constant(3)], [slot(6, "move.f32", [0]), switching], { outputs })], [0]);
  expect(gaps(all(0, 0))).toEqual([1, 1, 2, 2, 2]);
  expect([0, 4, 8].map((offset) => memory.get("f32", DATA + offset))).toEqual([6, 9, 9]);
});

describe("streams", () => {
  const summing = (count) =>
    part([operand(), given(word(), 0)], [slot(count, "add.f32", [0, 1], [write(1, 0, 1)])], {
      inputs: [
        {
          element: "f32",
          base: DATA + 4,
          stride: 4,
          block: [],
          taps: [{ place: 0, window: during(0, count), buffer: 0, lead: 0 }],
        },
      ],
      outputs: [{ element: "f32", base: DATA, stride: 0, block: [], taps: [], drains: [{ place: 0, buffer: 1 }] }],
    });
  const fill = (memory) => {
    for (let index = 1; index <= 20; index++) memory.set("f32", DATA + 4 * index, index);
  };

  test("a stream is a producer under the acknowledgement rule, and execution begins with its first read", () => {
    const { all, memory, counters } = runChain([summing(20)], [0], {}, fill);
    // The request leaves after 1, crosses a hop in 2, waits 1 for its bank, which takes 2; the word crosses in 2 and lands.
    expect(gaps(all(0, 0))).toEqual(Array(19).fill(1 + 2 + 1 + 2 + 2 + 1));
    expect(all(0, 0)[0] - counters.cycles.configure).toBe(2 + 2 + 1);
    expect(memory.get("f32", DATA)).toBe(210);
  });

  test("a loop longer than the iteration counter waits for the launcher to fill it again", () => {
    const counting = [part([constant(1)], [slot(10, "move.f32", [0])])];
    // Out after 1, a hop of 2, a cycle in the launcher, a hop back, and 1 to land.
    expect(gaps(runChain(counting, [0], { "ce.counterBits": 2 }).all(0, 0))).toEqual([1, 1, 7, 1, 1, 7, 1, 1, 7]);
    expect(runChain([summing(20)], [0], { "ce.counterBits": 2 }, fill).memory.get("f32", DATA)).toBe(210);
  });
});
