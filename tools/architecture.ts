import { dirname, isAbsolute, join, resolve } from "node:path";
import { isMap, isScalar, parseDocument } from "yaml";
import * as z from "zod/mini";
import { InputError, nearest, type Place } from "../compiler/diagnostic.ts";
import { isFile, readText } from "../compiler/files.ts";
import { DEFAULT_PRESET, PRESETS, REDEFINE } from "../fabric/arch/presets.ts";
import {
  ARCHITECTURE_VERSION,
  type Architecture,
  architectureSchema,
  DESCRIPTIONS,
  unitSchema,
} from "../fabric/arch/schema.ts";

/** One key's value, and who set it: a place in a file, or --set. */
interface Setting {
  key: string;
  value: unknown;
  place?: Place;
}

const MAX_FILE_BYTES = 1 << 20;

function leavesOf(schema: z.core.$ZodType, prefix = ""): [key: string, schema: z.core.$ZodType][] {
  if (!(schema instanceof z.ZodMiniObject)) return [[prefix.slice(0, -1), schema]];
  return Object.entries<z.core.$ZodType>(schema.shape).flatMap(([key, inner]) => leavesOf(inner, `${prefix}${key}.`));
}

/** Every key, with dots between its parts, where the architecture has units of these names. */
function keysFor(units: Iterable<string>): Map<string, z.core.$ZodType> {
  const fixed = leavesOf(architectureSchema).filter(([key]) => key !== "units");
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
  const keys = [...keysFor(UNIT_KEY.exec(key)?.slice(1) ?? []).keys()];
  if (keys.includes(key)) return undefined;
  if (key === "units") return "'units' holds a group of keys for each unit, such as 'units.NAME.source'";
  const member = keys.find((known) => known.startsWith(`${key}.`));
  if (member) return `'${key}' is a group of keys, such as '${member}'`;
  return `unknown architecture key '${key}'; the nearest is '${nearest(key, [...keys, ...others])}'`;
}

function applied(base: Architecture, settings: readonly Setting[]): Architecture {
  const arch = structuredClone(base);
  const blame = ({ place }: Partial<Setting>, message: string): InputError =>
    new InputError(place ? message : `--set: ${message}`, place);
  for (const setting of settings) {
    const { key, value } = setting;
    const [, unit] = UNIT_KEY.exec(key) ?? [];
    // A unit takes one cycle, and a new instruction in each, unless it says otherwise.
    if (unit && !Object.hasOwn(arch.units, unit)) arch.units[unit] = { source: "", stages: 1, interval: 1 };
    const problem = keyProblem(key);
    if (problem) throw blame(setting, problem);
    const [holder, last] = holderOf(arch, key);
    holder[last] = value;
  }
  const [issue] = z.safeParse(architectureSchema, arch).error?.issues ?? [];
  if (!issue) return arch;
  const key = issue.path.join(".");
  throw blame(
    settings.findLast((setting) => setting.key === key) ?? settings.at(-1) ?? {},
    `'${key}' ${issue.message}`,
  );
}

function settingsIn(path: string, use: Place | undefined): Setting[] {
  const file = readText(path, MAX_FILE_BYTES, use);
  const document = parseDocument(file.text, { prettyErrors: false });
  const [error] = document.errors;
  if (error) throw new InputError(`not valid YAML or JSON: ${error.message}`, { file, offset: error.pos[0] });
  if (!isMap(document.contents))
    throw new InputError("expected keys and their values, as 'fabric arch' prints them", { file, offset: 0 });
  const settings: Setting[] = [];
  const groups = [{ prefix: "", map: document.contents }];
  for (const { prefix, map } of groups) {
    for (const { key: name, value } of map.items) {
      const key = prefix + String(name);
      const place = { file, offset: name?.range[0] ?? 0 };
      const isEmptyGroup =
        isScalar(value) &&
        value.value === null &&
        [...KEYS.keys(), "units."].some((known) => known.startsWith(`${key}.`));
      if (settings.some((setting) => setting.key === key)) throw new InputError(`'${key}' is set twice`, place);
      if (isMap(value) && !KEYS.has(key)) groups.push({ prefix: `${key}.`, map: value });
      else if (!isEmptyGroup) settings.push({ key, value: isScalar(value) ? value.value : undefined, place });
    }
  }
  return settings;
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
  const settings = settingsIn(path, use);
  // `$schema` is for editors.
  const own = ["version", "extends", "$schema"].map((wanted) => settings.find(({ key }) => key === wanted));
  const [version, base] = own;
  if (version && version.value !== ARCHITECTURE_VERSION) {
    const newer = typeof version.value === "number" && version.value > ARCHITECTURE_VERSION;
    const advice = newer ? "use a newer fabric" : `write 'version: ${ARCHITECTURE_VERSION}'`;
    throw new InputError(
      `this release reads architecture files of version ${ARCHITECTURE_VERSION}; ${advice}`,
      version.place,
    );
  }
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
  const settings = [...overrides].map(([key, text]) => {
    if (UNIT_KEY.test(key) && key.endsWith(".source")) return { key, value: text };
    const { contents } = parseDocument(text);
    return { key, value: isScalar(contents) ? contents.value : undefined };
  });
  return applied(arch, settings);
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
  return `${lines.join("\n")}\n`;
}
