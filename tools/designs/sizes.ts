import { Affine, type Variable } from "../../compiler/affine/affine.ts";
import type { Interval } from "../../compiler/analysis/intervals.ts";
import { type Arguments, bindArguments, unknownName } from "../../compiler/arguments.ts";
import { readC } from "../../compiler/c/front-end.ts";
import { lineOf } from "../../compiler/designs/choose.ts";
import type { IterationSpace } from "../../compiler/designs/space.ts";
import { InputError, type SourceFile } from "../../compiler/diagnostic.ts";
import { withDynamicSizes } from "../../compiler/dynamic.ts";
import { isScript } from "../../compiler/files.ts";
import { usesOf } from "../../compiler/formula.ts";
import { looksLikeImage } from "../../compiler/image-file.ts";
import { readScript } from "../../compiler/script/front-end.ts";
import { specialise } from "../../compiler/specialise.ts";
import { STACK_START } from "../../fabric/isa/memory.ts";
import { isFloat } from "../../fabric/isa/values.ts";
import { tablesIn } from "../run/inputs.ts";
import { type JobOptions, readData } from "../run/job.ts";
import { type Analysis, analyse, type Code } from "./analysis.ts";

export type SizeTable = ReadonlyMap<string, number>;

export function unlessRefused<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** A kernel whose sizes are parameters, so that it can be analysed at others, or with them as symbols. */
export class SizedKernel {
  /** Those that do not follow from others by default, as they are given. */
  readonly sizes: SizeTable;
  readonly given: Arguments;
  private readonly kernel: ReturnType<typeof readC | typeof readScript>;
  private readonly options: JobOptions;
  private readonly code: Code;
  private analysed: Analysis | undefined;
  private readonly spaces = new Map<string, IterationSpace | undefined>();

  private constructor(kernel: SizedKernel["kernel"], options: JobOptions) {
    const { signature } = kernel;
    this.kernel = kernel;
    this.options = options;
    const arrays = [...signature.parameters, ...signature.globals].flatMap((each) =>
      each.kind === "array" ? each.name : [],
    );
    const [unknown] = [...new Map(options.in).keys()].filter((name) => !arrays.includes(name));
    if (unknown !== undefined) throw unknownName("--in", unknown, signature.name, "array", arrays);
    const data = new Map([...new Map(options.in)].map(([name, source]) => [name, readData(name, source)]));
    this.given = bindArguments(signature, new Map(options.arg), tablesIn(data));
    this.code = this.codeFor(this.given);
    const { values, defaulted = [] } = this.given;
    const follows = (name: string): boolean =>
      defaulted.includes(name) &&
      signature.parameters.some(
        (each) => each.kind === "scalar" && each.name === name && usesOf(each.default).length > 0,
      );
    const own = this.code.layout.scalars.filter(
      ({ name, fixed, element }) => fixed && !isFloat(element) && !follows(name),
    );
    this.sizes = new Map(
      own.flatMap(({ name }) => (Number(values.get(name)) > 0 ? [[name, Number(values.get(name))]] : [])),
    );
  }

  /** Undefined for a whole program or an image. */
  static open(files: readonly SourceFile[], options: JobOptions): SizedKernel | undefined {
    if (files.some(looksLikeImage)) return undefined;
    const { defines = [], includeDirs = [], size } = options;
    const kernel = (files.some(isScript) ? readScript : readC)(files, {
      ...options,
      defines,
      includeDirs,
      sizes: new Map(size),
    });
    return "module" in kernel && kernel.offloads ? undefined : new SizedKernel(kernel, options);
  }

  /** The arguments, as they would be typed, with these sizes. */
  argumentsWith(sizes: SizeTable): Map<string, string> {
    return new Map([...(this.options.arg ?? []), ...[...sizes].map(([name, value]) => [name, String(value)] as const)]);
  }

  /** At the sizes given. */
  get analysis(): Analysis {
    this.analysed ??= analyse(this.code, this.options.nest, STACK_START);
    return this.analysed;
  }

  /** That nest's space with these sizes, where another may be the largest; unless it has none there. */
  spaceAt(sizes: SizeTable): IterationSpace | undefined {
    const key = String([...sizes]);
    const { loops } = this.analysis.region;
    const line = loops.length === 1 ? lineOf(loops[0]) : undefined;
    if (!this.spaces.has(key))
      this.spaces.set(
        key,
        unlessRefused(() => analyse(this.at(sizes), line, STACK_START).space),
      );
    return this.spaces.get(key);
  }

  at(sizes: SizeTable): Code {
    return this.codeFor(this.bind(sizes));
  }

  /** The code that is right wherever these sizes lie between their least and largest values. The others are as given. */
  within(least: SizeTable, largest: SizeTable): Code {
    const args = withDynamicSizes(this.kernel.signature, this.bind(largest), [...largest.keys()]);
    const { values } = this.bind(least);
    const { ranges = new Map<string, Interval>() } = args.dynamic ?? {};
    for (const [name, [low, high]] of ranges)
      ranges.set(name, [Math.max(low, Math.min(Number(values.get(name)), least.get(name) ?? 1)), high]);
    return this.codeFor(args);
  }

  /** A scalar as a sum of the sizes, if it is one near `around` and as given. */
  sumFor(name: string, unknowns: readonly Variable[], around: SizeTable): Affine | undefined {
    const valueAt = (sizes: SizeTable): number => Number(this.bind(sizes).values.get(name));
    const moved = (by: number, only?: string): SizeTable =>
      new Map([...around].map(([each, value]) => [each, (only ?? each) === each ? value + by : value]));
    const base = valueAt(around);
    const sum = unknowns.reduce(
      (so, each) => so.plus(Affine.of(each).minus(around.get(each.name) ?? 0), valueAt(moved(1, each.name)) - base),
      Affine.of(base),
    );
    const fits = (sizes: SizeTable): boolean => sum.evaluate((each) => sizes.get(each.name) ?? 0) === valueAt(sizes);
    return [this.sizes, moved(2), moved(7)].every(fits) ? sum : undefined;
  }

  private bind(sizes: SizeTable): Arguments {
    return bindArguments(this.kernel.signature, this.argumentsWith(new Map([...this.sizes, ...sizes])), new Map());
  }

  private codeFor(args: Arguments): Code {
    const { kernel } = this;
    const { module, layout } = specialise("at" in kernel ? kernel.at(args) : kernel, args);
    return { reference: module, layout };
  }
}
