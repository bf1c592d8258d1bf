import { expect, test } from "vitest";
import { InputError, locate } from "../../compiler/diagnostic.ts";
import { checkImage } from "../../compiler/emit/check.ts";
import { readSource } from "../../tools/kernels.ts";
import { build, chainsOf, run, thrownBy } from "../support/run.ts";

const QRD = readSource("qrd");
const only = (names, at) => `[{ at: all, without: [${names}] }, { at: ${at}, with: [${names}] }]`;

/** The tiles that launched an instruction whose name matches. */
function launchers(file, options, op) {
  const tiles = new Set();
  const onLaunch = (_, tile, { code }) => op.test(code.name) && tiles.add(tile);
  const result = run(file, { ...options, onLaunch });
  expect(result.mismatch).toBeUndefined();
  return { ...result, tiles: [...tiles].sort((a, b) => a - b) };
}

const FLOATING = /^(?!move|load|store|select).*\.f32$/;

test.each(["auto", "generic"])("qrd launches floating point only on the eight tiles that have it: %s", (mapping) => {
  const set = { tiles: only("float", "[[0,0],[1,1],[2,2],[3,3],[4,4],[5,5],[6,6],[7,7]]") };
  const { tiles, image } = launchers(QRD, { mapping, set }, FLOATING);
  expect(tiles.length).toBeGreaterThan(1);
  expect(tiles.filter((tile) => tile % 9 !== 0)).toEqual([]);
  expect(chainsOf(image, /^gr\./).length > 0).toBe(mapping === "auto");
});

test("one tile generates all rotations, and the others still apply them", () => {
  const set = { tiles: only("givensGenerate, squareRoot", "[2, 0]") };
  expect(launchers(QRD, { set, effort: 0 }, /^gg\./).tiles).toEqual([2]);
  expect(launchers(QRD, { set, effort: 0 }, /^gr\./).tiles.length).toBeGreaterThan(1);
});

test("--ces takes tiles that can run the kernel", () => {
  expect(
    launchers(QRD, { ces: 2, effort: 0, arg: { n: 3 }, set: { tiles: only("float", "[4, 4]") } }, FLOATING).tiles,
  ).toEqual([36]);
});

test("a unit that no tile has is not used, and one that some have is used there", () => {
  const source = "void k(int a[32]) { for (int i = 0; i < 32; i++) a[i] = (a[i] ^ 5) + a[i]; }";
  const unit = { "units.mix.source": "int mix(int a) { return (a ^ 5) + a; }" };
  expect(launchers(source, { set: { ...unit, tiles: "[{ at: all, without: [mix] }]" } }, /^mix/).tiles).toEqual([]);
  expect(launchers(source, { set: { ...unit, tiles: only("mix", "[3, 1]") } }, /^mix/).tiles).toEqual([11]);
});

test.each(["auto", "generic"])("no part has more than its own tile's slots and scratchpad: %s", (mapping) => {
  const set = { rows: 2, cols: 4, tiles: "[{ at: north, slots: 2, scratchpadWords: 0 }]" };
  const { image, mismatch } = run(QRD, { mapping, effort: 0, arg: { n: 4 }, set });
  expect(mismatch).toBeUndefined();
  for (const { parts, chain, placements } of image.program.hyperOps) {
    const sizes = chain?.parts.map(({ slots }) => slots.length) ?? parts.map(({ length }) => length);
    for (const tiles of placements) expect(sizes.filter((size, part) => tiles[part] < 4 && size > 2)).toEqual([]);
  }
});

test("without floating point qrd is refused, with the operation and its line", () => {
  const error = thrownBy(() => build(QRD, { set: { tiles: "[{ at: all, without: [float] }]" } }));
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(/^no tile of this architecture can run '\w+\.f32'/);
  expect(QRD.text.split("\n")[locate(error.place).line - 1]).toContain("!= 0");
});

test("the checker refuses an image on tiles that lack what it needs", () => {
  const { image } = build(QRD, { effort: 0, arg: { n: 3 } });
  const on = (exception) => () =>
    checkImage({ ...image, architecture: { ...image.architecture, tiles: [{ at: "all", ...exception }] } });
  expect(on({ without: ["memory"] })).toThrow(/needs 'memory' of the CE at/);
  expect(on({ slots: 1 })).toThrow(/more than the 1 slots/);
  expect(on({ scratchpadWords: 0 })).toThrow(/words of scratchpad/);
});

test.each([
  ["[{ at: all, without: [flaot] }]", "names 'flaot', which is none of float"],
  ["[{ at: all, without: [integer] }]", "which every tile has"],
  ["[{ at: [[8, 0]], slots: 4 }]", "names the tile (8,0)"],
  ["[{ at: all, slots: 0 }]", "'tiles.0.slots' must be a whole number"],
  ["[{ at: all, lacks: [float] }]", "must have 'at'"],
  ["float", "must be a list"],
])("tiles=%s is refused", (tiles, message) => {
  expect(() => build(QRD, { set: { tiles } })).toThrow(message);
});

test("small chains that take turns in a loop keep to tiles of their own", () => {
  const text = `void f(float x[12], const int z[64]) {
    for (int t = 0; t < 63 && z[t] != -1; t++) {
      for (int i = 1; i < 12; i++) x[i] += x[i - 1];
      if (z[t + 1] & 1) for (int i = 10; i >= 0; i--) x[i] -= x[i + 1] / 2;
    }
  }`;
  const { image, mismatch } = run(text, { mapping: "systolic", effort: 0, in: { x: "zeros" } });
  expect(mismatch).toBeUndefined();
  const placed = image.program.hyperOps.flatMap(({ chain, placements }) => (chain ? [placements[0]] : []));
  expect(placed.length).toBeGreaterThan(1);
  expect(new Set(placed.flat()).size).toBe(placed.flat().length);
});
