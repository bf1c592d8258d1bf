import type { Vector } from "./vectors.ts";

export const STAGE_KINDS = ["add", "mul", "div", "sqrt", "other"] as const;

/** The depth of each pipelined unit, in steps. */
export type Stages = Partial<Record<(typeof STAGE_KINDS)[number], number>>;

/** What the user has fixed of a design. The rest is searched for. */
export interface DesignRequest {
  /** The line of the nest's outermost loop. By default it is the nest with the most operations. */
  nest?: number;
  schedule?: Vector;
  project?: Vector;
  allocate?: Vector[];
  /** The most cells of a linear array. */
  cells?: number;
  /** Cells along each dimension, or in all. */
  fold?: Vector;
  /** The same; or `auto`, to merge as many neighbours as a cell has idle steps for. */
  coalesce?: Vector | "auto";
  stages?: Stages;
}

export const DESIGN_OPTIONS = [
  "nest",
  "schedule",
  "project",
  "allocate",
  "cells",
  "fold",
  "coalesce",
  "stages",
] as const;

/** Spread over other options, it takes their design away. */
export const NO_DESIGN: DesignRequest = Object.fromEntries(DESIGN_OPTIONS.map((key) => [key, undefined]));

/** The options that are given, or undefined if none is. */
export function requestOf(options: DesignRequest): DesignRequest | undefined {
  const given = DESIGN_OPTIONS.filter((key) => options[key] !== undefined);
  return given.length > 0 ? Object.fromEntries(given.map((key) => [key, options[key]])) : undefined;
}

/** For a request that only names one loop as time: the depth of that loop. Any nest can follow that, affine or not. */
export function timeDepthOf({ project, ...rest }: DesignRequest): number | undefined {
  return project && !requestOf(rest) && /^(0,)*1(,0)*$/.test(String(project)) ? project.indexOf(1) : undefined;
}
