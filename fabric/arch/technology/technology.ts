import type { Coefficient } from "./coefficient.ts";
import { FABRIC_COEFFICIENTS } from "./fabric.ts";
import { PROCESSOR_COEFFICIENTS } from "./processors.ts";

/** The built-in technology file. A name is its group, a dot and its key. */
export const COEFFICIENTS = { ...FABRIC_COEFFICIENTS, ...PROCESSOR_COEFFICIENTS };

export type CoefficientName = keyof typeof COEFFICIENTS;
export type Technology = Readonly<Record<CoefficientName, number>>;

export function isCoefficient(name: string): name is CoefficientName {
  return Object.hasOwn(COEFFICIENTS, name);
}

/** The coefficients in force for an architecture. */
export function technologyOf({ technology }: { technology: Record<string, Coefficient> }): Technology {
  const entries = Object.entries({ ...COEFFICIENTS, ...technology });
  return Object.fromEntries(entries.map(([name, { value }]) => [name, value])) as Technology;
}
