/** The iteration of a CE that has none left. */
export const ENDED = 0x7fffffff;

/** The stamp of a value that serves every iteration. */
export const KEPT = 0x7fffffff;
