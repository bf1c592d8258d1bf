import { join } from "node:path";
import { expect, test } from "vitest";
import { saveImage } from "../../compiler/image-file.ts";
import { InOrder } from "../../tools/baseline/inorder.ts";
import { readSource } from "../../tools/kernels.ts";
import { mappingOf } from "../../tools/report/figures.ts";
import { openJob } from "../../tools/run/job.ts";
import { runJob } from "../../tools/run/run-job.ts";
import { build, run, SAMPLES } from "../support/run.ts";

const HEAT = `void heat(int n, float a[n][n], float b[n][n]) {
  for (int t = 0; t < n / 8; t++) {
    for (int i = 1; i < n - 1; i++) for (int j = 1; j < n - 1; j++)
      b[i][j] = 0.25f * (a[i - 1][j] + a[i + 1][j] + a[i][j - 1] + a[i][j + 1]);
    for (int i = 1; i < n - 1; i++) for (int j = 1; j < n - 1; j++)
      a[i][j] = 0.25f * (b[i - 1][j] + b[i + 1][j] + b[i][j - 1] + b[i][j + 1]);
  }
}`;
const AXPY = `#pragma fabric a=2
void axpy(int n, float a, const float x[n], float y[n]) { for (int i = 0; i < n; i++) y[i] += a * x[i]; }`;

test.each([
  ...["matmul", "conv2d", "qrd", "faddeev"].map((name) => [name, readSource(name)]),
  ["a stencil in a time loop", HEAT],
])("the image of %s does not grow with n", (_, file) => {
  const [small, large] = [128, 1024].map((n) => {
    const { image, warnings } = build(file, { arg: { n } });
    expect(mappingOf(image)).not.toBe("generic");
    expect(warnings).toEqual([]);
    expect(image.program.hyperOps.length).toBeLessThan(32);
    return Buffer.byteLength(saveImage(image));
  });
  expect(Math.max(small, large)).toBeLessThan(1e6);
  // The sizes get tiles of different shapes, and a tile that may be ragged has conditions on its cells.
  expect(large).toBeLessThanOrEqual(2 * small);
});

test.each([
  ["a map", AXPY, [0, 1, 7, 5000]],
  ["a matrix product", readSource("matmul"), [0, 1, 7, 64]],
])(
  "one image of %s runs at every size, and the largest within 1.25 times a specialised one's cycles",
  (_, file, sizes) => {
    const arg = { n: sizes.at(-1) };
    const image = { name: "image.json", text: saveImage(build(file, { dynamic: ["n"], arg }).image) };
    const runs = sizes.map((n) => run(image, { arg: { n } }));
    expect(runs.map(({ mismatch }) => mismatch)).toEqual(sizes.map(() => undefined));
    const specialised = run(file, { arg });
    expect(runs.at(-1).values).toEqual(specialised.values);
    expect(runs.at(-1).cycles).toBeLessThanOrEqual(1.25 * specialised.cycles);
  },
);

test.each([
  ["sizes-in-struct.c", 10],
  ["trellis.c", 8],
  ["many-lengths.c", 5],
])("%s, whose loops hang on values known only as it runs, is %i times as fast as the in-order core", (name, times) => {
  const core = new InOrder();
  const job = openJob([readSource(join(SAMPLES, "irregular", name))]);
  const { mismatch, counters } = runJob(job, { maxCycles: 5e6, onTrial: core.onTrial });
  expect(mismatch).toBeUndefined();
  expect(core.result.cycles / counters.cycles.total).toBeGreaterThanOrEqual(times);
});
