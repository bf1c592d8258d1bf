import * as z from "zod/mini";

export const ARCHITECTURE_VERSION = 1;

/** The most entries that a wait-match unit can have. Alias analysis counts on no more iterations being in flight. */
export const MAX_ENTRIES = 1024;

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

function powerOfTwo(min: number, max: number, text: string): z.ZodMiniNumberFormat {
  const error = `must be a power of two from ${min} to ${max}`;
  const schema = z.int({ error }).check(z.refine((n) => n >= min && n <= max && (n & (n - 1)) === 0, { error }));
  DESCRIPTIONS.add(schema, { text });
  return schema;
}

function flag(text: string): z.ZodMiniBoolean {
  const schema = z.boolean({ error: "must be true or false" });
  DESCRIPTIONS.add(schema, { text });
  return schema;
}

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
    extensions: z.strictObject({
      persistence: flag("(T) HyperOps stay in their CEs and repeat; without it, every loop is mapped generically"),
      modes: flag("(T) an instruction may change at one iteration; without it, each mode takes a slot"),
      chaining: flag("(T) persistent HyperOps send to each other; without it, values pass through memory"),
      scratchpad: flag("(T) each CE has a memory; without it, values wait in operand buffers"),
      streams: flag("(T) memory pushes and takes sequences of words; without it, CEs load and store each"),
      multiplyAdd: flag("(T) the FP-CFU: A+BC, A-BC, -A+BC, -A-BC and -X/Y"),
      givens: flag("(T) the units that generate and apply Givens rotations"),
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
      multiplyAdd: cycles("(T) the FP-CFU's multiply-add"),
      givensGenerate: cycles("(A) Givens generation: the thesis's m1"),
      givensRotate: cycles("(A) Givens rotation as one unit: the thesis's m2"),
    }),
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
    core: z.strictObject({
      registers: count(8, 32, "(A) of the in-order core that 'fabric compare' models: integer, and as many floating"),
      loadCycles: cycles("(A) from a load that hits the cache until its value can be used"),
      takenCycles: count(0, 10_000, "(A) lost by a jump, or by a taken branch that was predicted"),
      mispredictCycles: count(0, 10_000, "(A) lost by a branch that its two-bit counter did not predict"),
      cacheBytes: powerOfTwo(8, 1 << 26, "(A) of the data cache"),
      cacheWays: powerOfTwo(1, 64, "(A) lines in a set; the least recently used is replaced"),
      lineBytes: powerOfTwo(8, 4096, "(A) of a line, which a miss reads from all memory banks at once"),
      busCycles: count(0, 10_000, "(A) that a miss spends on the way to the memory and back"),
    }),
    units: z.record(z.string(), unitSchema),
  })
  .check(
    z.refine(({ rows, cols }) => cols > 1 || rows < 3, {
      path: ["cols"],
      error: "must be at least 2 with three or more rows: a single column of that height is not connected",
    }),
    z.refine(({ core }) => core.cacheBytes >= core.cacheWays * core.lineBytes, {
      path: ["core", "cacheBytes"],
      error: "must be at least core.cacheWays x core.lineBytes",
    }),
  );

export type Architecture = z.infer<typeof architectureSchema>;
