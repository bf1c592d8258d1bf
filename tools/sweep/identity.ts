import { createHash } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { preprocess } from "../../compiler/c/preprocess.ts";
import { InputError } from "../../compiler/diagnostic.ts";
import { isFile, isScript, packagePath, readBytes } from "../../compiler/files.ts";
import { looksLikeImage } from "../../compiler/image-file.ts";
import { isGenerator } from "../../compiler/kernel.ts";
import { LIMITS } from "../../compiler/limits.ts";
import { DEFAULT_PRESET } from "../../fabric/arch/preset-names.ts";
import { withoutLaterDefaults } from "../../fabric/arch/saved.ts";
import { loadArchitecture } from "../architecture.ts";
import { inputsOf } from "../export/paths.ts";
import { readSource } from "../kernels.ts";
import { DEFAULT_SEED } from "../run/defaults.ts";
import type { JobOptions } from "../run/job.ts";
import { optionsAt, pointsOf, type Request, valuesAt } from "./grid.ts";

/** The bundle that runs the points. It holds the compiler and the emulator. */
export const WORKER = packagePath("dist", "sweep-worker.js");

export const ASPECTS = ["source", "architecture", "data", "options", "axes", "build"] as const;

/** Digests of all that a sweep's results depend on. They are of contents, so that shards may run in different places. */
export type Identity = Record<(typeof ASPECTS)[number], string>;

type Inputs = Pick<Identity, "source" | "architecture" | "data">;

export function digest(value: unknown): string {
  const bytes = Buffer.isBuffer(value) ? value : JSON.stringify(value);
  return createHash("sha256").update(bytes).digest("hex").slice(0, 16);
}

/** What cannot be read fails its points. Here it only has to differ from what can. */
function unlessRefused<T>(read: () => T): T | null {
  try {
    return read();
  } catch (error) {
    if (error instanceof InputError) return null;
    throw error;
  }
}

function sourceOf(name: string, { defines = [], includeDirs = [] }: JobOptions): unknown {
  const file = readSource(name);
  if (isScript(file) || looksLikeImage(file)) return file.text;
  // The tokens stand for the headers.
  const { tokens, pragmas } = preprocess(file, { defines, includeDirs });
  return [file.text, ...[{ tokens }, ...pragmas].map((part) => part.tokens.map(({ text }) => text))];
}

/** What one point reads from the disk, as it is now. */
export function inputsAt({ files, programArguments, stdin }: Request, options: JobOptions): Inputs {
  const contents = (path: string): string | null => unlessRefused(() => digest(readBytes(path, LIMITS.dataFileBytes)));
  const arrays = [...new Map(options.in)]
    .sort()
    .map(([name, from]) => [name, isGenerator(from) ? from : contents(from)]);
  const named = programArguments.filter((path) => isFile(path) && statSync(path).isFile());
  const machine = unlessRefused(() => withoutLaterDefaults(loadArchitecture(options.arch ?? DEFAULT_PRESET)));
  const technology = new Map(options.set).get("technology");
  return {
    source: digest(files.map((name) => unlessRefused(() => sourceOf(name, options)))),
    architecture: digest(technology === undefined ? machine : [machine, contents(technology)]),
    data: digest([arrays, named.map(contents), stdin && contents(stdin)]),
  };
}

export function filesOf({ files, options, axes, stdin }: Request): string[] {
  const machines = axes.flatMap(({ key, values }) => (key === "arch" || key === "technology" ? values : []));
  return [...inputsOf(files, options), ...machines, ...(stdin ? [stdin] : [])];
}

/** `inputs` has a digest of each answer that `inputsAt` may give while no file changes. */
export function identify(request: Request): { identity: Identity; inputs: Set<string> } {
  const pipe = filesOf(request).find((path) => isFile(path) && !statSync(path).isFile());
  if (pipe) throw new InputError(`'${pipe}' is read again for each point, so it must be a regular file`);
  const { options, maxCycles, programArguments, weights } = request;
  const readable = /^(arch$|technology$|D\.)/;
  const axes = request.axes
    .map(({ key, values }) => ({
      key: key
        .split("+")
        .filter((part) => readable.test(part))
        .join("+"),
      values,
    }))
    .filter(({ key }) => key);
  const variants = pointsOf(axes).map((index) => inputsAt(request, optionsAt(options, axes, valuesAt(axes, index))));
  const { arch: _arch, in: _in, includeDirs: _includeDirs, arg, set, size, ...rest } = options;
  const settings = [
    Object.entries({ seed: DEFAULT_SEED, mapping: "auto", ...rest }).filter(([, value]) => value !== undefined),
    ...[arg, set, size].map((pairs) => [...new Map(pairs)]),
  ].map((pairs) => pairs.sort());
  const across = (aspect: keyof Inputs): string => digest([...new Set(variants.map((each) => each[aspect]))].sort());
  return {
    identity: {
      source: across("source"),
      architecture: across("architecture"),
      data: across("data"),
      options: digest([settings, maxCycles, programArguments, ...(weights ? [weights] : [])]),
      axes: digest(request.axes),
      build: digest(readFileSync(WORKER)),
    },
    inputs: new Set(variants.map(digest)),
  };
}
