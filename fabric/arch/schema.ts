import * as z from "zod/mini";
import type { Opcode } from "../isa/program.ts";

export const ARCHITECTURE_VERSION = 1;

/** Each key's meaning, for `fabric arch`. (T) marks a default from the thesis, (A) one that we assume. */
export const DESCRIPTIONS = z.registry<{ text: string }>();

function count(min: number, max: number, text: string): z.ZodMiniNumberFormat {
  const error = `must be a whole number from ${min} to ${max}`;
  const schema = z.int({ error }).check(z.minimum(min, { error }), z.maximum(max, { error }));
  DESCRIPTIONS.add(schema, { text });
  return schema;
}

function cycles(text: string): z.ZodMiniNumberFormat {
  return count(1, 10_000, text);
}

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
    }),
    stages: z.strictObject({
      integer: cycles("(A) integer add, logic, shift, compare, select, move; sign changes; addressing"),
      integerMultiply: cycles("(A) integer multiply"),
      integerDivide: cycles("(A) integer divide and remainder"),
      floatAdd: cycles("(A) floating add and subtract"),
      floatMultiply: cycles("(A) floating multiply"),
      floatDivide: cycles("(A) floating divide"),
      floatCompare: cycles("(A) floating compare"),
      floatConvert: cycles("(A) conversions to and from floating types"),
      squareRoot: cycles("(A) sqrt"),
      math: cycles("(A) the other functions of <math.h>"),
    }),
    noc: z.strictObject({
      hopCycles: cycles("(T) cycles from one router to the next"),
      fifoDepth: count(1, 1024, "(A) packets in the FIFO of each output port"),
    }),
    memory: z.strictObject({
      banks: count(1, 1024, "(A) interleaved by 32-bit word, each with one access a cycle"),
      latency: cycles("(A) cycles of one access, pipelined"),
    }),
    support: z.strictObject({
      entries: count(1, 1024, "(A) HyperOp instances in the global wait-match unit; this throttles loops"),
      tokens: count(0, 65_536, "(A) values that it keeps between HyperOps; each further one costs a memory access"),
      matchCycles: cycles("(A) cycles in the wait-match unit, pipelined"),
      selectCycles: cycles("(A) cycles in the resource manager, pipelined"),
      bindCycles: cycles("(A) cycles in the resource binder, pipelined"),
      launchWidth: count(1, 1024, "(T) banks of the metadata store: packets that the launcher sends a cycle"),
    }),
  })
  .check(
    z.refine(({ rows, cols }) => cols > 1 || rows < 3, {
      path: ["cols"],
      error: "must be at least 2 with three or more rows: a single column of that height is not connected",
    }),
  );

export type Architecture = z.infer<typeof architectureSchema>;

/** Cycles that an instruction spends in the Execute stage. A load or store only hands its address on. */
export function stagesOf(arch: Architecture, code: Opcode): number {
  return arch.stages[code.kind === "compute" ? code.operation.unit : "integer"];
}
