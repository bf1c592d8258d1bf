import * as z from "zod/mini";
import { EXTENSION_KEYS, EXTENSION_RULES } from "./keys/extensions.ts";
import { count, cycles, DESCRIPTIONS, flag, type ValuesOf } from "./keys/kinds.ts";
import { PROCESSOR_KEYS, PROCESSOR_RULES } from "./keys/processors.ts";
import { STAGE_KEYS } from "./keys/stages.ts";
import { coefficientSchema } from "./technology/coefficient.ts";
import { isCoefficient } from "./technology/technology.ts";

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

export const architectureSchema = z
  .strictObject({
    rows: count(1, 64, "(T) rows of tiles"),
    cols: count(1, 64, "(T) columns of tiles"),
    clockMHz,
    ce: z.strictObject({
      slots: count(1, 1024, "(T) instructions that one CE holds"),
      operandDepth: count(1, 64, "(T) buffers per operand; a HyperOp that runs once needs only one"),
      counterBits: count(1, 31, "(T) of the iteration counter; a longer loop has it filled again by the launcher"),
      scratchpadWords: count(1, 1 << 20, "(A) 32-bit words in the scratchpad"),
      scratchpadReads: count(1, 3, "(A) words read from it in a cycle; an instruction may read three values"),
      rotationUnit: flag("(T) Givens rotation is one unit, and not four passes through the multiply-add unit"),
    }),
    ...EXTENSION_KEYS,
    ...STAGE_KEYS,
    noc: z.strictObject({
      hopCycles: cycles("(T) cycles from one router to the next"),
      fifoDepth: count(1, 1024, "(A) packets in the FIFO of each output port"),
    }),
    memory: z.strictObject({
      banks: count(1, 1024, "(A) interleaved by 32-bit word, each with one access a cycle"),
      latency: cycles("(A) cycles of one access, pipelined"),
    }),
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
  })
  .check(
    z.refine(({ rows, cols }) => cols > 1 || rows < 3, {
      path: ["cols"],
      error: "must be at least 2 with three or more rows: a single column of that height is not connected",
    }),
    ...[...EXTENSION_RULES, ...PROCESSOR_RULES].map(({ key, error, holds }) =>
      z.refine<ValuesOf<typeof EXTENSION_KEYS & typeof PROCESSOR_KEYS>>(holds, { path: key.split("."), error }),
    ),
  );

export type Architecture = z.infer<typeof architectureSchema>;
