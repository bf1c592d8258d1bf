import { describe, expect, test } from "vitest";
import { loadImage, saveImage } from "../../compiler/image-file.ts";
import { execute } from "../../tools/run/execute.ts";
import { differenceFromGcc, noGcc } from "../support/gcc.ts";
import { run, SAMPLE_KERNELS, sample } from "../support/run.ts";

const FABRICS = {
  default: {},
  "1x1": { rows: 1, cols: 1 },
  "generic-only": { "extensions.persistence": false },
  "2x3 with one slot, two entries and no token store": {
    rows: 2,
    cols: 3,
    "ce.slots": 1,
    "noc.fifoDepth": 1,
    "support.entries": 2,
    "support.tokens": 0,
  },
};

describe.each(SAMPLE_KERNELS)("%s", (name) => {
  test.for(Object.keys(FABRICS))("equals the interpreter and gcc on the %s fabric", (fabric, { skip }) => {
    const result = run(sample(name), { set: FABRICS[fabric], effort: Number(fabric === "default") });
    expect(result.mismatch).toBeUndefined();
    expect(result.warnings).toEqual([]);
    skip(noGcc);
    expect(differenceFromGcc(sample(name), result, result.start)).toBeUndefined();
  });

  test("runs alike from a saved image", () => {
    const { image, start, counters } = run(sample(name), { effort: 0 });
    const again = execute(loadImage({ name, text: saveImage(image) }), start, { maxCycles: 1e7 });
    expect(again.mismatch).toBeUndefined();
    expect(again.counters).toEqual(counters);
  });
});

test("the long body has 2,000 operations", () => {
  const { hyperOps } = run(sample("long-body"), { arch: "redefine-base" }).image.program;
  const operations = hyperOps.flatMap(({ parts }) => parts.flat()).filter(({ op }) => !/^(move|join)/.test(op));
  expect(operations.length).toBeGreaterThanOrEqual(2000);
});
