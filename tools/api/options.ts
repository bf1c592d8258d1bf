import * as z from "zod/mini";
import { STAGE_KINDS } from "../../compiler/designs/request.ts";
import { InputError, nearest, type SourceFile } from "../../compiler/diagnostic.ts";
import { decodeText } from "../../compiler/files.ts";
import { MAPPINGS } from "../../compiler/image/mappings.ts";
import { BASELINES } from "../baseline/names.ts";
import type { Environment } from "../host/files.ts";
import { readSource } from "../kernels.ts";
import { DEFAULT_MAX_CYCLES } from "../run/defaults.ts";
import { QUIET } from "../run/execute.ts";
import type { JobOptions } from "../run/job.ts";
import type { CompareOptions, StudyOptions, SuggestOptions, SweepOptions, SystolicOptions } from "./study-types.ts";
import type { CompileOptions, RunOptions, Source } from "./types.ts";

type Rule = readonly [schema: z.core.$ZodType, expected: string];

function whole(least: number, most: number = Number.MAX_SAFE_INTEGER): Rule {
  const range = most < Number.MAX_SAFE_INTEGER ? `${least} to ${most}` : least;
  return [z.int().check(z.minimum(least), z.maximum(most)), `a whole number from ${range}`];
}

const TEXT: Rule = [z.string(), "a string"];
const TEXTS: Rule = [z.array(z.string()), "an array of strings"];
const NAMED: Rule = [z.record(z.string(), z.unknown()), "an object of names and values"];
const FLAG: Rule = [z.boolean(), "true or false"];
const vector = (entry: z.core.$ZodType): z.core.$ZodType => z.array(entry).check(z.minLength(1));
const VECTOR: Rule = [vector(whole(-1e6, 1e6)[0]), "an array of whole numbers, of a million at most"];
const SHAPE: Rule = [vector(whole(1, 1e9)[0]), "an array of whole numbers from 1"];
const SEED = whole(0, 2 ** 32 - 1);

export const COMPILE_RULES: Record<keyof CompileOptions, Rule> = {
  defines: TEXTS,
  includeDirs: TEXTS,
  entry: TEXT,
  alone: FLAG,
  arg: NAMED,
  dynamic: TEXTS,
  size: NAMED,
  arch: [z.union([TEXT[0], NAMED[0]]), "a name or an architecture"],
  set: NAMED,
  ces: whole(1),
  mapping: [z.enum(["auto", ...MAPPINGS]), `one of auto, ${MAPPINGS.join(", ")}`],
  effort: whole(0, 1000),
  fastMath: FLAG,
  tolerance: [z.number().check(z.minimum(0), z.lt(1)), "a number from 0 to below 1"],
  seed: SEED,
  block: whole(1),
  pairs: whole(1),
  nest: whole(1),
  schedule: VECTOR,
  project: [z.array(whole(-1e6, 1e6)[0]).check(z.refine((list) => list.some(Boolean))), `${VECTOR[1]}, and not all 0`],
  allocate: [vector(VECTOR[0]), "an array of rows of whole numbers"],
  cells: whole(1),
  fold: SHAPE,
  coalesce: [z.union([z.literal("auto"), SHAPE[0]]), `'auto' or ${SHAPE[1]}`],
  stages: [
    z.partialRecord(z.enum(STAGE_KINDS), whole(1, 1000)[0]),
    `depths from 1 to 1000, for some of ${STAGE_KINDS.join(", ")}`,
  ],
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

export const STUDY_RULES: Record<keyof StudyOptions, Rule> = {
  ...COMPILE_RULES,
  in: [z.record(z.string(), z.string()), "an object of names, and files or generators"],
  maxCycles: RUN_RULES.maxCycles,
  argv: TEXTS,
  stdin: TEXT,
};

export const COMPARE_RULES: Record<keyof CompareOptions, Rule> = {
  ...STUDY_RULES,
  baselines: [z.array(z.enum(BASELINES)), `an array of some of ${BASELINES.join(", ")}`],
};

const { stdin: _, ...WITHOUT_INPUT } = STUDY_RULES;

export const SWEEP_RULES: Record<keyof SweepOptions, Rule> = {
  ...WITHOUT_INPUT,
  vary: [z.record(z.string(), z.union([z.string(), vector(z.unknown())])), "an object of keys and their values"],
  jobs: whole(1, 1024),
  results: TEXT,
  stdinFile: TEXT,
};

export const SUGGEST_RULES: Record<keyof SuggestOptions, Rule> = { ...STUDY_RULES, each: FLAG, trials: whole(1, 1000) };

export const SYSTOLIC_RULES: Record<keyof SystolicOptions, Rule> = {
  ...WITHOUT_INPUT,
  top: whole(1),
  full: FLAG,
  fabric: FLAG,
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

export function filesOf(source: Source | readonly Source[]): SourceFile[] {
  const files = [source].flat().map((each) => {
    if (typeof each === "string") return readSource(each);
    if (typeof each?.name === "string" && typeof each.text === "string")
      return decodeText(each.name, Buffer.from(each.text));
    throw new InputError("a source is a path, the name of a bundled kernel, or { name, text }");
  });
  if (files.length === 0) throw new InputError("there is no source to compile");
  return files;
}

/** It leaves out the options that are not the compiler's. */
export function jobOptionsOf({ in: data, ...options }: StudyOptions): JobOptions {
  const own: CompileOptions = Object.fromEntries(
    Object.entries(options).filter(([key]) => Object.hasOwn(COMPILE_RULES, key)),
  );
  const { arch, set, arg, size, defines = [], includeDirs = [], ...rest } = own;
  const shapes = (["project", "allocate", "cells"] as const).filter((key) => rest[key] !== undefined);
  if (shapes.length > 1) throw new InputError(`'${shapes[0]}' cannot go with '${shapes[1]}'`);
  if (rest.cells && (rest.fold ?? rest.coalesce)) throw new InputError("'cells' cannot go with 'fold' or 'coalesce'");
  return {
    ...rest,
    defines: [...defines],
    includeDirs: [...includeDirs],
    arg: pairsOf(arg),
    size: pairsOf(size),
    ...(data && { in: pairsOf(data) }),
    ...(typeof arch === "string" && { arch }),
    set: [...(typeof arch === "object" ? pairsOf(arch) : []), ...pairsOf(set)],
  };
}

export function runOptionsOf(
  name: string,
  { maxCycles = DEFAULT_MAX_CYCLES, argv = [], stdin = "" }: Pick<RunOptions, "maxCycles" | "argv" | "stdin">,
): { maxCycles: number; environment: Environment } {
  const input = (): string => Buffer.from(stdin).toString("latin1");
  return { maxCycles, environment: { ...QUIET, argv: [name, ...argv], input } };
}
