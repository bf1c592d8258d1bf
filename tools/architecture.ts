import { dirname, isAbsolute, join, resolve } from "node:path";
import * as z from "zod/mini";
import { InputError, nearest, type Place } from "../compiler/diagnostic.ts";
import { isFile } from "../compiler/files.ts";
import { DESCRIPTIONS } from "../fabric/arch/keys/kinds.ts";
import { DEFAULT_PRESET } from "../fabric/arch/preset-names.ts";
import { PRESETS, REDEFINE } from "../fabric/arch/presets.ts";
import { ARCHITECTURE_VERSION, type Architecture, architectureSchema, unitSchema } from "../fabric/arch/schema.ts";
import { blame, checkVersion, parseValue, type Setting, settingsIn } from "./settings.ts";
import { coefficientProblem, isTechnologyKey, setTechnology, technologyLines } from "./technology.ts";

function leavesOf(schema: z.core.$ZodType, prefix = ""): [key: string, schema: z.core.$ZodType][] {
  if (!(schema instanceof z.ZodMiniObject)) return [[prefix.slice(0, -1), schema]];
  return Object.entries<z.core.$ZodType>(schema.shape).flatMap(([key, inner]) => leavesOf(inner, `${prefix}${key}.`));
}

/** Every key, with dots between its parts, where the architecture has units of these names. */
function keysFor(units: Iterable<string>): Map<string, z.core.$ZodType> {
  const fixed = leavesOf(architectureSchema).filter(([key]) => key !== "units" && key !== "technology");
  return new Map([...fixed, ...[...units].flatMap((unit) => leavesOf(unitSchema, `units.${unit}.`))]);
}

const KEYS = keysFor([]);
/** A unit is named as a C function is. */
const UNIT_KEY = /^units\.([A-Za-z]\w*)(?:\.|$)/;

/** The object that holds a key's last part. */
function holderOf(arch: Architecture, key: string): [holder: Record<string, unknown>, last: string] {
  const parts = key.split(".");
  const holder = parts
    .slice(0, -1)
    .reduce((outer, part) => outer[part] as Record<string, unknown>, arch as Record<string, unknown>);
  return [holder, parts[parts.length - 1]];
}

/** Why a key cannot be set, if it cannot. `others` are further names that the user may have meant. */
export function keyProblem(key: string, others: readonly string[] = []): string | undefined {
  if (isTechnologyKey(key)) return coefficientProblem(key);
  const keys = [...keysFor(UNIT_KEY.exec(key)?.slice(1) ?? []).keys()];
  if (keys.includes(key)) return undefined;
  if (key === "units") return "'units' holds a group of keys for each unit, such as 'units.NAME.source'";
  const member = keys.find((known) => known.startsWith(`${key}.`));
  if (member) return `'${key}' is a group of keys, such as '${member}'`;
  return `unknown architecture key '${key}'; the nearest is '${nearest(key, [...keys, "technology", ...others])}'`;
}

function applied(base: Architecture, settings: readonly Setting[]): Architecture {
  const arch = structuredClone(base);
  for (const setting of settings) {
    const { key, value } = setting;
    const [, unit] = UNIT_KEY.exec(key) ?? [];
    // A unit takes one cycle, and a new instruction in each, unless it says otherwise.
    if (unit && !Object.hasOwn(arch.units, unit)) arch.units[unit] = { source: "", stages: 1, interval: 1 };
    const problem = keyProblem(key);
    if (problem) throw blame(setting, problem);
    if (isTechnologyKey(key)) setTechnology(arch, setting);
    else {
      const [holder, last] = holderOf(arch, key);
      holder[last] = value;
    }
  }
  const [issue] = z.safeParse(architectureSchema, arch).error?.issues ?? [];
  if (!issue) return arch;
  const key = issue.path.join(".");
  throw blame(
    settings.findLast((setting) => `${key}.`.startsWith(`${setting.key}.`)) ?? settings.at(-1) ?? {},
    `'${key}' ${issue.message}`,
  );
}

function load(name: string, from: string[], use?: Place): Architecture {
  const preset = PRESETS.get(name);
  if (preset) return preset.architecture;
  const path = from.length === 0 || isAbsolute(name) ? name : join(dirname(from[from.length - 1]), name);
  if (!isFile(path) && !/[./\\]/.test(name)) {
    throw new InputError(
      `'${name}' is neither a file nor a preset; the presets are ${[...PRESETS.keys()].join(", ")}`,
      use,
    );
  }
  if (from.some((earlier) => resolve(earlier) === resolve(path))) throw new InputError(`'${name}' extends itself`, use);
  const settings = settingsIn(path, use, [...KEYS.keys(), "units.", "technology."], "fabric arch");
  // `$schema` is for editors.
  const own = ["version", "extends", "$schema"].map((wanted) => settings.find(({ key }) => key === wanted));
  const [version, base] = own;
  checkVersion(version, "architecture", ARCHITECTURE_VERSION);
  if (base && typeof base.value !== "string")
    throw new InputError("'extends' must name a preset or a file", base.place);
  const start = load(base ? String(base.value) : DEFAULT_PRESET, [...from, path], base?.place);
  return applied(
    start,
    settings.filter((setting) => !own.includes(setting)),
  );
}

/** A preset, or a YAML or JSON file. */
export function loadArchitecture(name: string): Architecture {
  return load(name, []);
}

export function settingOf(arch: Architecture, key: string): unknown {
  const [holder, last] = holderOf(arch, key);
  return holder[last];
}

/** Applies the KEY=VALUE pairs of --set. */
export function overridden(arch: Architecture, overrides: ReadonlyMap<string, string>): Architecture {
  const isText = (key: string): boolean => key === "technology" || key.endsWith(".source");
  return applied(
    arch,
    [...overrides].map(([key, text]) => ({ key, value: isText(key) ? text : parseValue(text) })),
  );
}

/** A commented file that gives every key. */
export function printArchitecture(name: string, arch: Architecture): string {
  const { summary, changes = [] } = PRESETS.get(name) ?? {};
  const lines = [
    ...(summary ? [`# ${name}: ${summary}.`] : []),
    "# (T) is stated by the thesis; (A) is our assumption.",
    `version: ${ARCHITECTURE_VERSION}`,
  ];
  let groups: string[] = [];
  for (const [key, schema] of keysFor(Object.keys(arch.units))) {
    const [holder, last] = holderOf(arch, key);
    const own = key.split(".").slice(0, -1);
    for (const [depth, group] of own.entries())
      if (group !== groups[depth]) lines.push(`${"  ".repeat(depth)}${group}:`);
    groups = own;
    const setting = `${"  ".repeat(own.length)}${last}: ${JSON.stringify(holder[last])}`;
    const change = changes.find((each) => each.key === key);
    if (change) {
      const remarks = [`Changed from ${settingOf(REDEFINE, key)}.`, `Buys: ${change.buys}.`, `Costs: ${change.costs}.`];
      lines.push(...remarks.map((remark) => `${"  ".repeat(own.length)}# ${remark}`));
    }
    lines.push(`${setting.padEnd(24)} # ${DESCRIPTIONS.get(schema)?.text}`);
  }
  if (groups[0] !== "units") {
    lines.push(
      "# units:                 # custom functional units of your own",
      "#   absdiff:",
      '#     source: "int absdiff(int a, int b) { return a > b ? a - b : b - a; }"',
      "#     stages: 1",
      "#     interval: 1",
    );
  }
  lines.push(...technologyLines(arch));
  return `${lines.join("\n")}\n`;
}
