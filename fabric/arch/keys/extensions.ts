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
    indexedAccess: flag("(not in the thesis) a load, store or lookup of a lane shifts an index and adds a base itself"),
    bankUpdates: flag(
      "(not in the thesis) a bank adds a word to one that it holds, or ands, ors or xors it, in two accesses",
    ),
  }),
};

type Extensions = ValuesOf<typeof EXTENSION_KEYS>;

function thesisExtensions(on: boolean): Extensions["extensions"] {
  return {
    persistence: on,
    modes: on,
    chaining: on,
    scratchpad: on,
    streams: on,
    multiplyAdd: on,
    givens: on,
    indexedAccess: false,
    bankUpdates: false,
  };
}

export const EXTENSION_DEFAULTS: Extensions = { extensions: thesisExtensions(true) };

export const NO_EXTENSIONS = thesisExtensions(false);

export const EXTENSION_RULES: Rule<Extensions>[] = [];
