import { join } from "node:path";
import { Study } from "../../tools/designs/study.ts";
import { readSource } from "../../tools/kernels.ts";
import { pairs, SAMPLES, source } from "./run.ts";

export const nestPath = (name) => join(SAMPLES, "designs", `${name}.c`);

/** `nest` is a sample's name, or source text. `arg` may be a plain object. */
export function study(nest, { arg = {}, ...options } = {}) {
  const file = /^[\w-]+$/.test(nest) ? readSource(nestPath(nest)) : source(nest);
  return new Study([file], { effort: 0, ...options, arg: pairs(arg) });
}

/** The best design, after its run in lock step. */
export function best(nest, options) {
  const own = study(nest, options);
  const examined = own.examine(own.designs[0]);
  const { cells, steps } = examined.design;
  return { ...examined, study: own, cells: cells.count, steps, verified: examined.mismatch === undefined };
}

/** Undefined if the attempt is refused with such a message. */
export function unless(refusal, attempt) {
  try {
    return attempt();
  } catch (error) {
    if (refusal.test(error.message)) return undefined;
    throw error;
  }
}
