import { basename } from "node:path";
import { type Diagnostic, InputError, locate, placeName } from "../../compiler/diagnostic.ts";
import { readBytes } from "../../compiler/files.ts";
import { LIMITS } from "../../compiler/limits.ts";
import { readSource } from "../kernels.ts";
import { cesUsed, mappingOf, secondsOf } from "../report/figures.ts";
import { RunFailure } from "../run/checked.ts";
import type { Run } from "../run/execute.ts";
import { type JobOptions, openJob } from "../run/job.ts";
import { runJob } from "../run/run-job.ts";
import { ceArea } from "../thesis/area.ts";
import { optionsAt, type Request, valuesAt } from "./grid.ts";
import { digest, inputsAt } from "./identity.ts";
import type { Point } from "./point.ts";

export interface Outcome {
  point: Point;
  /** A digest of the files that it read, taken when it had ended. */
  inputs: string | undefined;
}

export function standardInput({ stdin }: Request): string {
  return stdin === undefined ? "" : readBytes(stdin, LIMITS.dataFileBytes).toString("latin1");
}

function runOnce(request: Request, options: JobOptions): Run {
  const { files, maxCycles, programArguments } = request;
  const job = openJob(files.map(readSource), options);
  const environment = { argv: [files[0], ...programArguments], input: () => standardInput(request), output: () => {} };
  return runJob(job, { maxCycles, environment });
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

/** Compiles, emulates and checks one point, as `fabric run` does. */
export function measure(request: Request, index: number): Outcome {
  let options: JobOptions | undefined;
  let point: Point;
  try {
    options = optionsAt(request.options, request.axes, valuesAt(request.axes, index));
    const run = runOnce(request, options);
    if (run.mismatch) throw new RunFailure(`wrong result: ${run.mismatch}`);
    const { total, configure, execute } = run.counters.cycles;
    point = {
      index,
      cycles: { total, configure, execute },
      seconds: secondsOf(run),
      cesUsed: cesUsed(run),
      mapping: mappingOf(run.image),
      ceArea: ceArea(run.image.architecture),
      ...(run.closeness && { fastMath: run.closeness }),
      ...(run.warnings.length > 0 && { warnings: run.warnings.map(warningText) }),
    };
  } catch (error) {
    point = failure(index, error);
  }
  return { point, inputs: options && digest(inputsAt(request, options)) };
}
