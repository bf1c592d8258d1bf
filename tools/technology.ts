import { dirname, isAbsolute, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import * as z from "zod/mini";
import { nearest } from "../compiler/diagnostic.ts";
import type { Architecture } from "../fabric/arch/schema.ts";
import { type Coefficient, coefficientSchema } from "../fabric/arch/technology/coefficient.ts";
import { COEFFICIENTS, type CoefficientName, isCoefficient } from "../fabric/arch/technology/technology.ts";
import { blame, checkVersion, type Setting, settingsIn } from "./settings.ts";

/** The technology file. An architecture holds the coefficients in which it differs from the built-in one. */

const VERSION = 1;
const NAMES = Object.keys(COEFFICIENTS) as CoefficientName[];
const COEFFICIENT_KEY = /^technology\.(.*?)(?:\.(value|basis|source))?$/s;

export function isTechnologyKey(key: string): boolean {
  return key === "technology" || key.startsWith("technology.");
}

export function coefficientProblem(key: string): string | undefined {
  const [, name] = COEFFICIENT_KEY.exec(key) ?? [];
  if (name === undefined || isCoefficient(name)) return undefined;
  return `unknown coefficient '${name}'; the nearest is '${nearest(name, NAMES)}'`;
}

function groupOf(name: string): string {
  return name.slice(0, name.indexOf("."));
}

function builtIn(name: CoefficientName): Coefficient {
  const { value, basis, source } = COEFFICIENTS[name];
  return { value, basis, source };
}

function replaceByFile(arch: Architecture, setting: Setting): void {
  const { value: name, place } = setting;
  if (typeof name !== "string" || name === "") throw blame(setting, "'technology' must name a technology file");
  const path = place && !isAbsolute(name) ? join(dirname(place.file.name), name) : name;
  const settings = settingsIn(
    path,
    place,
    NAMES.map((each) => `${groupOf(each)}.`),
    "fabric arch --technology",
  );
  const version = settings.find(({ key }) => key === "version");
  checkVersion(version, "technology", VERSION);
  arch.technology = {};
  for (const each of settings) if (each !== version) setTechnology(arch, { ...each, key: `technology.${each.key}` });
  for (const each of NAMES) if (isDeepStrictEqual(arch.technology[each], builtIn(each))) delete arch.technology[each];
}

/** `technology` names a file. `technology.NAME` is one coefficient, as a number or as its value, basis and source. */
export function setTechnology(arch: Architecture, setting: Setting): void {
  const [, name, field] = COEFFICIENT_KEY.exec(setting.key) ?? [];
  if (name === undefined) {
    replaceByFile(arch, setting);
    return;
  }
  if (!isCoefficient(name)) throw blame(setting, coefficientProblem(setting.key) ?? "");
  const unmarked = { value: COEFFICIENTS[name].value, basis: "assumed", source: "given by the user" };
  const changed = { ...((field && arch.technology[name]) || unmarked), [field ?? "value"]: setting.value };
  const { data, error } = z.safeParse(coefficientSchema, changed);
  if (!data) throw blame(setting, `'${name}${field ? `.${field}` : ""}' ${error?.issues[0].message}`);
  arch.technology[name] = data;
}

function entryText({ value, basis, source }: Coefficient): string {
  return `{ value: ${value}, basis: ${basis}, source: ${JSON.stringify(source)} }`;
}

/** For an architecture file. */
export function technologyLines({ technology }: Architecture): string[] {
  const own = Object.entries(technology).map(([name, coefficient]) => `  ${name}: ${entryText(coefficient)}`);
  if (own.length > 0) return ["technology:", ...own];
  return ["# technology: mine.yaml  # coefficients of energy and area, as 'fabric arch --technology' prints them"];
}

export function printTechnology({ technology }: Architecture, json = false): string {
  const entries = NAMES.map((name) => [name, technology[name] ?? builtIn(name)] as const);
  if (json) return `${JSON.stringify({ version: VERSION, ...Object.fromEntries(entries) })}\n`;
  const lines = [
    "# Coefficients of energy and area. One that a file leaves out keeps its built-in value, which is for 45 nm.",
    `version: ${VERSION}`,
  ];
  for (const group of new Set(NAMES.map(groupOf))) {
    lines.push(`${group}:`);
    for (const [name, coefficient] of entries.filter(([each]) => groupOf(each) === group))
      lines.push(`  # ${COEFFICIENTS[name].meaning}`, `  ${name.slice(group.length + 1)}: ${entryText(coefficient)}`);
  }
  return `${lines.join("\n")}\n`;
}
