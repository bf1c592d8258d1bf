import * as z from "zod/mini";
import { REDEFINE } from "./presets.ts";
import { type Architecture, architectureSchema } from "./schema.ts";

/** Architectures inside stored files. A key's default is the machine as it was before that key existed. */

/** The keys that every stored architecture has, by group. The list never grows. */
const FIRST_KEYS = new Set(
  Object.entries({
    "": "rows cols clockMHz ce extensions stages noc memory support core units",
    "ce.": "slots operandDepth counterBits scratchpadWords scratchpadReads rotationUnit",
    "extensions.": "persistence modes chaining scratchpad streams multiplyAdd givens",
    "stages.": `integer integerMultiply integerDivide floatAdd floatMultiply floatDivide floatCompare floatConvert
      squareRoot math multiplyAdd givensGenerate givensRotate`,
    "noc.": "hopCycles fifoDepth",
    "memory.": "banks latency",
    "support.": "entries tokens matchCycles selectCycles bindCycles launchWidth",
    "core.": "registers loadCycles takenCycles mispredictCycles cacheBytes cacheWays lineBytes busCycles",
  }).flatMap(([group, keys]) => keys.split(/\s+/).map((key) => group + key)),
);

type Group = Record<string, unknown>;

function isGroup(value: unknown): value is Group {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

function withLaterKeys(saved: unknown, defaults: unknown, prefix = ""): unknown {
  if (!isGroup(saved) || !isGroup(defaults)) return saved;
  const whole = { ...saved };
  for (const [key, value] of Object.entries(defaults)) {
    if (Object.hasOwn(saved, key)) whole[key] = withLaterKeys(saved[key], value, `${prefix}${key}.`);
    else if (!FIRST_KEYS.has(prefix + key)) whole[key] = value;
  }
  return whole;
}

export const savedArchitectureSchema = z.pipe(
  z.transform((saved): unknown => withLaterKeys(saved, REDEFINE)),
  architectureSchema,
);

function pruned(group: Group, defaults: Group, prefix: string): Group {
  const order = [...FIRST_KEYS];
  const rank = ([key]: [string, unknown]): number => order.indexOf(prefix + key);
  return Object.fromEntries(
    Object.entries(group)
      .sort((a, b) => rank(a) - rank(b))
      .flatMap(([key, value]) => {
        const usual = defaults[key];
        if (!FIRST_KEYS.has(prefix + key) && JSON.stringify(value) === JSON.stringify(usual)) return [];
        return [[key, isGroup(value) && isGroup(usual) ? pruned(value, usual, `${prefix}${key}.`) : value]];
      }),
  );
}

/** The same for one machine whichever release describes it: a later key is there only if it is changed. */
export function withoutLaterDefaults(arch: Architecture): object {
  return pruned(arch, REDEFINE, "");
}
