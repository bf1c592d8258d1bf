import { InputError } from "../../compiler/diagnostic.ts";
import { readSource } from "../kernels.ts";
import { prepare } from "../run/inputs.ts";
import { openJob } from "../run/job.ts";
import { kernelsOf, optionsAt, type Request } from "./grid.ts";
import { standardInput } from "./measure.ts";

/** Points that `checkRequest` tries at most. */
const PROBES = 16;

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
  for (const files of kernelsOf(request)) checkKernel({ ...request, files });
}

function checkKernel(request: Request): void {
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
