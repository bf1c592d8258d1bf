import { describe, expect, test } from "vitest";
import { checkImage } from "../../compiler/emit/check.ts";
import { fitMetadataStore } from "../../compiler/emit/metadata.ts";
import { Random } from "../../compiler/random.ts";
import { REDEFINE } from "../../fabric/arch/presets.ts";
import { configurationOf, configurationWordsOf } from "../../fabric/isa/configuration.ts";
import {
  chainOp,
  constant,
  drain,
  during,
  input,
  launchOf,
  mode,
  OUT,
  part,
  port,
  ring,
  runChecked,
  slot,
  starting,
  store,
  stream,
  tap,
} from "../support/chains.ts";
import { DATA, END, hyperOp, op, to, WIRE, word } from "../support/machine.ts";
import { run, sample } from "../support/run.ts";

/** Adds 7 to word `input 0` of the data. */
const ONE = during(0, 1);
const adder = (fields = {}) =>
  part(
    [ring(), constant(7)],
    [slot(ONE, "add.i32", [0, 1], { destinations: [port()] })],
    [stream(input(0, 4, DATA), 4, [tap(ONE, 0)], fields)],
    [store(input(0, 4, OUT), ONE)],
  );

describe("the packets that configure a part", () => {
  test("a word for each record, a constant and the count; and for each stream two, and a tap", () => {
    // To the CE: its header, a window, two buffers in a word, a mode, a route, a producer and a release. To memory: totals and a window.
    expect(configurationOf(adder())).toEqual({ first: { ce: 7 + 2, memory: 2 + 6 }, again: { ce: 1, memory: 2 } });
    expect(runChecked([chainOp([adder()], [0], { inputs: 1 })], { inputs: [1] }).profile.launched).toBe(17);
  });

  test("a window is sent once, however often it is used", () => {
    const [whole, bound] = [
      during(0, input(0)),
      {
        offset: 0,
        products: [
          { input: 0, scale: 1 },
          { input: 1, scale: 1 },
        ],
      },
    ];
    const slots = [
      slot(whole, "move.i32", [0]),
      slot(during(1, [input(0), bound]), "move.i32", [0]),
      { modes: [mode(during(0, [1, input(0)]), "move.i32", [0]), mode(during(1, input(0)), "move.i32", [1])] },
    ];
    const inputs = [stream(DATA, 4, [tap(whole, 0), tap(whole, 2)], { block: [{ stride: 4, count: 2 }], burst: 2 })];
    // To the CE: a header, 4 windows, 3 buffers, 4 modes, a producer, a release, a drain, a value and the count.
    expect(configurationOf(part([ring(), starting(1), ring()], slots, inputs, [drain(OUT, 1)]))).toEqual({
      first: { ce: 1 + 2 + 2 + 4 + 3 + 2, memory: 2 + 5 + 3 },
      again: { ce: 2 + 2, memory: 1 },
    });
  });
});

describe("a chain that is launched again", () => {
  /** Launches the chain for word 1, then `between`, then the chain for word 2. An ordinary HyperOp on tile 4 steers. */
  function twice(between, set = {}, fields = {}) {
    const steering = hyperOp([[op("move.i32", [{ from: "input", input: 0 }], { to: "output", output: 0 })]], [4], {
      inputs: [{ token: 0, type: "i32" }],
      outputs: ["i32"],
      selector: 0,
      exits: [END, launchOf(2, [2]), END],
    });
    const first = chainOp([adder()], [0], { inputs: 1, exits: [launchOf(1)], ...fields });
    const { profile, out, counters } = runChecked([first, steering, { ...between, exits: [launchOf(0)] }], {
      inputs: [1],
      set,
    });
    expect(out(2, 1)).toEqual([8, 9]);
    const others = 2 * 2 + (between.chain ? 17 : configurationWordsOf(between));
    return { again: profile.launched - others - 17, loads: counters.memory.loads };
  }
  const ordinary = (tile) => hyperOp([[op("move.i32", [word(0)])]], [tile]);
  const other = chainOp([adder()], [2], { inputs: 1 });

  test("is sent only the words that differ, and its count", () => {
    expect(twice(ordinary(1)).again).toBe(1 + 2);
  });

  test("is sent its instructions if another has had its tile", () => {
    expect(twice(ordinary(0)).again).toBe(9 + 2);
  });

  test("is sent its descriptors if another has needed their contexts", () => {
    expect([4, 3].map((contexts) => twice(other, { "streams.contexts": contexts }).again)).toEqual([1 + 2, 1 + 8]);
  });

  test("fetches from memory only what it is sent", () => {
    expect(twice(ordinary(1), {}, { fetched: true })).toEqual({ again: 3, loads: 2 + 17 + 3 });
  });
});

test("the binder waits for stream contexts", () => {
  const independent = { inputs: 1, reads: 0, writes: 0 };
  const both = (contexts) =>
    runChecked(
      [chainOp([adder()], [0], { ...independent, exits: [launchOf(1)] }), chainOp([adder()], [1], independent)],
      {
        inputs: [0],
        set: { "streams.contexts": contexts },
      },
    ).counters;
  expect(both(4)).toMatchObject({ instances: { peak: 2 }, resources: { streams: 4, configurationWords: 38 } });
  expect(both(3)).toMatchObject({ instances: { peak: 1 }, resources: { streams: 2 } });
});

const block = (...counts) => ({ block: counts.map((count) => ({ stride: 4, count })) });

test.each([
  [{}, { "streams.contexts": 1 }, /needs 2 stream contexts/],
  [{ ...block(2), burst: 2 }, { "streams.dimensions": 2 }, /a stream of 3 dimensions/],
  [block(3, 11), {}, /33 places/],
  [{}, { "support.configurationWords": 10 }, /would hold 19 words/],
])("the emulator refuses what exceeds a limit, unless it predates them: %j on %j", (fields, set, message) => {
  const attempt = (unlimited) =>
    runChecked([chainOp([{ ...adder(fields), buffers: [ring(2), constant(7)] }], [0], { inputs: 1 })], {
      inputs: [1],
      set,
      unlimited,
    });
  expect(() => attempt(false)).toThrow(message);
  expect(attempt(true).out(1, 1)).toEqual([8]);
});

describe("the metadata store", () => {
  const sum = hyperOp([[op("add.i32", [word(1), word(2)], to(0, 1)), op("move.i32", [WIRE])]], [0]);

  test.each([2, 9])("a HyperOp outside it waits for memory, of latency %i", (latency) => {
    const [stored, fetched] = [false, true].map((fetched) =>
      runChecked([{ ...sum, fetched }], { set: { "memory.latency": latency } }),
    );
    // The banks begin a cycle after the launcher asks, and it sends a word in the cycle after that has been read.
    expect(fetched.at(0, 0) - stored.at(0, 0)).toBe(1 + latency);
    expect(fetched.counters.cycles.configure).toBe(fetched.at(0, 0));
    expect(
      [stored, fetched].map(({ counters }) => [counters.memory.loads, counters.resources.configurationWords]),
    ).toEqual([
      [0, 4],
      [4, 0],
    ]);
    expect(fetched.profile.banks).toEqual([1, 1, 1, 1, 0, 0, 0, 0]);
  });

  test("the deepest loops get its room", () => {
    // 0, then a loop of 1 to 3 around the loop of 2, then 4.
    const hyperOps = [[1], [2], [2, 3], [1, 4], [null]].map((targets) => ({
      ...sum,
      exits: targets.map((target) => launchOf(target)),
    }));
    const stored = (configurationWords) =>
      fitMetadataStore(
        { start: launchOf(0), hyperOps },
        { ...REDEFINE, support: { configurationWords } },
      ).hyperOps.flatMap(({ fetched }, index) => (fetched ? [] : index));
    expect([3, 4, 13, 20].map(stored)).toEqual([[], [2], [1, 2, 3], [0, 1, 2, 3, 4]]);
  });

  test("a small one slows a kernel, whatever the order of visits, and the checker holds the image to it", () => {
    const on = (words, more = {}) =>
      run(sample("matmul"), { mapping: "generic", set: { "support.configurationWords": words }, ...more });
    const [large, small] = [on(65_536), on(16)];
    expect(small.mismatch).toBeUndefined();
    expect(small.cycles).toBeGreaterThan(large.cycles);
    expect(small.counters.resources.configurationWords).toBeLessThanOrEqual(16);
    const random = new Random(3);
    expect(on(16, { shuffle: (items) => random.shuffle(items) }).counters).toEqual(small.counters);
    expect(() => checkImage({ ...large.image, architecture: small.image.architecture })).toThrow(
      /metadata store would hold/,
    );
  });
});
