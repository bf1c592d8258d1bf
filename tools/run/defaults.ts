export const DEFAULT_SEED = 1;
export const DEFAULT_MAX_CYCLES = 100_000_000;
