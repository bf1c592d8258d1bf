import { expect, test } from "vitest";
import { readSource } from "../../tools/kernels.ts";
import { chainsOf, run } from "../support/run.ts";

function beside(text) {
  const file = { name: "kernel.c", text };
  const [mapped, generic] = ["auto", "generic"].map((mapping) => run(file, { mapping }));
  expect(mapped.mismatch).toBeUndefined();
  return {
    speedup: generic.cycles / mapped.cycles,
    reasons: mapped.image.nests.map(({ reason }) => reason).join("\n"),
  };
}

test("the rows before and after a pivot row are lanes", () => {
  const { speedup, reasons } = beside(`
    void shortest(int d[24][24]) {
      for (int k = 0; k < 24; k++)
        for (int i = 0; i < 24; i++)
          for (int j = 0; j < 24; j++)
            d[i][j] = d[i][j] < d[i][k] + d[k][j] ? d[i][j] : d[i][k] + d[k][j];
    }`);
  expect(reasons).toMatch(/\d\d? lanes/);
  expect(speedup).toBeGreaterThan(10);
});

test("a table whose entries need whole rows and columns is filled by wavefronts", () => {
  const { speedup, reasons } = beside(`
    void chains(const int w[32], int cost[32][32]) {
      for (int i = 31; i >= 0; i--)
        for (int j = i + 1; j < 32; j++) {
          cost[i][j] += w[i] * w[j];
          for (int k = i; k < j; k++)
            cost[i][j] = cost[i][j] < cost[i][k] + cost[k + 1][j] ? cost[i][j] : cost[i][k] + cost[k + 1][j];
        }
    }`);
  expect(reasons).toMatch(/lanes on \d+ CEs in \d+ waves, with k as time/);
  expect(speedup).toBeGreaterThan(10);
});

test("a nest is not described for only one iteration of the loop around it", () => {
  const { cycles, mismatch } = run(readSource("svd_jacobi"), {});
  expect(mismatch).toBeUndefined();
  expect(cycles).toBeLessThan(run(readSource("svd_jacobi"), { mapping: "generic" }).cycles / 2);
});

test("long bands take every tile, and those of one chain run one after another", () => {
  const order = [];
  const { image, mismatch } = run(readSource("matmul"), {
    arg: { n: 64 },
    set: { rows: 4, cols: 4 },
    onChain: (_, hyperOp) => order.push(hyperOp),
  });
  expect(mismatch).toBeUndefined();
  expect(Math.max(...chainsOf(image).map(({ parts }) => parts.length))).toBe(16);
  expect(order.length).toBeGreaterThan(8);
  expect(order.filter((hyperOp, at) => hyperOp !== order[at - 1])).toEqual([...new Set(order)]);
});
