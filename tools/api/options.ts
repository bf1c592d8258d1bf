import * as z from "zod/mini";
import { InputError, nearest } from "../../compiler/diagnostic.ts";
import { MAPPINGS } from "../../compiler/image/mappings.ts";
import type { CompileOptions, RunOptions } from "./types.ts";

type Rule = readonly [schema: z.core.$ZodType, expected: string];

function whole(least: number, most: number = Number.MAX_SAFE_INTEGER): Rule {
  const range = most < Number.MAX_SAFE_INTEGER ? `${least} to ${most}` : least;
  return [z.int().check(z.minimum(least), z.maximum(most)), `a whole number from ${range}`];
}

const TEXT: Rule = [z.string(), "a string"];
const TEXTS: Rule = [z.array(z.string()), "an array of strings"];
const NAMED: Rule = [z.record(z.string(), z.unknown()), "an object of names and values"];
const SEED = whole(0, 2 ** 32 - 1);

export const COMPILE_RULES: Record<keyof CompileOptions, Rule> = {
  defines: TEXTS,
  includeDirs: TEXTS,
  entry: TEXT,
  alone: [z.boolean(), "true or false"],
  arg: NAMED,
  dynamic: TEXTS,
  size: NAMED,
  arch: [z.union([TEXT[0], NAMED[0]]), "a name or an architecture"],
  set: NAMED,
  ces: whole(1),
  mapping: [z.enum(["auto", ...MAPPINGS]), `one of auto, ${MAPPINGS.join(", ")}`],
  effort: whole(0, 1000),
  fastMath: [z.boolean(), "true or false"],
  tolerance: [z.number().check(z.minimum(0), z.lt(1)), "a number from 0 to below 1"],
  seed: SEED,
};

export const RUN_RULES: Record<keyof RunOptions, Rule> = {
  arg: NAMED,
  in: NAMED,
  seed: SEED,
  maxCycles: whole(1),
  advice: whole(0, 100),
  argv: TEXTS,
  stdin: TEXT,
};

/** JavaScript callers have no types to stop them, and a mistyped option must not pass for the default. */
export function check(options: object, rules: Record<string, Rule>): void {
  for (const [key, value] of Object.entries(options)) {
    if (!Object.hasOwn(rules, key))
      throw new InputError(`unknown option '${key}'; the nearest is '${nearest(key, Object.keys(rules))}'`);
    const [schema, expected] = rules[key];
    if (value !== undefined && !z.safeParse(schema, value).success)
      throw new InputError(`'${key}' must be ${expected}`);
  }
}

/** As the command line would be given them. A group's keys get dots. */
export function pairsOf(values: object = {}, prefix = ""): [string, string][] {
  return Object.entries(values).flatMap(([key, value]): [string, string][] =>
    z.safeParse(NAMED[0], value).success
      ? pairsOf(value, `${prefix}${key}.`)
      : [[prefix + key, Array.isArray(value) ? JSON.stringify(value) : Object.is(value, -0) ? "-0" : String(value)]],
  );
}
