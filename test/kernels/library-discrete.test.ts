import { describe, expect, test } from "vitest";
import { Random } from "../../compiler/random.ts";
import { kernelRunner } from "../support/library.ts";
import { expectClose, matrix, randomMatrix } from "../support/matrices.ts";

const runOn = kernelRunner();

describe("ntt_mul", () => {
  test("gives 171 x 205 = 35055", () => {
    const { product } = runOn("ntt_mul", { a: [11, 10], b: [13, 12] }, { arg: { bits: 4 } }).values;
    expect(product).toEqual([0xf, 0xe, 0x8, 0x8]);
  });

  // The sizes of Mehlhorn and Preparata's multiplier with 64 and 256 bits in the product, and the widest with four points.
  test.each([
    [4, 8, "random"],
    [8, 16, "random"],
    [2, 16, "all ones"],
  ])("equals BigInt at %i digits of %i bits, %s", (digits, bits, kind) => {
    const random = new Random(digits);
    const [a, b] = matrix(2, digits, () => (kind === "random" ? random.below(2 ** bits) : 2 ** bits - 1));
    const number = (row) => row.reduceRight((high, digit) => (high << BigInt(bits)) + BigInt(digit), 0n);
    expect(number(runOn("ntt_mul", { a, b }, { arg: { bits } }).values.product)).toBe(number(a) * number(b));
  });
});

test.each([
  ["a path that needs all three passes", [0, 2, 1, 4, 3]],
  ["a path into a cycle", [2, 0, 4, 1, 3, 4]],
])("closure equals a search of %s", (_, walk) => {
  const n = Math.max(...walk) + 1;
  const edges = matrix(n, n, (i, j) => 7 * walk.some((node, step) => node === i && walk[step + 1] === j));
  const reach = edges.map((_, start) => {
    const found = new Set([start]);
    for (const node of found) for (const [next, edge] of edges[node].entries()) if (edge) found.add(next);
    return edges.map((_, node) => Number(found.has(node)));
  });
  expect(runOn("closure", { edges }).values.reach).toEqual(reach);
});

test("conv2d equals the direct sum", () => {
  const [image, weights] = [randomMatrix(5, 7, 1), randomMatrix(3, 3, 2)];
  const at = (y, x) => weights.flatMap((row, i) => row.map((w, j) => w * image[y + i][x + j])).reduce((a, b) => a + b);
  expectClose(runOn("conv2d", { image, weights }).values.out, matrix(3, 5, at), 1e-15);
});

test("motion finds the shift that was planted in each block, through noise", () => {
  const random = new Random(1);
  const previous = matrix(5, 8, () => random.below(256));
  const current = matrix(5, 8, (y, x) => ((x < 4 ? previous[y + 1]?.[x - 1] : previous[y]?.[x + 1]) ?? 0) + (x % 2));
  const { values } = runOn("motion", { previous, current }, { arg: { block: 3, radius: 1 } });
  expect(values).toEqual({ dy: [[1, 0]], dx: [[-1, 1]], cost: [[6, 3]] });
});
