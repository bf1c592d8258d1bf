import * as z from "zod/mini";
import { count, described, type ValuesOf } from "./kinds.ts";
import { EDGES, tileSchema } from "./network.ts";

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
    slots: z.optional(count(1, 1024, "in place of ce.slots")),
    scratchpadWords: z.optional(count(0, 1 << 20, "in place of ce.scratchpadWords")),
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
