import { basename } from "node:path";
import { type Diagnostic, InputError, locate, placeName } from "../../compiler/diagnostic.ts";
import { readBytes } from "../../compiler/files.ts";
import { LIMITS } from "../../compiler/limits.ts";
import { addTo, type Parts, totalOf } from "../../fabric/arch/area.ts";
import { readSource } from "../kernels.ts";
import { energyAndArea } from "../report/energy.ts";
import { cesUsed, mappingOf, secondsOf } from "../report/figures.ts";
import { RunFailure } from "../run/checked.ts";
import type { Run } from "../run/execute.ts";
import { type JobOptions, openJob } from "../run/job.ts";
import { runJob } from "../run/run-job.ts";
import { ceArea } from "../thesis/area.ts";
import { kernelsOf, optionsAt, type Request, valuesAt } from "./grid.ts";
import { digest, inputsAt } from "./identity.ts";
import type { Measured, Point } from "./point.ts";

export interface Outcome {
  point: Point;
  /** A digest of the files that it read, taken when it had ended. */
  inputs: string | undefined;
}

export function standardInput({ stdin }: Pick<Request, "stdin">): string {
  return stdin === undefined ? "" : readBytes(stdin, LIMITS.dataFileBytes).toString("latin1");
}

function runOnce(request: Request, files: string[], options: JobOptions): Run {
  const { maxCycles, programArguments } = request;
  const job = openJob(files.map(readSource), options);
  const environment = { argv: [files[0], ...programArguments], input: () => standardInput(request), output: () => {} };
  const run = runJob(job, { maxCycles, environment });
  if (run.mismatch) throw new RunFailure(`wrong result: ${run.mismatch}`);
  return run;
}

function failure(index: number, error: unknown): Point {
  if (!(error instanceof InputError || error instanceof RunFailure))
    return { index, cause: "run", error: `internal error, please report it: ${(error as Error).message}` };
  const message = `${error.place ? `${placeName(error.place)}: ` : ""}${error.message.replace(/^--set: /, "")}`;
  return { index, cause: error instanceof InputError ? "input" : "run", error: message };
}

/** Without the file's folder, so that shards agree wherever they ran. */
function warningText({ message, place }: Diagnostic): string {
  return place ? `${basename(place.file.name)}:${locate(place).line}: ${message}` : message;
}

/** The runs one after another, each as often as its weight. */
function pointOf(index: number, runs: readonly Run[], weights: readonly number[] | undefined): Measured {
  const weightOf = (run: Run): number => weights?.[runs.indexOf(run)] ?? 1;
  const sum = (of: (run: Run) => number): number => runs.reduce((all, run) => all + weightOf(run) * of(run), 0);
  const [configure, execute] = (["configure", "execute"] as const).map((key) =>
    Math.round(sum(({ counters }) => counters.cycles[key])),
  );
  const parts: Parts = {};
  for (const run of runs)
    for (const [part, joules] of Object.entries(energyAndArea(run).energy.parts))
      addTo(parts, part, weightOf(run) * joules);
  const [first] = runs;
  const { area } = energyAndArea(first);
  const closeness = runs.find((run) => run.closeness)?.closeness;
  const warnings = runs.flatMap((run) => run.warnings.map(warningText));
  const kernels = runs.map((run) => ({
    name: run.image.kernel,
    cycles: run.counters.cycles.total,
    joules: energyAndArea(run).energy.joules,
  }));
  return {
    index,
    cycles: { total: configure + execute, configure, execute },
    seconds: sum(secondsOf),
    cesUsed: Math.max(...runs.map(cesUsed)),
    mapping: [...new Set(runs.map(({ image }) => mappingOf(image)))].join("+"),
    ceArea: ceArea(first.image.architecture),
    ...(closeness && { fastMath: closeness }),
    ...(warnings.length > 0 && { warnings }),
    energy: { joules: totalOf(parts), parts },
    area: { mm2: area.mm2, parts: area.parts },
    ...(weights && { kernels }),
  };
}

/** Compiles, emulates and checks one point, as `fabric run` does. */
export function measure(request: Request, index: number): Outcome {
  let options: JobOptions | undefined;
  let point: Point;
  try {
    options = optionsAt(request.options, request.axes, valuesAt(request.axes, index));
    const own = options;
    point = pointOf(
      index,
      kernelsOf(request).map((files) => runOnce(request, files, own)),
      request.weights,
    );
  } catch (error) {
    point = failure(index, error);
  }
  return { point, inputs: options && digest(inputsAt(request, options)) };
}
