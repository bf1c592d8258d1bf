import { describe, expect, test } from "vitest";
import { Random } from "../../compiler/random.ts";
import { kernelRunner, realForm, rows, sharedMatrix } from "../support/library.ts";
import { expectClose, matrix, randomMatrix, solve, times, transpose } from "../support/matrices.ts";
import { noShared } from "../support/run.ts";

const runOn = kernelRunner();

/** By the normal equations. The last column is the target, and each row is first multiplied by `scale` of its age. */
function fit(samples, scale = () => 1) {
  const scaled = samples.map((row, t) => row.map((x) => x * scale(samples.length - 1 - t)));
  const [X, y] = [scaled.map((row) => row.slice(0, -1)), scaled.map((row) => row.slice(-1))];
  return solve(times(transpose(X), X), times(transpose(X), y)).flat();
}

const residual = (row, w) => w.reduce((sum, x, j) => sum + x * row[j], -row.at(-1));

const [P, BETA] = [3, 0.9];
const samples = randomMatrix(14, P + 1, 1);
const forgetting = { arg: { beta: BETA } };
/** The first P samples are fitted exactly. */
const residuals = samples.map((row, t) =>
  t < P
    ? 0
    : residual(
        row,
        fit(samples.slice(0, t + 1), (age) => BETA ** age),
      ),
);

describe("rls", () => {
  test("gives the residuals of direct least squares at each sample, and its frozen weights", () => {
    const { e, w } = runOn("rls", { samples }, forgetting).values;
    expectClose(e, residuals, 1e-12);
    expectClose(
      w,
      fit(samples, (age) => BETA ** age),
      1e-12,
    );
  });

  test.skipIf(noShared)("gives NIST's certified intercept and last coefficient for Longley's data", () => {
    const { w } = runOn("rls", { samples: sharedMatrix("longley.csv") }).values;
    expectClose([w[0] / -3482258.63459582, w[6] / 1829.15146461355], [1, 1], 1e-10);
  });
});

describe("rls_householder", () => {
  test("gives the residuals of rls when k = 1", () => {
    expectClose(runOn("rls_householder", { samples }, { arg: { beta: BETA, k: 1 } }).values.e, residuals, 1e-12);
  });

  test("gives those of the fit to the end of each block, the last of which may be short", () => {
    const k = 4;
    const expected = samples.map((row, t) => {
      const block = Math.floor(t / k);
      const seen = samples.slice(0, k * (block + 1));
      return residual(
        row,
        fit(seen, (age) => BETA ** (block - Math.floor((seen.length - 1 - age) / k))),
      );
    });
    expectClose(runOn("rls_householder", { samples }, { arg: { beta: BETA, k } }).values.e, expected, 1e-12);
  });
});

describe("rls_rootfree", () => {
  test("gives the residuals of rls", () => {
    expectClose(runOn("rls_rootfree", { samples }, forgetting).values.e, residuals, 1e-12);
  });

  test("does so in single precision too, where it would overflow without its scaling", () => {
    const large = samples.map((row) => row.map((x) => 1024 * x));
    const { e } = runOn("rls_rootfree", { samples: large }, { ...forgetting, defines: [] }).values;
    expectClose(
      e,
      residuals.map((x) => 1024 * x),
      1e-4,
    );
  });
});

describe("rls_window", () => {
  test("gives the worked example", () => {
    const { values } = runOn("rls_window", { samples: rows("1 0 1; 1 1 3; 1 2 4; 1 3 8") }, { arg: { window: 3 } });
    expectClose([values.added[3], values.removed[3], values.w], [-0.7, -1, 0, 2.5], 1e-13);
  });

  test("equals a direct fit to each window", () => {
    const window = 7;
    const { added, removed, w } = runOn("rls_window", { samples }, { arg: { window } }).values;
    const upTo = (t, length) => fit(samples.slice(Math.max(0, t + 1 - length), t + 1));
    expectClose(
      added,
      samples.map((row, t) => (t < P ? 0 : residual(row, upTo(t, window + 1)))),
      1e-11,
    );
    expectClose(
      removed,
      samples.map((_, t) => (t < window ? 0 : residual(samples[t - window], upTo(t, window)))),
      1e-11,
    );
    expectClose(w, upTo(13, window), 1e-11);
  });
});

test("mvdr gives the closed-form weights, and their output at each snapshot", () => {
  const [snapshots, looks] = [randomMatrix(8, 2 * P, 2), randomMatrix(2, 2 * P, 3)];
  // w = M^-1 c* / (c M^-1 c*), in real form, where transposing also conjugates.
  const weights = (last, look) => {
    const X = realForm(matrix(last + 1, 2 * P, (t, j) => BETA ** (last - t) * snapshots[t][j]));
    const direction = solve(times(transpose(X), X), transpose(realForm([look])));
    const [[gain]] = times([look], direction);
    return direction.map((row) => row.map((x) => x / gain));
  };
  const { w, e } = runOn("mvdr", { samples: snapshots, looks }, forgetting).values;
  expectClose(
    w,
    looks.map((look) => weights(7, look).filter((_, i) => i % 2 === 0)),
    1e-12,
  );
  expectClose(
    e,
    snapshots.map((x, t) => looks.map((look) => (t < P ? [0, 0] : times([x], weights(t, look))))),
    1e-12,
  );
});

describe("doppler", () => {
  test("puts the roots of its polynomial at two tones", () => {
    const [low, high] = [0.1, 0.2];
    const random = new Random(1);
    const tone = (frequency, t) => Math.cos(2 * Math.PI * frequency * t + 1);
    const x = Array.from({ length: 200 }, (_, t) => tone(low, t) + tone(high, t) + 0.001 * (random.fraction() - 0.5));
    const { a } = runOn("doppler", { x }, { arg: { bins: 8 } }).values;
    const [u, v] = [low, high].map((frequency) => -2 * Math.cos(2 * Math.PI * frequency));
    expectClose(a, [u + v, 2 + u * v, u + v, 1], 1e-4);
  });

  test("finds the mean frequency and the bandwidth of Bellis's Gaussian spectrum", () => {
    const { estimate } = runOn("doppler", {}, { arg: { n: 512 } }).values;
    expect(Math.abs(estimate[0] * 6.4 - 1)).toBeLessThan(0.02);
    expect(Math.abs(estimate[1] * 64 - 1)).toBeLessThan(0.15);
  });
});

describe("unmix", () => {
  const spectra = rows("1 0 0 1; 1 1 0 3; 0 1 1 5; 0 0 1 3");
  const after = (iterations, lambda = 1 / 8) => runOn("unmix", { spectra }, { arg: { iterations, lambda } }).values.c;

  test("gives the worked iterates, of which the 171st is the first within 1e-6", () => {
    expect([after(1), after(2)]).toEqual(rows("0.5 1 1; 0.75 1.5625 1.625"));
    const isNear = (c) => c.every((x, i) => Math.abs(x - (i + 1)) < 1e-6);
    expect([isNear(after(170)), isNear(after(171))]).toEqual([false, true]);
  });

  test("takes its step from the trace, where it is given none", () => {
    expectClose(after(1, 0), [4 / 6, 8 / 6, 8 / 6], 1e-15);
  });
});
