import { InputError, placeName } from "../../compiler/diagnostic.ts";
import { readBytes } from "../../compiler/files.ts";
import { LIMITS } from "../../compiler/limits.ts";
import { readSource } from "../kernels.ts";
import { cesUsed, mappingOf, secondsOf } from "../report/json.ts";
import { RunFailure } from "../run/checked.ts";
import type { Run } from "../run/execute.ts";
import { prepare } from "../run/inputs.ts";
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

/** Points that `checkRequest` tries at most. */
const PROBES = 16;

function standardInput({ stdin }: Request): string {
  return stdin === undefined ? "" : readBytes(stdin, LIMITS.dataFileBytes).toString("latin1");
}

function runOnce(request: Request, options: JobOptions): Run {
  const { files, maxCycles, programArguments } = request;
  const job = openJob(files.map(readSource), { ...options, maxCycles });
  const environment = { argv: [files[0], ...programArguments], input: () => standardInput(request), output: () => {} };
  return runJob(job, { maxCycles, environment });
}

function failure(index: number, error: unknown): Point {
  if (!(error instanceof InputError || error instanceof RunFailure))
    return { index, cause: "run", error: `internal error, please report it: ${(error as Error).message}` };
  const message = `${error.place ? `${placeName(error.place)}: ` : ""}${error.message.replace(/^--set: /, "")}`;
  return { index, cause: error instanceof InputError ? "input" : "run", error: message };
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
    };
  } catch (error) {
    point = failure(index, error);
  }
  return { point, inputs: options && digest(inputsAt(request, options)) };
}

class Accepted extends Error {}

/** Why the point is refused before its mapping begins, if it is. */
function refusal(request: Request, values: readonly string[]): InputError | undefined {
  const afterPass = (): never => {
    throw new Accepted();
  };
  try {
    const options = optionsAt(request.options, request.axes, values);
    const job = openJob(request.files.map(readSource), { ...options, afterPass });
    if ("image" in job) prepare(job.image, job.inputs);
  } catch (error) {
    if (error instanceof InputError) return error;
  }
  return undefined;
}

/** Throws the error that every point would meet, such as one of syntax, before a folder is made or a job submitted. */
export function checkRequest(request: Request): void {
  standardInput(request);
  const probes = Math.min(PROBES, Math.max(...request.axes.map(({ values }) => values.length)));
  let shared: InputError | undefined;
  for (let probe = 0; probe < probes; probe++) {
    const along = probe / Math.max(1, probes - 1);
    const error = refusal(
      request,
      request.axes.map(({ values }) => values[Math.round(along * (values.length - 1))]),
    );
    if (!error || (shared && shared.message !== error.message)) return;
    shared = error;
  }
  throw shared;
}
