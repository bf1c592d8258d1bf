import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { noShared, scratch, shared } from "../support/run.ts";

const { fabric, path } = scratch();

/** From NIST's Statistical Reference Datasets. */
const COEFFICIENTS = [
  -3482258.63459582, 15.0618722713733, -0.035819179292591, -2.02022980381683, -1.03322686717359, -0.0511041056535807,
  1829.15146461355,
];
const RESIDUAL_DEVIATION = 304.854073561965;

test.skipIf(noShared)("qrd in doubles gives Longley's certified coefficients to 10 digits", () => {
  const { status, stdout } = fabric(
    "run",
    "qrd",
    "-DREAL=double",
    "--in",
    `A=${shared("longley.csv")}`,
    "--out",
    "R=r.json",
  );
  expect(status).toBe(0);
  expect(stdout).toContain("qrd(m=16, n=8)");
  // The response is A's last column, so R's last column is the right-hand side, and its corner is the residual.
  const R = JSON.parse(readFileSync(path("r.json"), "utf8"));
  const x = [];
  for (let i = 6; i >= 0; i--) {
    let rest = R[i][7];
    for (let j = i + 1; j < 7; j++) rest -= R[i][j] * x[j];
    x[i] = rest / R[i][i];
  }
  for (const [i, certified] of COEFFICIENTS.entries()) expect(Math.abs(x[i] / certified - 1)).toBeLessThan(1e-10);
  expect(Math.abs(R[7][7] / Math.sqrt(16 - 7) / RESIDUAL_DEVIATION - 1)).toBeLessThan(1e-10);
});
