/**
 * The walk never knows a value, only where it comes from. That takes three numbers: a source, and two whose meaning the
 * source gives. Copies pass them on, and so vanish.
 */
export const REFERENCE = 3;

/** Numbers that `Source.computed` sets aside for each run. */
export const RESULTS = 4;

export enum Source {
  /** In shadow memory: what was there before the nests began. */
  untouched = 0,
  /** An address, and its area. `negated` is the negative of that word, which a CFU may take in for nothing. */
  memory = 1,
  negated = 2,
  /** Its low and high word. */
  constant = 3,
  /** The number of a scalar that the HyperOp is given. */
  input = 4,
  /** From here on, run * RESULTS + result; and the time at which that run made it. */
  computed = 8,
}
