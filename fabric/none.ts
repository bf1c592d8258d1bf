// The bundler puts a constant's value in place of its name only if its file imports nothing.

/** No port, slot, entry or cycle. */
export const NONE = -1;

/** The address of nothing in the Ram. The words there stay zero. */
export const NULL = 0;
