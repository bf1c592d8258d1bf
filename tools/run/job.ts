import { bindArguments, unknownName } from "../../compiler/arguments.ts";
import { readC } from "../../compiler/c/front-end.ts";
import { type CompileOptions, compile } from "../../compiler/compile.ts";
import { DESIGN_OPTIONS, type DesignRequest, requestOf, timeDepthOf } from "../../compiler/designs/request.ts";
import { type Diagnostic, InputError, type SourceFile } from "../../compiler/diagnostic.ts";
import { withDynamicSizes } from "../../compiler/dynamic.ts";
import { checkImage } from "../../compiler/emit/check.ts";
import { isFile, isScript } from "../../compiler/files.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { budgetWarnings } from "../../compiler/image/warnings.ts";
import { loadImage, looksLikeImage } from "../../compiler/image-file.ts";
import { GENERATORS, type Generator, isGenerator } from "../../compiler/kernel.ts";
import { readScript } from "../../compiler/script/front-end.ts";
import { DEFAULT_PRESET } from "../../fabric/arch/preset-names.ts";
import { loadArchitecture, overridden } from "../architecture.ts";
import { readTable } from "../data/files.ts";
import type { Table } from "../data/table.ts";
import { DEFAULT_SEED } from "./defaults.ts";
import { type Inputs, tablesIn } from "./inputs.ts";
import type { OffloadJob } from "./offload.ts";

type Pairs = Iterable<readonly [string, string]>;

/** What the commands that take a kernel are told about it. */
export interface JobOptions
  extends Partial<
      Pick<
        CompileOptions,
        "ces" | "mapping" | "seed" | "effort" | "fastMath" | "tolerance" | "afterPass" | "onEstimate"
      >
    >,
    DesignRequest {
  /** The side of a sub-array, and the pairs of CEs for each. */
  block?: number;
  pairs?: number;
  defines?: string[];
  includeDirs?: string[];
  entry?: string;
  alone?: boolean;
  arg?: Pairs;
  size?: Pairs;
  /** The sizes that are not compiled in. */
  dynamic?: readonly string[];
  in?: Pairs;
  arch?: string;
  set?: Pairs;
}

export const DYNAMIC_DESIGN = "--dynamic cannot go with a systolic design, which is derived for known sizes";

export interface Job {
  image: Image;
  inputs: Inputs;
  warnings: Diagnostic[];
}

/** What `--in NAME=SOURCE` gives an array. */
export function readData(name: string, source: string): Table | Generator {
  if (isGenerator(source)) return source;
  if (isFile(source) || !/^\w*$/.test(source)) return readTable(source);
  throw new InputError(`--in ${name}: '${source}' is neither a file nor a generator (${GENERATORS.join(", ")})`);
}

function readAllData(sources: Pairs = []): Map<string, Table | Generator> {
  return new Map([...new Map(sources)].map(([name, source]) => [name, readData(name, source)]));
}

/** A saved image keeps its placements, so only the costs of its architecture can change. */
function reopen(file: SourceFile, options: JobOptions): Image {
  const { defines = [], includeDirs = [], entry, size = [], ces, mapping, arch, set } = options;
  const given = {
    "-D": defines[0],
    "-I": includeDirs[0],
    "--entry": entry,
    "--alone": options.alone,
    "--size": [...size][0],
    "--dynamic": options.dynamic?.[0],
    "--ces": ces,
    "--mapping": mapping,
    "--block": options.block ?? options.pairs,
    ...Object.fromEntries(DESIGN_OPTIONS.map((key) => [`--${key}`, options[key]])),
    "--effort": options.effort,
    "--fast-math": options.fastMath,
    "--tolerance": options.tolerance,
  };
  const saved = loadImage(file);
  const [unusable] = Object.entries(given).find(([, value]) => value !== undefined) ?? [];
  if (unusable) throw new InputError(`${unusable} has no effect on an image; give it to 'fabric compile'`);
  const architecture = overridden(arch ? loadArchitecture(arch) : saved.architecture, new Map(set));
  const image = { ...saved, architecture, architectureName: arch ?? saved.architectureName };
  try {
    const { rows, cols } = saved.architecture;
    if (architecture.rows !== rows || architecture.cols !== cols)
      throw new Error(`it was placed on ${rows}x${cols} tiles`);
    checkImage(image);
  } catch (error) {
    throw new InputError(
      `the image does not fit this architecture: ${(error as Error).message}; compile the source again`,
    );
  }
  return image;
}

/** As openJob, for what has one image. */
export function buildJob(files: readonly SourceFile[], options: JobOptions = {}): Job {
  return withImage(openJob(files, options));
}

export function withImage(job: Job | OffloadJob): Job {
  if ("image" in job) return job;
  throw new InputError("a program with a host part is compiled at each call of its kernel, so it has no single image");
}

/** Compiles sources, or opens a saved image, and reads the data that goes with them. */
export function openJob(files: readonly SourceFile[], options: JobOptions = {}): Job | OffloadJob {
  const { defines = [], includeDirs = [], entry, ces, mapping = "auto", seed = DEFAULT_SEED, afterPass } = options;
  const { block, pairs, dynamic = [] } = options;
  const args = new Map(options.arg);
  if (files.some(looksLikeImage)) {
    if (files.length > 1) throw new InputError("an image runs alone, without other files");
    const image = reopen(files[0], options);
    return { image, inputs: { args, data: readAllData(options.in), seed }, warnings: budgetWarnings(image) };
  }
  if (pairs !== undefined && 2 * pairs > (block ?? 0)) {
    throw new InputError(`--pairs ${pairs} needs a --block of at least ${2 * pairs}, so that each CE has a row`);
  }
  if (options.tolerance !== undefined && !options.fastMath)
    throw new InputError("--tolerance goes with --fast-math; without it, results are checked bit for bit");
  const architectureName = options.arch ?? DEFAULT_PRESET;
  const architecture = overridden(loadArchitecture(architectureName), new Map(options.set));
  const tiles = architecture.rows * architecture.cols;
  if (ces !== undefined && ces > tiles) throw new InputError(`--ces: this fabric has only ${tiles} tiles`);
  const design = requestOf(options);
  if (design && dynamic.length > 0) throw new InputError(DYNAMIC_DESIGN);
  if (design && timeDepthOf(design) === undefined) {
    if (mapping !== "auto" && mapping !== "systolic")
      throw new InputError(`a design is a systolic array, so it cannot go with --mapping ${mapping}`);
    if (!architecture.extensions.persistence)
      throw new InputError("a design needs persistent HyperOps, and this architecture has none");
  }

  const read = files.some(isScript) ? readScript : readC;
  const kernel = read(files, { defines, includeDirs, entry, alone: options.alone, sizes: new Map(options.size) });
  const { signature, warnings } = kernel;
  if (
    "module" in kernel &&
    kernel.offloads &&
    [options.arg, options.in, options.size].some((given = []) => [...given].length > 0)
  ) {
    throw new InputError(
      "--arg, --in and --size are for kernels, and this is a whole program; its own arguments follow --",
    );
  }
  if ("module" in kernel && kernel.offloads && dynamic.length > 0) {
    throw new InputError(
      "--dynamic is for kernels, and this is a whole program; sizes that vary between its calls become dynamic by themselves",
    );
  }
  const arrays = [...signature.parameters, ...signature.globals].flatMap(({ kind, name }) =>
    kind === "array" ? name : [],
  );
  for (const [name] of options.in ?? [])
    if (!arrays.includes(name)) throw unknownName("--in", name, signature.name, "array", arrays);
  const data = readAllData(options.in);
  const compileOptions: CompileOptions = {
    architecture,
    architectureName,
    ces,
    mapping,
    seed,
    blocks: block === undefined ? undefined : { size: block, pairs: pairs ?? 1 },
    design,
    effort: options.effort,
    fastMath: options.fastMath,
    tolerance: options.tolerance,
    afterPass,
    onEstimate: options.onEstimate,
  };
  if ("module" in kernel && kernel.offloads?.length) return { kernel, options: compileOptions };
  const bound = withDynamicSizes(signature, bindArguments(signature, args, tablesIn(data)), dynamic);
  const image = compile("at" in kernel ? kernel.at(bound) : kernel, bound, compileOptions);
  return { image, inputs: { args, data, seed }, warnings: [...warnings, ...budgetWarnings(image)] };
}
