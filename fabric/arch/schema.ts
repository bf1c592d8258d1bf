import * as z from "zod/mini";
import { EXTENSION_KEYS, EXTENSION_RULES } from "./keys/extensions.ts";
import { count, cycles, DESCRIPTIONS, flag, type Rule } from "./keys/kinds.ts";
import { MEMORY_KEYS, MEMORY_RULES } from "./keys/memory.ts";
import { NETWORK_KEYS } from "./keys/network.ts";
import { PROCESSOR_KEYS, PROCESSOR_RULES } from "./keys/processors.ts";
import { STAGE_KEYS } from "./keys/stages.ts";
import { TILE_KEYS } from "./keys/tiles.ts";
import { networkProblem } from "./links.ts";
import { coefficientSchema } from "./technology/coefficient.ts";
import { isCoefficient } from "./technology/technology.ts";
import { tilesProblem } from "./tiles.ts";

export const ARCHITECTURE_VERSION = 1;

/** The most entries that a wait-match unit can have. Alias analysis counts on no more iterations being in flight. */
export const MAX_ENTRIES = 1024;

const functionText = { error: "must be the text of a C function" };
const source = z.string(functionText).check(z.minLength(1, functionText));
DESCRIPTIONS.add(source, { text: "one C function of numbers; further results leave through pointers" });

export const unitSchema = z.strictObject({
  source,
  stages: cycles("its depth"),
  interval: cycles("cycles before it takes another instruction"),
});

const positive = { error: "must be a number above 0" };
const clockMHz = z.number(positive).check(z.positive(positive));
DESCRIPTIONS.add(clockMHz, { text: "(T) turns cycles into time, and changes no cycle count" });

const keysSchema = z.strictObject({
  rows: count(1, 64, "(T) rows of tiles"),
  cols: count(1, 64, "(T) columns of tiles"),
  clockMHz,
  ...NETWORK_KEYS,
  ce: z.strictObject({
    slots: count(1, 1024, "(T) instructions that one CE holds"),
    operandDepth: count(1, 64, "(T) buffers per operand; a HyperOp that runs once needs only one"),
    counterBits: count(1, 31, "(T) of the iteration counter; a longer loop has it filled again by the launcher"),
    scratchpadWords: count(1, 1 << 20, "(A) 32-bit words in the scratchpad"),
    scratchpadReads: count(
      1,
      24,
      "(A) words read from it in a cycle; an instruction that reads more takes longer to launch",
    ),
    rotationUnit: flag("(T) Givens rotation is one unit, and not four passes through the multiply-add unit"),
  }),
  ...TILE_KEYS,
  ...EXTENSION_KEYS,
  ...STAGE_KEYS,
  ...MEMORY_KEYS,
  streams: z.strictObject({
    contexts: count(
      0,
      65_536,
      "(A) streams that can be live at once; with none left, CEs load and store for themselves",
    ),
    dimensions: count(
      1,
      16,
      "(A) of a stream's descriptor: its iterations, each dimension of its block, and its burst",
    ),
  }),
  support: z.strictObject({
    entries: count(1, MAX_ENTRIES, "(A) HyperOp instances in the global wait-match unit; this throttles loops"),
    tokens: count(0, 65_536, "(A) values that it keeps between HyperOps; each further one costs a memory access"),
    matchCycles: cycles("(A) cycles in the wait-match unit, pipelined"),
    selectCycles: cycles("(A) cycles in the resource manager, pipelined"),
    bindCycles: cycles("(A) cycles in the resource binder, pipelined"),
    launchWidth: count(1, 1024, "(T) banks of the metadata store: packets that the launcher sends a cycle"),
    configurationWords: count(
      0,
      1 << 30,
      "(A) in the metadata store; a HyperOp that does not fit is fetched from memory",
    ),
  }),
  ...PROCESSOR_KEYS,
  technology: z.record(z.string().check(z.refine(isCoefficient)), coefficientSchema),
  units: z.record(z.string(), unitSchema),
});

export type Architecture = z.infer<typeof keysSchema>;

const RULES: Rule<Architecture>[] = [...MEMORY_RULES, ...EXTENSION_RULES, ...PROCESSOR_RULES];

function problemOf(arch: Architecture): [key: string, error: string] | undefined {
  const broken = RULES.find(({ holds }) => !holds(arch));
  if (broken) return [broken.key, broken.error];
  const tiles = tilesProblem(arch);
  return tiles ? ["tiles", tiles] : networkProblem(arch);
}

export const architectureSchema = keysSchema.check(
  z.superRefine((arch, context) => {
    const [key, message] = (context.issues.length === 0 && problemOf(arch)) || [];
    if (key) context.addIssue({ code: "custom", path: key.split("."), message });
  }),
);
