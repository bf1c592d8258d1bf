import type { Architecture } from "./schema.ts";

function extensions(on: boolean): Architecture["extensions"] {
  return { persistence: on, modes: on, chaining: on, scratchpad: on, streams: on, multiplyAdd: on, givens: on };
}

/** Every default cost, in one table. */
export const REDEFINE: Architecture = {
  rows: 8,
  cols: 8,
  clockMHz: 50,
  ce: { slots: 16, operandDepth: 1, counterBits: 16, scratchpadWords: 256, scratchpadReads: 3, rotationUnit: true },
  extensions: extensions(true),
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
    multiplyAdd: 2,
    givensGenerate: 8,
    givensRotate: 4,
  },
  noc: { hopCycles: 2, fifoDepth: 4 },
  memory: { banks: 8, latency: 2 },
  streams: { contexts: 256, dimensions: 4 },
  support: {
    entries: 16,
    tokens: 64,
    matchCycles: 2,
    selectCycles: 2,
    bindCycles: 2,
    launchWidth: 5,
    configurationWords: 65_536,
  },
  core: {
    registers: 32,
    loadCycles: 2,
    takenCycles: 0,
    mispredictCycles: 3,
    cacheBytes: 32_768,
    cacheWays: 4,
    lineBytes: 64,
    busCycles: 2,
  },
  units: {},
};

/** An architecture that was saved before it had the keys of the finite parts gets their defaults. It has yet to be checked. */
export function withFiniteParts<T extends { support?: object }>(saved: T): T {
  const { configurationWords } = REDEFINE.support;
  return { streams: REDEFINE.streams, ...saved, support: { configurationWords, ...saved.support } };
}

export const REDEFINE_BASE: Architecture = { ...REDEFINE, extensions: extensions(false) };

/** One way in which a preset departs from the thesis's machine. */
export interface Change {
  key: string;
  buys: string;
  costs: string;
}

export interface Preset {
  summary: string;
  changes?: Change[];
  architecture: Architecture;
}

export const DEFAULT_PRESET = "redefine";

export const PRESETS: ReadonlyMap<string, Preset> = new Map([
  ["redefine", { summary: "The thesis's machine, with the extensions for linear algebra", architecture: REDEFINE }],
  [
    "redefine-base",
    {
      summary: "The machine of the thesis's chapter 3: no persistent HyperOps, scratchpads, streams or custom units",
      architecture: REDEFINE_BASE,
    },
  ],
  [
    "redefine-qrd",
    {
      summary: "The thesis's final design for QRD: rotations on a multiply-add unit of 20 stages",
      architecture: {
        ...REDEFINE,
        clockMHz: 312.5,
        ce: { ...REDEFINE.ce, rotationUnit: false },
        stages: { ...REDEFINE.stages, multiplyAdd: 20 },
      },
    },
  ],
  [
    "tuned",
    {
      summary:
        "Not the thesis's machine: its 64 CEs and its latencies, with the buffers that sweeps found worth their cost",
      changes: [
        {
          key: "ce.slots",
          buys: "an array too large for the fabric runs in fewer bands: up to a quarter fewer cycles, and none if it fitted",
          costs:
            "twice the instruction and operand store in each CE, and a wider choice for Launch to make in one cycle",
        },
        {
          key: "ce.operandDepth",
          buys: "a producer sends its next row before the last is acknowledged: about a quarter fewer cycles in table 5.1",
          costs: "a second word for each operand, 384 bytes a CE at 32 slots. A third and a fourth gain nothing",
        },
        {
          key: "support.launchWidth",
          buys: "all twelve access routers configure at once: up to a tenth fewer cycles for a short run on many CEs",
          costs: "twelve banks of the metadata store in place of five, and their crossbar",
        },
      ],
      architecture: {
        ...REDEFINE,
        ce: { ...REDEFINE.ce, slots: 32, operandDepth: 2 },
        support: { ...REDEFINE.support, launchWidth: 12 },
      },
    },
  ],
]);
