import { NO_DESIGN } from "../../compiler/designs/request.ts";
import type { Diagnostic } from "../../compiler/diagnostic.ts";
import { InputError, type SourceFile } from "../../compiler/diagnostic.ts";
import { dataOf } from "../../compiler/image/data.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { looksLikeImage } from "../../compiler/image-file.ts";
import { type MemoryObject, STACK_START } from "../../fabric/isa/memory.ts";
import type { RunOptions } from "../run/execute.ts";
import { prepare, type Start } from "../run/inputs.ts";
import type { Job, JobOptions } from "../run/job.ts";
import { DYNAMIC_DESIGN, openJob } from "../run/job.ts";
import { firstCall, type OffloadJob, rangesOf } from "../run/offload.ts";
import { type IsolatedNest, isolateNest } from "./isolate.ts";

/** A nest, the state in which its kernel begins, and the memory to compare besides the layout's arrays. */
interface Subject {
  image: Image;
  nest: IsolatedNest;
  start: Start;
  untyped: MemoryObject[];
  warnings: Diagnostic[];
}

function kernelOf({ image, inputs, warnings }: Job, line: number | undefined): Subject {
  const nest = isolateNest(image, line, STACK_START);
  const start = prepare({ ...image, program: { ...image.program, workspace: nest.whole.workspace.object } }, inputs);
  const untyped = dataOf(image).filter(
    ({ address }) => !image.layout.arrays.some((array) => array.address === address),
  );
  return { image, nest, start, untyped, warnings };
}

/** A whole program is stopped at the first call of its kernel. */
function programOf(job: OffloadJob, options: JobOptions & RunOptions): Subject {
  const { image, words, host, top } = firstCall(job, options);
  const untyped = rangesOf(job, { host, top });
  const start = {
    layout: image.layout,
    scalars: new Map(),
    words,
    memory: () => host.memory.memory.copyTo(undefined, untyped),
  };
  return { image, nest: isolateNest(image, options.nest, top), start, untyped, warnings: job.kernel.warnings };
}

export function subjectOf(files: readonly SourceFile[], options: JobOptions & RunOptions): Subject {
  if (files.some(looksLikeImage))
    throw new InputError("an image is mapped already; designs are derived from the kernel's source");
  if (options.dynamic?.length) throw new InputError(DYNAMIC_DESIGN);
  // Only the layout and the reference are wanted, and the generic mapping is the quickest way to them.
  const job = openJob(files, { ...options, ...NO_DESIGN, mapping: "generic" });
  return "image" in job ? kernelOf(job, options.nest) : programOf(job, options);
}
