import { existsSync, realpathSync } from "node:fs";
import { type Diagnostic, grouped, InputError } from "../../compiler/diagnostic.ts";
import { comparisonOf } from "../baseline/comparison.ts";
import { Processors } from "../baseline/processors.ts";
import type { Pieces } from "../data/table.ts";
import type { Run, RunOptions } from "../run/execute.ts";
import type { JobOptions } from "../run/job.ts";
import { htmlReport, type Remarks } from "./html.ts";
import { checkTargets, inputsOf, type Target } from "./paths.ts";
import { Timeline } from "./perfetto.ts";
import { placementSvg } from "./placement.ts";
import { Profile } from "./profile.ts";
import { recorded } from "./recorder.ts";
import { LaunchTrace } from "./trace.ts";

const KINDS = ["perfetto", "trace", "placement", "html"] as const;

/** The command line names neither headers nor the files of bundled kernels, so their endings must protect them. */
const SOURCE_NAME = /\.(c|h|inc|[cm]?[jt]s)$/i;

type Kind = (typeof KINDS)[number];

export type ExportFlags = Partial<Record<Kind, string>>;

type Flags = ExportFlags & Pick<JobOptions, "in" | "arch"> & { out?: readonly (readonly [string, string])[] };

/** The files that `fabric run` is asked to make of a run. */
export class Exports {
  private readonly wanted: [kind: Kind, path: string][];
  private readonly targets: Target[];
  private readonly timeline = new Timeline();
  private readonly trace = new LaunchTrace();
  private readonly profile = new Profile();
  private readonly processors = new Processors();

  /** Checks the paths, before any time is spent on the run. */
  constructor(sources: readonly string[], flags: Flags) {
    this.wanted = KINDS.flatMap((kind) => (flags[kind] === undefined ? [] : [[kind, flags[kind]]]));
    this.targets = this.wanted.map(([kind, path]) => [`--${kind}`, path]);
    const named = this.wanted.flatMap(([, path]) =>
      existsSync(path) && SOURCE_NAME.test(realpathSync(path)) ? path : [],
    );
    const inputs = [...inputsOf(sources, flags), ...named];
    checkTargets(this.targets, inputs, flags.out?.map(([, path]) => ["--out", path]) ?? []);
    if (/\.(png|pdf|jpe?g|eps)$/i.test(flags.placement ?? ""))
      throw new InputError(`--placement draws SVG, so '${flags.placement}' should end in .svg`);
  }

  /** The options to run with, so that the files can be made afterwards. */
  watching(options: RunOptions): RunOptions {
    const observers = { perfetto: [this.timeline], trace: [this.trace], placement: [], html: [this.profile] };
    return recorded(
      this.wanted.some(([kind]) => kind === "html") ? { onTrial: this.processors.onTrial, ...options } : options,
      this.wanted.flatMap(([kind]) => [...observers[kind]]),
    );
  }

  /** One for each trace that reached its limit. */
  warnings(): Diagnostic[] {
    const traces = [
      ["--perfetto", this.timeline, "slices"],
      ["--trace", this.trace, "launches"],
    ] as const;
    return traces.flatMap(([option, { cutAt, limit }, unit]) =>
      cutAt === undefined
        ? []
        : { message: `${option} stops before cycle ${grouped(cutAt)}, at its limit of ${grouped(limit)} ${unit}` },
    );
  }

  files(run: Run, remarks: Remarks): [path: string, pieces: Pieces][] {
    if (this.wanted.length === 0) return [];
    checkTargets(this.targets, [], run.host?.files.contents().map(([path]) => ["the program", path]) ?? []);
    const contents: Record<Kind, () => Pieces> = {
      perfetto: () => this.timeline.pieces(run),
      trace: () => this.trace.pieces(),
      placement: () => [placementSvg(run).text],
      html: () => [
        htmlReport(run, this.profile.files(), {
          ...remarks,
          comparison: remarks.comparison ?? comparisonOf(run, this.processors.baselines(run)),
        }),
      ],
    };
    return this.wanted.map(([kind, path]) => [path, contents[kind]()]);
  }
}
