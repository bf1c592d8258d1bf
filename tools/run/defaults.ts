export const DEFAULT_SEED = 1;
export const DEFAULT_MAX_CYCLES = 100_000_000;
/** The units to which `suggest` gives a checked run. */
export const DEFAULT_TRIALS = 8;
