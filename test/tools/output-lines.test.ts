import fc from "fast-check";
import { expect, test } from "vitest";
import { outputLines } from "../../tools/report/outputs.ts";

const array = (name, shape, at = (index) => index, element = "i32") => ({ name, shape, element, at });
const HINT = "; use --out NAME=FILE or --json";

test("a long vector wraps", () => {
  expect(outputLines([array("x", [11])], 3, 20)).toEqual(["x  0  1  2  3   4  5", "   6  7  8  9  10"]);
});

test("a small output is shown whole, and the large ones share the rest", () => {
  expect(outputLines([array("L", [9, 2]), array("U", [2, 9]), array("d", [1], () => 0.1, "f64")], 6, 16)).toEqual([
    "L  0  1",
    "   2  3  …",
    "U  0   1   2  …",
    "   9  10  11  …",
    "d  0.1",
    `more in   L (9x2), U (2x9)${HINT}`,
  ]);
});

test("any outputs keep to their room, and the hint comes exactly when a value is missing", () => {
  const shapes = fc.array(fc.array(fc.integer({ min: 0, max: 14 }), { maxLength: 3 }), { maxLength: 8 });
  const holds = (list, room) => {
    const lines = outputLines(
      list.map((shape) => array("A", shape, (index) => Math.fround(1 / (index + 3)), "f32")),
      room,
      80,
    );
    expect(lines.length).toBeLessThanOrEqual(room);
    expect(lines.filter(({ length }) => length > 80)).toEqual([]);
    const count = list.reduce((sum, shape) => sum + shape.reduce((a, b) => a * b, 1), 0);
    expect(lines.join().includes(HINT)).toBe((lines.join().match(/0\.\d+/g) ?? []).length < count);
  };
  fc.assert(fc.property(shapes, fc.integer({ min: 2, max: 9 }), holds), { seed: 1, numRuns: 100 });
});
