import * as z from "zod/mini";
import { described, type ValuesOf } from "./kinds.ts";
import { EDGES, tileSchema } from "./network.ts";

const range = (min: number, max: number): z.ZodMiniNumberFormat => {
  const error = `must be a whole number from ${min} to ${max}`;
  return z.int({ error }).check(z.minimum(min, { error }), z.maximum(max, { error }));
};

const names = z.optional(
  z.array(z.string({ error: "must be a name" }), { error: "must be a list of names, such as [float]" }),
);

const exceptionSchema = z.strictObject(
  {
    at: z.union([z.enum(["all", "edges", ...EDGES]), tileSchema, z.array(tileSchema)], {
      error: `must be all, edges, ${EDGES.join(", ")}, or tiles such as [[0, 0], [3, 2]]`,
    }),
    without: names,
    with: names,
    slots: z.optional(range(1, 1024)),
    scratchpadWords: z.optional(range(0, 1 << 20)),
  },
  { error: "must have 'at', and any of 'with', 'without', 'slots' and 'scratchpadWords'" },
);

export const TILE_KEYS = {
  tiles: described(
    z.array(exceptionSchema, { error: "must be a list, such as [{ at: all, without: [float] }]" }),
    "(A) exceptions, in order: [{ at: all, without: [float] }, { at: [[0, 0]], with: [float], slots: 32 }]",
  ),
};

export const TILE_DEFAULTS: ValuesOf<typeof TILE_KEYS> = { tiles: [] };

export type TileException = z.infer<typeof exceptionSchema>;
