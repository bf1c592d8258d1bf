import * as z from "zod/mini";
import { count, cycles, described, powerOfTwo, type ValuesOf } from "./kinds.ts";

export const TOPOLOGIES = ["honeycomb", "mesh", "torus", "king"] as const;
export const EDGES = ["west", "east", "north", "south"] as const;

const coordinate = count(0, 63, "a column or a row");
/** A tile, as [x, y]. */
export const tileSchema = z.tuple([coordinate, coordinate]);
const delay = cycles("of this link, in place of noc.hopCycles");

const LINK = { error: "must be a link, such as { from: [0, 0], to: [1, 0], cycles: 3 }" };
const linkSchema = z.union(
  [
    z.strictObject({ from: tileSchema, to: tileSchema, cycles: z.optional(delay) }, LINK),
    z.tuple([tileSchema, tileSchema]),
    z.tuple([tileSchema, tileSchema, delay]),
  ],
  LINK,
);

const topology = z.union([z.enum(TOPOLOGIES), z.array(linkSchema)], {
  error: `must be ${TOPOLOGIES.join(", ")}, or a list of links such as [{ from: [0, 0], to: [1, 0], cycles: 3 }]`,
});

const access = z.union(
  [
    z.enum(["auto", ...EDGES]),
    count(1, 252, "round the edges"),
    z.array(tileSchema).check(z.minLength(1, { error: "must name a tile" })),
  ],
  {
    error: `must be auto, ${EDGES.join(", ")}, a number of access routers, or a list of tiles such as [[0, 0], [7, 7]]`,
  },
);

export const NETWORK_KEYS = {
  topology: described(
    topology,
    "(T) honeycomb; or mesh, torus, king, or links: [{ from: [0, 0], to: [1, 0], cycles: 3 }, ...]",
  ),
  noc: z.strictObject({
    hopCycles: cycles("(T) cycles from one router to the next"),
    fifoDepth: count(1, 1024, "(A) packets in the FIFO of each output port"),
    linkBits: powerOfTwo(1, 512, "(T) data bits that a link carries in a cycle"),
    access: described(
      access,
      "(T) where the access routers sit: auto; or an edge, a number round the edges, or tiles: [[0, 0], ...]",
    ),
  }),
};

export type Network = ValuesOf<typeof NETWORK_KEYS> & { rows: number; cols: number };
export type Coordinates = z.infer<typeof tileSchema>;

export const NETWORK_DEFAULTS: ValuesOf<typeof NETWORK_KEYS> = {
  topology: "honeycomb",
  noc: { hopCycles: 2, fifoDepth: 4, linkBits: 32, access: "auto" },
};
