import { grouped, InputError } from "../../compiler/diagnostic.ts";
import { MAPPINGS } from "../../compiler/image/mappings.ts";
import { keyProblem } from "../architecture.ts";
import type { JobOptions } from "../run/job.ts";

/** One --vary. Its key may be several joined by `+`, which then take each value together. */
export interface Axis {
  key: string;
  values: string[];
}

/** Everything that decides a sweep's points, as plain JSON. */
export interface Request {
  files: string[];
  options: JobOptions;
  axes: Axis[];
  maxCycles: number;
  programArguments: string[];
  /** The file that a whole program reads as its standard input. */
  stdin?: string;
  /** Where each file is a kernel of its own: how often each runs. */
  weights?: number[];
}

/** Part `number`, from 1, of `count`. */
export interface Shard {
  number: number;
  count: number;
}

const MAX_POINTS = 100_000;

/** The options that are whole numbers, with their limits. */
const COUNTS = {
  ces: [1, Number.MAX_SAFE_INTEGER],
  block: [1, Number.MAX_SAFE_INTEGER],
  pairs: [1, Number.MAX_SAFE_INTEGER],
  effort: [0, 1000],
  seed: [0, 2 ** 32 - 1],
} as const;
const OPTION_KEYS = [...Object.keys(COUNTS), "arch", "mapping"];
const WORKLOAD_KEY = /^(arg|size|D)\.([A-Za-z_$][\w$]*)$/;

const tooMany = (most = MAX_POINTS): InputError =>
  new InputError(`--vary: ${most === MAX_POINTS ? "a sweep" : "the space"} has at most ${grouped(most)} points`);

/** Commas inside brackets belong to a value, as in a list of tiles. */
function itemsOf(list: string): string[] {
  const items = [""];
  let depth = 0;
  for (const character of list) {
    depth += Number("[{".includes(character)) - Number("]}".includes(character));
    if (character === "," && depth <= 0) items.push("");
    else items[items.length - 1] += character;
  }
  return items.map((item) => item.trim());
}

/** `1..4`, `0..100:25` and `2..64:x2` are ranges; anything else stands for itself. */
function expanded(key: string, item: string): string[] {
  if (!/^-?[\d.]*\d\.\./.test(item) || key === "arch") return [item];
  const [, from, to, factor, by = "1"] = /^(-?\d+)\.\.(-?\d+)(?::(x?)(\d+))?$/.exec(item) ?? [];
  const [first, last, step] = [from, to, by].map(Number);
  const grows = factor ? step > 1 && first > 0 : step > 0;
  if (![first, last].every(Number.isSafeInteger) || first > last || !grows) {
    throw new InputError(
      `--vary ${key}: '${item}' is not a rising range of whole numbers, such as 1..8, 0..100:25 or 2..64:x2`,
    );
  }
  const values: string[] = [];
  for (let value = first; value <= last; value = factor ? value * step : value + step)
    if (values.push(String(value)) > MAX_POINTS) throw tooMany();
  return values;
}

export function parseAxes(varied: readonly (readonly [string, string])[], most = MAX_POINTS): Axis[] {
  const keys = varied.flatMap(([key]) => key.split("+"));
  for (const [index, key] of keys.entries()) {
    if (keys.indexOf(key) < index) throw new InputError(`--vary: '${key}' is varied twice`);
    if (OPTION_KEYS.includes(key) || WORKLOAD_KEY.test(key)) continue;
    const problem = keyProblem(key, OPTION_KEYS);
    const hint = /^\w+$/.test(key) ? `. A kernel's parameter is 'arg.${key}', and a macro 'D.${key}'` : "";
    if (problem) throw new InputError(`--vary: ${problem}${hint}`);
  }
  const axes = varied.map(([key, list]) => {
    const items = itemsOf(list);
    if (items.includes("")) throw new InputError(`--vary ${key}: '${list}' has an empty value`);
    return { key, values: items.flatMap((item) => expanded(key, item)) };
  });
  if (sizeOf(axes) > most) throw tooMany(most);
  return axes;
}

export function sizeOf(axes: readonly Axis[]): number {
  return axes.reduce((size, { values }) => size * values.length, 1);
}

/** A point's value on each axis. The last axis changes fastest. */
export function valuesAt(axes: readonly Axis[], index: number): string[] {
  return axes.map(({ values }, at) => values[Math.floor(index / sizeOf(axes.slice(at + 1))) % values.length]);
}

/** Points are dealt in turn, and each round starts one shard on, so that no shard gets all of an axis's largest value. */
export function shareOf(points: readonly number[], { number, count }: Shard): number[] {
  return points.filter((_, at) => (at + Math.floor(at / count)) % count === number - 1);
}

export function pointsOf(axes: readonly Axis[], shard: Shard = { number: 1, count: 1 }): number[] {
  return shareOf([...Array(sizeOf(axes)).keys()], shard);
}

/** The sources of each kernel. */
export function kernelsOf({ files, weights }: Request): string[][] {
  return weights ? files.map((file) => [file]) : [files];
}

/** Whether the axis changes the problem, and not the machine or the mapping. */
export function isWorkload({ key }: Axis): boolean {
  return key.split("+").some((part) => WORKLOAD_KEY.test(part));
}

/** A value as JSON and spreadsheets should hold it. An integer that a double would round stays text. */
export function typed(value: string): number | boolean | string {
  if (value === "true" || value === "false") return value === "true";
  const exact = /^-?\d+$/.test(value) ? Number.isSafeInteger(Number(value)) : Number.isFinite(Number(value));
  return /^-?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(value) && exact ? Number(value) : value;
}

function withValue(options: JobOptions, key: string, value: string): JobOptions {
  const [, kind, name] = WORKLOAD_KEY.exec(key) ?? [];
  if (kind === "arg" || kind === "size") return { ...options, [kind]: [...(options[kind] ?? []), [name, value]] };
  if (kind === "D") {
    const others = options.defines?.filter((define) => define.split("=")[0] !== name) ?? [];
    return { ...options, defines: [...others, `${name}=${value}`] };
  }
  if (key === "arch") return { ...options, arch: value };
  if (key === "mapping") {
    const mapping = (["auto", ...MAPPINGS] as const).find((known) => known === value);
    if (!mapping) throw new InputError(`'mapping' must be one of auto, ${MAPPINGS.join(", ")}`);
    return { ...options, mapping };
  }
  if (!Object.hasOwn(COUNTS, key)) return { ...options, set: [...(options.set ?? []), [key, value]] };
  const [least, most] = COUNTS[key as keyof typeof COUNTS];
  const count = Number(value);
  if (Number.isInteger(count) && count >= least && count <= most) return { ...options, [key]: count };
  throw new InputError(
    `'${key}' must be a whole number from ${least}${most < Number.MAX_SAFE_INTEGER ? ` to ${most}` : ""}`,
  );
}

/** The options of the single run that a point stands for. Throws if a value cannot be one of its key. */
export function optionsAt(options: JobOptions, axes: readonly Axis[], values: readonly string[]): JobOptions {
  return axes.reduce(
    (outer, { key }, at) => key.split("+").reduce((inner, part) => withValue(inner, part, values[at]), outer),
    options,
  );
}

/** The sources and the options that all points share, as on a command line. */
export function titleOf({ files, options, programArguments, weights }: Request): string {
  const { defines = [], includeDirs: _includeDirs, fastMath, ...rest } = options;
  const spelled = (name: string, value: unknown): unknown[] => {
    if (name === "allocate") return [(value as number[][]).join("/")];
    if (name === "dynamic") return value as string[];
    if (name === "stages") return Object.entries(value as object).map((pair) => pair.join("="));
    return Array.isArray(value) && value.every(Array.isArray) ? value.map((pair) => pair.join("=")) : [value];
  };
  const words = Object.entries(rest).flatMap(([name, value]) =>
    spelled(name, value).map((text) => `--${name} ${text}`),
  );
  if (fastMath) words.push("--fast-math");
  if (weights) words.push(`--each --weights ${weights}`);
  const own = programArguments.length > 0 ? ["--", ...programArguments] : [];
  return [...files, ...defines.map((define) => `-D${define}`), ...words.sort(), ...own].join(" ");
}
