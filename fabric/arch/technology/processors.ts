import { assumed } from "./coefficient.ts";

/** What the modelled processors have and the fabric has not. Their arithmetic and SRAM cost what the fabric's do. */
export const PROCESSOR_COEFFICIENTS = {
  "processor.instructionBits": assumed(32, "bits fetched for an instruction", "RISC-V without compression"),
};
