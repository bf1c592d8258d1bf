import { constant } from "../../compiler/ir/ir.ts";
import { REDEFINE } from "../../fabric/arch/presets.ts";
import { Memory } from "../../fabric/isa/memory.ts";
import { overridden } from "../../tools/architecture.ts";
import { assemble } from "../../tools/baseline/core/assemble.ts";
import { computing, NO_REGISTER } from "../../tools/baseline/core/code.ts";
import { runAlone } from "../../tools/baseline/dev/alone.ts";
import { Processors } from "../../tools/baseline/processors.ts";
import { build, pairs } from "./run.ts";

export const int = (value) => constant("i32", value);
export const block = (instructions, end = {}) => ({ instructions, targets: [], operands: [], weight: 1, ...end });
const word = { element: "i32", access: { element: "i32" } };
export const load = (to, offset) => ({ kind: "load", ...word, offset, to, from: [int(4096)] });
export const store = (from, offset) => ({ kind: "store", ...word, offset, to: NO_REGISTER, from: [int(4096), from] });
export const add = (to, from, amount = 1) => computing("add.i32", to, from, int(amount));

/** Runs machine code as it is written. */
export function timedOn(Processor, blocks, set = {}) {
  const arch = overridden(REDEFINE, new Map(pairs(set)));
  const core = new Processor(arch);
  const memory = new Memory([{ name: "data", address: 4096, bytes: 4096, stride: 1 }]);
  const [result] = core.run(assemble({ blocks, floating: [], arguments: [], slots: [] }, arch), memory, [], 1e6);
  return { ...core.counters, ...core.traffic, result };
}

/** The named baselines of a kernel, each with its details and its code. It throws unless all are right. */
export function onProcessors(names, file, options = {}) {
  const job = build(file, { mapping: "generic", effort: 0, ...options });
  const processors = new Processors(names);
  runAlone(job, processors.onTrial);
  if (processors.mismatch) throw new Error(processors.mismatch);
  const listings = new Map(processors.listings(job.image));
  return processors.baselines(job).map((each) => ({ ...each, ...each.details, listing: listings.get(each.name) }));
}
