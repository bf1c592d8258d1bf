import type { Architecture } from "./schema.ts";

/** Every default cost, in one table. */
export const REDEFINE_BASE: Architecture = {
  rows: 8,
  cols: 8,
  clockMHz: 50,
  ce: { slots: 16, operandDepth: 1 },
  stages: {
    integer: 1,
    integerMultiply: 2,
    integerDivide: 8,
    floatAdd: 2,
    floatMultiply: 2,
    floatDivide: 2,
    floatCompare: 2,
    floatConvert: 2,
    squareRoot: 6,
    math: 20,
  },
  noc: { hopCycles: 2, fifoDepth: 4 },
  memory: { banks: 8, latency: 2 },
  support: { entries: 16, tokens: 64, matchCycles: 2, selectCycles: 2, bindCycles: 2, launchWidth: 5 },
};

export interface Preset {
  summary: string;
  architecture: Architecture;
}

export const DEFAULT_PRESET = "redefine-base";

export const PRESETS: ReadonlyMap<string, Preset> = new Map([
  [
    "redefine-base",
    {
      summary: "The machine of the thesis's chapter 3: no persistent HyperOps, scratchpads, streams or custom units",
      architecture: REDEFINE_BASE,
    },
  ],
]);
