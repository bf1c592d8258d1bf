import * as z from "zod/mini";

const count = z.int().check(z.nonnegative());

const parts = z.record(z.string(), z.number());

const measured = z.object({
  index: count,
  cycles: z.object({ total: count, configure: count, execute: count }),
  seconds: z.number(),
  cesUsed: count,
  mapping: z.string(),
  /** Of one CE in mm2, or why the thesis has no figure for it. */
  ceArea: z.union([z.number(), z.string()]),
  /** Where its sums were reordered, and so its check is to a tolerance. */
  fastMath: z.optional(z.object({ tolerance: z.number(), difference: z.number() })),
  /** Of the single run, such as a NaN among its results; only if it has any. */
  warnings: z.optional(z.array(z.string())),
  /** Of the whole machine. A folder from before the model has neither. */
  energy: z.optional(z.object({ joules: z.number(), parts })),
  area: z.optional(z.object({ mm2: z.number(), parts })),
  /** Where it is the weighted sum of several kernels: each one's own run. */
  kernels: z.optional(z.array(z.object({ name: z.string(), cycles: count, joules: z.number() }))),
});

const failed = z.object({
  index: count,
  error: z.string(),
  /** Bad input; a fault, a limit or a wrong result; or the loss of the worker, which a rerun may not meet again. */
  cause: z.enum(["input", "run", "worker"]),
});

export const pointSchema = z.union([measured, failed]);

/** A verified run. */
export type Measured = z.infer<typeof measured>;
export type Point = z.infer<typeof pointSchema>;

export function isMeasured(point: Point): point is Measured {
  return "cycles" in point;
}

/** Of the CEs that the run used, in mm2. */
export function areaOf({ ceArea, cesUsed }: Measured): number | undefined {
  return typeof ceArea === "number" ? Number((ceArea * cesUsed).toFixed(6)) : undefined;
}
