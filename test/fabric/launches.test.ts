import { describe, expect, test } from "vitest";
import { resolveChain } from "../../fabric/isa/resolve.ts";
import { evaluate, evaluateWord } from "../../fabric/isa/terms.ts";
import { chainLines } from "../../tools/report/chain-listing.ts";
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
  runParts,
  send,
  slot,
  starting,
  store,
  stream,
  tap,
  write,
} from "../support/chains.ts";
import { DATA, END, hyperOp, op } from "../support/machine.ts";

const gaps = (cycles) => cycles.slice(1).map((cycle, at) => cycle - cycles[at]);
const moving = (window, buffer = 0, fields = {}) =>
  slot(window, "move.i32", [buffer], { destinations: [port()], ...fields });
const copy = (window, base = DATA, stride = 4, out = OUT) =>
  part([ring()], [moving(window)], [stream(base, stride, [tap(window, 0)])], [store(out, window)]);

describe("terms", () => {
  test("a bound is exact, and an address wraps", () => {
    const cancelling = {
      offset: 3,
      products: [
        { input: 0, scale: 2 ** 40 + 1 },
        { input: 1, scale: -(2 ** 40) },
      ],
    };
    expect(evaluate(cancelling, [2 ** 31 - 1, 2 ** 31 - 1])).toBe(2 ** 31 + 2);
    expect(evaluateWord(cancelling, [2 ** 31 - 1, 2 ** 31 - 1])).toBe(-(2 ** 31) + 2);
  });

  test("what is empty or left out goes, and the slots keep their numbers", () => {
    const writes = [{ ...write(0), when: [input(0, -1)] }];
    const slots = [
      slot(during(0, 9, [input(0, 1, -5)]), "move.i32", [0]),
      slot(during([1, input(0)], [7, input(0, 3)]), "move.i32", [0], { writes }),
    ];
    const [resolved] = resolveChain({ depth: 1, parts: [part([ring()], slots)] }, [2]).parts;
    expect(resolved.slots).toMatchObject([[], [{ slot: 1, first: 2, end: 6, writes: [] }]]);
  });

  test.each([0, 1, 5])("one chain copies %i words, from where and by what its inputs say", (n) => {
    const { out, counters } = runParts([copy(during(0, input(0)), input(1, 4, DATA), input(2, 4))], {
      inputs: [n, 30, -3],
    });
    expect(out(6)).toEqual([30, 27, 24, 21, 18, 15].map((value, at) => (at < n ? value : 0)));
    expect(counters.memory).toEqual({ loads: n, stores: n });
  });

  test("each launch has its own addresses, initial values and iterations", () => {
    const window = during(0, input(1));
    const sum = ring(1, { initial: { feed: { from: "term", term: input(0, 100) }, iteration: 0 } });
    const slots = [slot(window, "add.i32", [0, 1], { writes: [write(1, 1)], destinations: [port()] })];
    const outputs = [store(input(0, 16, OUT), window), drain(input(0, 16, OUT + 12), 1)];
    const summing = part([ring(), sum], slots, [stream(input(0, 40, DATA), 4, [tap(window, 0)])], outputs);
    const steering = hyperOp([[op("move.i32", [{ from: "input", input: 0 }], { to: "output", output: 0 })]], [4], {
      inputs: [{ token: 0, type: "i32" }],
      outputs: ["i32"],
      selector: 0,
      exits: [launchOf(0, [1, 2]), launchOf(0, [2, 3]), END],
    });
    const { out } = runChecked([chainOp([summing], [0], { inputs: 2, exits: [launchOf(1)] }), steering], {
      inputs: [0, 2],
    });
    expect(out(12)).toEqual([0, 1, 0, 1, 110, 121, 0, 121, 220, 241, 263, 263]);
  });

  test("iterations near 2^30 cost what those near 0 do, but for the high bits of two windows", () => {
    const at = (first) =>
      runParts([copy(during(input(0), input(0, 1, 4)), input(0, -4, DATA + 4), 4, input(0, -4, OUT))], {
        inputs: [first],
      });
    const [near, far] = [at(2), at(2 ** 30 - 4)];
    expect(far.out(4)).toEqual([1, 2, 3, 4]);
    expect(far.counters.cycles.execute).toBe(near.counters.cycles.execute);
    expect(far.counters.configurationWords).toBe(near.counters.configurationWords + 2 * 2);
  });

  test("a window below 0 and an address outside memory are faults", () => {
    expect(() => runParts([copy(during(input(0), 2))], { inputs: [-1], check: false })).toThrow(
      /iterations outside 0 to/,
    );
    const astray = (base, out) => runParts([copy(during(0, 2), base, 4, out)], { inputs: [1 << 20], check: false });
    expect(() => astray(input(0, 1, DATA - 4), OUT)).toThrow(/load out of bounds: element 262144 of 'data'/);
    expect(() => astray(DATA, input(0, -1))).toThrow(/store out of bounds/);
  });

  test("a term is an initial value, which a loop of no iterations drains", () => {
    const sum = ring(1, { initial: { feed: { from: "term", term: input(0, 10, 7) }, iteration: 0 } });
    const summing = part(
      [sum],
      [slot(during(0, input(0)), "add.i32", [0, 0], { writes: [write(0, 1)] })],
      [],
      [drain(OUT, 0)],
    );
    expect([0, 2].map((n) => runParts([summing], { inputs: [n] }).out(1)[0])).toEqual([7, 4 * 27]);
  });

  test("they are listed by their inputs' names", () => {
    const chain = { depth: 1, parts: [copy(during(0, [9, input(1)], [input(0, -1, 3)]), input(0, 480, DATA + 64))] };
    const lines = chainLines(
      chain,
      [{ name: "i" }, { name: "n" }],
      [{ name: "A", address: DATA, bytes: 4096 }],
      () => "",
    );
    expect(lines).toContain("    from A+64 + 480*i by 4: s0 in 0 to min(8, n - 1) if i <= 3");
  });
});

describe("values that nothing reads", () => {
  const producer = part([constant(5)], [slot(during(0, 8), "move.i32", [0], { destinations: [send(1, 0)] })]);

  test.each([0, 3])("are acknowledged as they come, by a CE that reads %i of 8", (reads) => {
    const window = during(0, reads);
    const { all, out, counters } = runParts([producer, part([ring()], [moving(window)], [], [store(OUT, window)])]);
    // Over a hop, the value takes m + 2 + 2. The acknowledgement leaves in that cycle, or in the next after a launch.
    expect(gaps(all(0, 0)).slice(reads)).toEqual(Array(7 - reads).fill(5 + 3));
    expect(out(4)).toEqual([5, 5, 5, 5].fill(0, reads));
    expect(counters.ces.filter(({ launch }) => launch > 0)).toHaveLength(reads > 0 ? 2 : 1);
  });

  test("may come from a stream", () => {
    const read = during(2, 4);
    const { out, counters } = runParts([
      part([ring()], [moving(read)], [stream(DATA, 4, [tap(during(0, 7), 0)])], [store(OUT, read)]),
    ]);
    expect([out(5), counters.memory.loads]).toEqual([[0, 0, 2, 3, 0], 7]);
  });
});

describe("delays", () => {
  const filter = (size, delays, set = {}) => {
    const window = during(2, 8);
    const slots = [
      slot(window, "select.i32", [0, 0, 0], { delays, destinations: [port()] }),
      slot(window, "move.i32", [1]),
    ];
    return runParts(
      [part([ring(size), constant(0)], slots, [stream(DATA + 40, 4, [tap(during(0, 8), 0)])], [store(OUT, window)])],
      { set },
    );
  };

  test("an operand is the value of so many iterations before", () => {
    expect(filter(3, [0, 2, 1]).out(6, 2)).toEqual([10, 11, 12, 13, 14, 15]);
    expect(() => filter(3, [0, 2, 1], { "ce.operandDepth": 2 })).toThrow(/overwritten before it is read/);
    expect(() => filter(4, [0, 3, 1])).toThrow(/nothing fills it/);
  });

  test("each delay of a buffer is one read of the scratchpad", () => {
    const held = (delays) => {
      const slots = [slot(during(2, 3), "select.i32", [0, 0, 0], { delays }), slot(during(2, 3), "move.i32", [0])];
      const { at } = runParts([part([ring(3)], slots, [stream(DATA, 4, [tap(during(0, 3), 0)])])], {
        set: { "ce.scratchpadReads": 1 },
      });
      return at(0, 1) - at(0, 0);
    };
    expect(
      [
        [0, 0, 0],
        [0, 1, 1],
        [0, 1, 2],
      ].map(held),
    ).toEqual([1, 2, 3]);
  });

  test("a delayed operand waits for a result that is still in Execute", () => {
    const slots = [
      slot(during(0, 1), "div.i32", [0, 0], { writes: [write(1)] }),
      slot(during(1, 2), "move.i32", [1], { delays: [1] }),
    ];
    const { at } = runParts([part([constant(1), ring(2)], slots)]);
    expect(at(0, 1) - at(0, 0)).toBe(8 + 2);
  });
});

describe("streams", () => {
  const bursting = (burst, size) => {
    const window = during(1, 10);
    return runParts([
      part([ring(size)], [slot(window, "move.i32", [0])], [stream(DATA, 4, [tap(window, 0)], { burst })]),
    ]);
  };

  test("a burst pays the round trip to memory once, and takes one request", () => {
    const [single, burst] = [bursting(1, 1), bursting(4, 4)];
    // Iterations 1 to 3 come together, then 4 to 7, then 8 and 9.
    expect(gaps(burst.all(0, 0))).toEqual([1, 1, 9, 1, 1, 1, 9, 1]);
    // Three requests for nine.
    expect(single.counters.noc.packets - burst.counters.noc.packets).toBe(9 - 3);
    expect(() => bursting(4, 3)).toThrow(/overwritten before it is read/);
  });

  test("taps take places of a block, and share a buffer or a port in turn", () => {
    const [early, late, both] = [during(1, 3), during(3, 5), during(1, 5)];
    const block = [
      { stride: 40, count: 2 },
      { stride: 400, count: 2 },
    ];
    const inputs = [stream(DATA, 4, [tap(late, 0, 1, 2), tap(early, 0, 0, 1), tap(both, 1, 0, 3)], { block })];
    const taps = [
      { place: 0, window: late, port: 0 },
      { place: 1, window: early, port: 0 },
    ];
    const outputs = [stream(OUT, 4, taps, { block: [{ stride: 16, count: 2 }], drains: [] })];
    const { out } = runParts([
      part([ring(2), ring()], [slot(both, "add.i32", [0, 1], { destinations: [port()] })], inputs, outputs),
    ]);
    expect(out(4, 3)).toEqual([103 + 113, 104 + 114, 11 + 111, 12 + 112]);
  });

  test("a table comes whole in its window's first iteration", () => {
    const table = ring(4, { kept: true, table: { name: "t", address: DATA + 80, bytes: 16, stride: 4 } });
    const slots = [slot(during(5, 6), "lookup.i32", [1, 0], { destinations: [port()] })];
    const { out } = runParts([
      part(
        [table, constant(DATA + 92)],
        slots,
        [stream(DATA + 60, 4, [tap(during(5, 9), 0)])],
        [store(OUT, during(5, 6))],
      ),
    ]);
    expect(out(1, 5)).toEqual([23]);
  });
});

describe("outputs", () => {
  const counting = (window) => {
    const slots = [
      slot(during(0, input(0)), "add.i32", [0, 1], { writes: [write(0, 1)] }),
      slot(window, "move.i32", [0], { destinations: [{ to: "output", result: 0, output: 0 }] }),
    ];
    const exits = [{ ...END, tokens: [{ token: 0, source: { from: "output", output: 0 } }] }];
    return runChecked(
      [chainOp([part([starting(100), constant(3)], slots)], [0], { inputs: 1, outputs: ["i32"], exits })],
      { inputs: [6], result: "i32" },
    );
  };

  test("a persistent HyperOp returns a value to the forwarder", () => {
    const { result, at, counters } = counting(during(input(0), input(0, 1, 1)));
    expect(result[0]).toBe(118);
    // As for any operand a hop away.
    expect(counters.cycles.total - at(0, 1)).toBe(1 + 2 + 2);
  });

  test("exactly once", () => {
    expect(() => counting(during(6, 6))).toThrow(/sends output 0 0 times/);
  });
});

const TWO = during(0, 2);
const fed = (slots, outputs = [], buffers = [ring()], taps = [tap(TWO, 0)]) =>
  part(buffers, slots, [stream(DATA, 4, taps)], outputs);

test.each([
  ["a term over a missing input", copy(during(0, input(0))), /no 32-bit integer/],
  ["a port's value without a tap", fed([moving(TWO)], [store(OUT, during(0, 1))]), /one value for each iteration/],
  ["a tap without a value", fed([moving(TWO)], [store(OUT, during(0, 3))]), /one value for each iteration/],
  ["two taps for a value", fed([moving(TWO)], [store(OUT, TWO), store(OUT, TWO)]), /one value for each iteration/],
  [
    "a place outside the block",
    fed([moving(TWO)], [store(OUT, TWO)], [ring()], [tap(TWO, 0, 0, 1)]),
    /outside its stream's block/,
  ],
  [
    "a word sent before iteration 0",
    fed([moving(TWO)], [store(OUT, TWO)], [ring(2)], [tap(TWO, 0, 1)]),
    /iterations outside 0 to/,
  ],
  [
    "a drain of nothing",
    fed([slot(TWO, "move.i32", [0])], [drain(OUT, 1)], [ring(), ring()]),
    /buffer 1 is never filled/,
  ],
  [
    "a gap between modes",
    fed([{ modes: [mode(during(0, 1), "move.i32", [0]), mode(during(2, 3), "move.i32", [0])] }]),
    /does not begin as/,
  ],
  [
    "an initial value that others replace",
    fed([slot(during(0, 3), "move.i32", [0])], [], [starting(1, 2)]),
    /overwritten/,
  ],
  [
    "four values of one ring",
    fed([slot(TWO, "move.i32", [0, 0, 0, 0], { delays: [0, 1, 2, 3] })], [], [ring(4)]),
    /too much of the scratchpad/,
  ],
])("the checker finds %s", (_, only, message) => {
  expect(() => runParts([only])).toThrow(message);
});
