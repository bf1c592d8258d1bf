/** The kernel did something that has no result, such as dividing by zero. */
export class Fault extends Error {
  /** Index into the image's origins, set by whoever ran the instruction. */
  origin: number | undefined;
}

/** Says which instruction raised a fault, on its way up. */
export function blame(error: unknown, origin: number): unknown {
  if (error instanceof Fault) error.origin ??= origin;
  return error;
}
