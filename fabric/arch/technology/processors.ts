import { assumed } from "./coefficient.ts";

/** What the modelled processors have and the fabric has not. Their arithmetic and SRAM cost what the fabric's do. */
export const PROCESSOR_COEFFICIENTS = {
  "processor.instructionBits": assumed(32, "bits fetched for an instruction", "RISC-V without compression"),
  "processor.instructionCacheBytes": assumed(
    16_384,
    "bytes of the SRAM that instructions are fetched from",
    "a small first-level cache",
  ),
  "processor.branchCounters": assumed(
    1024,
    "two-bit counters that the branches' own are priced as",
    "one table of 256 bytes",
  ),
  "processor.decode": assumed(1, "pJ: decoding an instruction", "ten integer adds"),
  "processor.decoderArea": assumed(
    7000,
    "um2: a decoder, and the control of one way of the pipeline",
    "ten integer ALUs",
  ),
  "processor.pipelineBits": assumed(
    256,
    "bits of pipeline registers that an instruction passes, outside the arithmetic units",
    "itself and its address in each of four stages",
  ),
  "processor.entryBits": assumed(
    64,
    "bits of an entry of the out-of-order window",
    "an operation, an immediate and four tags",
  ),
  "processor.portBitArea": assumed(
    0.5,
    "um2: what a port adds to a bit of a register file",
    "a quarter of a bit with one port",
  ),
  "processor.camBit": assumed(
    0.002,
    "pJ: a bit compared in a search of the window or of a queue",
    "a quarter of a register's bit",
  ),
  "processor.camBitArea": assumed(4, "um2: a bit that can be searched", "twice a bit with one port"),
};
