import * as z from "zod/mini";
import { flag, type Rule, type ValuesOf } from "./kinds.ts";

/** The parts that the machine of the thesis's chapter 3 lacks. */
export const EXTENSION_KEYS = {
  extensions: z.strictObject({
    persistence: flag("(T) HyperOps stay in their CEs and repeat; without it, every loop is mapped generically"),
    modes: flag("(T) an instruction may change at one iteration; without it, each mode takes a slot"),
    chaining: flag("(T) persistent HyperOps send to each other; without it, values pass through memory"),
    scratchpad: flag("(T) each CE has a memory; without it, values wait in operand buffers"),
    streams: flag("(T) memory pushes and takes sequences of words; without it, CEs load and store each"),
    multiplyAdd: flag("(T) the FP-CFU: A+BC, A-BC, -A+BC, -A-BC and -X/Y"),
    givens: flag("(T) the units that generate and apply Givens rotations"),
  }),
};

type Extensions = ValuesOf<typeof EXTENSION_KEYS>;

function thesisExtensions(on: boolean): Extensions["extensions"] {
  return { persistence: on, modes: on, chaining: on, scratchpad: on, streams: on, multiplyAdd: on, givens: on };
}

export const EXTENSION_DEFAULTS: Extensions = { extensions: thesisExtensions(true) };

export const NO_EXTENSIONS = thesisExtensions(false);

export const EXTENSION_RULES: Rule<Extensions>[] = [];
