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

/** An access through a pointer whose object is not known, to no object at all. */
export class StrayAccess extends Fault {}

/** The program has called `exit`. Only the interpreter meets it: compiled code takes an exit that ends the run. */
export class Halt extends Fault {}
