import { expect, test } from "vitest";
import { readSource } from "../../tools/kernels.ts";
import { diagnose } from "../../tools/report/diagnosis.ts";
import { run } from "../support/run.ts";

const kernel = (parameters, body) => `#include <math.h>\nvoid f(${parameters}) {\n${body}\n}`;
const PRODUCT = kernel(
  "const float A[200][4], const float B[4][4], float C[200][4]",
  "for (int i = 0; i < 200; i++) for (int j = 0; j < 4; j++) {\nfloat s = 0; for (int k = 0; k < 4; k++) s += A[i][k] * B[k][j]; C[i][j] = s; }",
);

/** The options, with the advice taken. */
function advised(options, advice) {
  const next = { ...options, set: { ...options.set } };
  for (let at = 0; at < advice.length; at += 2) {
    const [key, value] = advice[at + 1].split("=");
    if (advice[at] === "--set") next.set[key] = value;
    else next[advice[at].slice(2)] = advice[at] === "--ces" ? Number(key) : key;
  }
  return next;
}

test.each([
  [
    "recurrence",
    4,
    kernel("float x[1], float y[300]", "float v = x[0]; for (int i = 0; i < 300; i++)\ny[i] = v = cosf(v);"),
    {},
  ],
  [
    "launches",
    4,
    kernel("float y[16]", "for (int i = 0; i < 300; i++) for (int j = 0; j < 16; j++)\ny[j] *= 0.5f;"),
    { ces: 1 },
  ],
  [
    "memory",
    4,
    kernel(
      "const float A[200][32], float y[32]",
      "for (int i = 0; i < 200; i++) for (int j = 0; j < 32; j++)\ny[j] += A[i][j];",
    ),
    { set: { "memory.banks": 1 } },
  ],
  [
    "link",
    4,
    kernel(
      "const float A[200][32], float y[32]",
      "for (int i = 0; i < 200; i++) for (int j = 0; j < 32; j++)\ny[j] += A[i][j];",
    ),
    { set: { rows: 1, cols: 4 } },
  ],
  [
    "configuration",
    4,
    kernel(
      "const float x[3], float y[400]",
      "for (int i = 0; i < 3; i++) for (int j = 0; j < 400; j++)\ny[j] = y[j] * 0.5f + 1;",
    ),
    { set: { "support.launchWidth": 1 }, project: [1, 0] },
  ],
  [
    "acknowledgements",
    37,
    readSource("qrd"),
    { arg: { m: 300, n: 12 }, set: { "stages.givensGenerate": 2 }, block: 2 },
  ],
  ["recurrence", 4, PRODUCT, { mapping: "generic" }],
  [
    "ces",
    4,
    kernel("float y[99]", "for (int i = 0; i < 99; i++)\ny[i] = cosf(cosf(cosf(cosf(y[i]))));"),
    { mapping: "generic", ces: 1 },
  ],
])("case %#: the limit is %s, at line %i, and the advice helps", (limit, line, file, given) => {
  const options = { effort: 0, ...given };
  const before = run(file, options);
  const diagnosis = diagnose(before);
  expect(diagnosis.limit).toBe(limit);
  expect(diagnosis.line).toBe(line);
  expect(run(file, advised(options, diagnosis.advice)).cycles).toBeLessThan(0.9 * before.cycles);
});
