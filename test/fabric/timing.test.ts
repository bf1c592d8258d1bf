import { describe, expect, test } from "vitest";
import { REDEFINE } from "../../fabric/arch/presets.ts";
import { routesOf } from "../../fabric/arch/routing.ts";
import { Stall } from "../../fabric/watchdog.ts";
import { DATA, hyperOp, op, runHyperOp, to, WIRE, word } from "../support/machine.ts";
import { thrownBy } from "../support/run.ts";

/** One row of tiles, so that distances can be read off: its access router is one hop from tile 0 and from tile 7. */
const ROW = { rows: 1, cols: 8 };
/** Eight stages hold back what follows until the launcher has finished. */
const delay = (...destinations) => op("div.i32", [word(6), word(3)], ...destinations);
const sink = () => op("move.i32", [WIRE]);

describe("rule 1", () => {
  test("a CE launches one instruction a cycle, the ready one in the lowest slot", () => {
    // The delay's three packets make slots 3, 2 and 1 ready in turn; slot 0 waits for slot 3.
    const slots = [sink(), sink(), sink(), op("move.i32", [WIRE], to(0, 0)), delay(to(0, 3), to(0, 2), to(0, 1))];
    const { at } = runHyperOp(hyperOp([slots], [0]), { set: ROW });
    const first = at(0, 4) + 8 + 2;
    expect([at(0, 3), at(0, 2), at(0, 1)]).toEqual([first, first + 1, first + 2]);
    // Slot 0 could follow slot 3 after three cycles, and does.
    expect(at(0, 0)).toBe(first + 3);
  });

  test.each([
    [0, 1],
    [1, 0],
  ])("of two that become ready together, slot 0 goes first (local %i, remote %i)", (local, remote) => {
    // One path from the delay goes next door and back, the other stays in the CE; both take 39 cycles.
    const far = [op("move.i32", [WIRE], to(0, remote))];
    const near = [
      sink(),
      sink(),
      op("mul.i32", [WIRE, word(1)], to(0, 3)),
      op("mul.i32", [WIRE, word(1)], to(0, local)),
    ];
    const { at } = runHyperOp(hyperOp([[...near, delay(to(1, 0), to(0, 2))], far], [0, 1]), {
      set: { ...ROW, "stages.integerMultiply": 1, "stages.integerDivide": 30 },
    });
    // Remote: (30 + 4) + (1 + 4) = 39. Local: (30 + 2 + 1) + (1 + 2) + (1 + 2) = 39.
    expect([at(0, 0), at(0, 1)]).toEqual([at(0, 4) + 39, at(0, 4) + 40]);
  });
});

describe("rule 2", () => {
  test("a CE sends one packet a cycle", () => {
    const { at } = runHyperOp(hyperOp([[delay(to(1, 0), to(2, 0))], [sink()], [sink()]], [2, 1, 3]), { set: ROW });
    expect([at(1, 0), at(2, 0)]).toEqual([at(0, 0) + 12, at(0, 0) + 13]);
  });

  test("a CE receives one packet a cycle", () => {
    // Tiles 1 and 3 are made to launch in the same cycle, and both send to tile 2.
    const source = [delay(to(1, 0), to(2, 0))];
    const parts = [source, [op("mul.i32", [WIRE, word(1)], to(3, 0, 0))], [op("move.i32", [WIRE], to(3, 0, 1))]];
    const lone = [op("add.i32", [WIRE, WIRE])];
    const { at } = runHyperOp(hyperOp([...parts, lone], [0, 1, 3, 2]), {
      set: { ...ROW, "stages.integerMultiply": 6, "stages.integerDivide": 30 },
    });
    // Both packets reach tile 2 together: 6 + 4 after the product's launch, 1 + 4 after the move's.
    expect(at(1, 0) + 10).toBe(at(2, 0) + 5);
    expect(at(3, 0)).toBe(at(1, 0) + 10 + 1);
  });
});

describe("rule 3", () => {
  const cases = [0, 1, 2, 3].flatMap((hops) => [8, 30].flatMap((m) => [2, 5].map((hop) => [hops, m + 30, hop])));
  test.each(cases)("%i hops after %i stages at %i cycles a hop", (hops, m, hop) => {
    const parts = hops === 0 ? [[delay(to(0, 1)), sink()]] : [[delay(to(1, 0))], [sink()]];
    const { at } = runHyperOp(hyperOp(parts, hops === 0 ? [0] : [0, hops]), {
      set: { ...ROW, "stages.integerDivide": m, "noc.hopCycles": hop },
    });
    expect(hops === 0 ? at(0, 1) : at(1, 0)).toBe(at(0, 0) + m + 2 + hop * hops);
  });

  test("the second word of a 64-bit value leaves a cycle later", () => {
    const parts = [[op("div.i64", [word(6n, "i64"), word(3n, "i64")], to(1, 0))], [op("move.i64", [WIRE])]];
    const { at } = runHyperOp(hyperOp(parts, [0, 1]), { set: ROW });
    expect(at(1, 0)).toBe(at(0, 0) + 8 + 4 + 1);
  });

  test("a false predicate takes its launch cycle and one stage", () => {
    const skipped = { ...delay(to(0, 2)), predicate: { feed: WIRE, when: false } };
    const { at } = runHyperOp(hyperOp([[delay(to(0, 1, 3)), skipped, sink()]], [0]), { set: ROW });
    expect([at(0, 1), at(0, 2)]).toEqual([at(0, 0) + 10, at(0, 0) + 13]);
  });
});

test("of two packets that want one link, one waits a cycle", () => {
  // Tile 0's packet for tile 2 reaches tile 1's router in the cycle that tile 1 sends to tile 3.
  const run = (stages) => {
    const parts = [
      [delay(to(1, 0), to(0, 1)), op("mul.i32", [WIRE, word(1)], to(2, 0))],
      [op("move.i32", [WIRE], to(3, 0))],
      [sink()],
      [sink()],
    ];
    const set = { ...ROW, "stages.integerDivide": 30, "stages.integer": 5, "stages.integerMultiply": stages };
    const { at } = runHyperOp(hyperOp(parts, [0, 1, 2, 3]), { set });
    return [at(2, 0) - at(0, 1) - (stages + 6), at(3, 0) - at(1, 0) - (5 + 6)];
  };
  expect(run(3)).toEqual([0, 0]);
  expect(run(4).toSorted()).toEqual([0, 1]);
  expect(run(5)).toEqual([0, 0]);
});

test("a three-instruction HyperOp, from launch to store", () => {
  const slots = [
    op("add.i32", [word(3), word(4)], to(0, 1)),
    op("mul.i32", [WIRE, word(6)], to(0, 2, 1)),
    op("store.i32", [word(DATA), WIRE]),
  ];
  const { at, counters, memory } = runHyperOp(hyperOp([slots], [0]), { set: ROW });
  expect(routesOf({ ...REDEFINE, ...ROW }).hops(8, 0)).toBe(1);
  // Match, select and bind take cycles 0 to 5. The launcher's seven packets leave in 6 to 12, and land two later.
  // The sum's third packet lands in 10, so it launches in 11; the product 1 + 2 later; the store 2 + 2 after that.
  expect([at(0, 0), at(0, 1), at(0, 2)]).toEqual([11, 14, 18]);
  // The store executes in 19, leaves in 20, reaches the access router in 22, and its bank takes 23 and 24.
  expect(counters.cycles).toEqual({ total: 25, configure: 11, execute: 14 });
  expect(memory.get("i32", DATA)).toBe(42);
  // Seven from the launcher, the store, its acknowledgement, and the CE's word that it is free.
  expect(counters.noc).toEqual({ packets: 10, hops: 10 });
  // Instructions land in 8, 11 and 13, so cycles 9, 10, 12 and 13 configure. The product is awaited in 15 to 17.
  expect(counters.ces[0]).toEqual({ idle: 9, configure: 4, launch: 3, operandWait: 3, networkWait: 2, ackWait: 4 });
});

test("a stall says who waits for whom", () => {
  const parts = [[op("move.i32", [WIRE], to(1, 0))], [op("move.i32", [WIRE], to(0, 0))]];
  const stall = thrownBy(() => runHyperOp(hyperOp(parts, [0, 1])));
  expect(stall).toBeInstanceOf(Stall);
  expect(stall.waits.map(({ text }) => text)).toEqual([
    "CE (0,0) slot 0 (move.i32) waits for operand 0 from CE (1,0) slot 0 (move.i32)",
    "CE (1,0) slot 0 (move.i32) waits for operand 0 from CE (0,0) slot 0 (move.i32)",
    "HyperOp 0 in entry 0 waits for its CEs to finish",
  ]);
});
