import { EXTENSION_DEFAULTS, NO_EXTENSIONS } from "./keys/extensions.ts";
import { MEMORY_DEFAULTS } from "./keys/memory.ts";
import { NETWORK_DEFAULTS } from "./keys/network.ts";
import { PROCESSOR_DEFAULTS } from "./keys/processors.ts";
import { STAGE_DEFAULTS } from "./keys/stages.ts";
import { TILE_DEFAULTS } from "./keys/tiles.ts";
import type { PRESET_NAMES } from "./preset-names.ts";
import type { Architecture } from "./schema.ts";

/** Every default cost. */
export const REDEFINE: Architecture = {
  rows: 8,
  cols: 8,
  clockMHz: 50,
  ...NETWORK_DEFAULTS,
  ce: { slots: 16, operandDepth: 1, counterBits: 16, scratchpadWords: 256, scratchpadReads: 3, rotationUnit: true },
  ...TILE_DEFAULTS,
  ...EXTENSION_DEFAULTS,
  ...STAGE_DEFAULTS,
  ...MEMORY_DEFAULTS,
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
  ...PROCESSOR_DEFAULTS,
  technology: {},
  units: {},
};

export const REDEFINE_BASE: Architecture = { ...REDEFINE, extensions: NO_EXTENSIONS };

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

export const PRESETS: ReadonlyMap<string, Preset> = new Map<(typeof PRESET_NAMES)[number], Preset>([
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
        "Not the thesis's machine: its 64 CEs and its latencies, with the buffers and extensions that were found worth their cost",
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
        {
          key: "extensions.indexedAccess",
          buys: "a subscript from data takes no instructions, so lanes are smaller and their recurrences shorter",
          costs: "a shifter and an adder in each CE, and 37 bits in each slot",
        },
        {
          key: "extensions.bankUpdates",
          buys: "lanes count into one shared array, with no copies to clear and merge",
          costs: "an ALU at each bank, which an update holds for two accesses",
        },
      ],
      architecture: {
        ...REDEFINE,
        ce: { ...REDEFINE.ce, slots: 32, operandDepth: 2 },
        support: { ...REDEFINE.support, launchWidth: 12 },
        extensions: { ...REDEFINE.extensions, indexedAccess: true, bankUpdates: true },
      },
    },
  ],
]);
