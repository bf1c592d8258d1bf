import type { DecodedMode } from "../decode-chain.ts";
import type { Resident } from "./resident.ts";

/** A CE's state in the image's terms, for the dashboard and the watchdog. */

/** The mode that each slot is in. */
export function modesOf(resident: Resident): DecodedMode[] {
  return resident.modes.map((_, rank) => resident.describe(rank));
}

/** The instructions that have not launched, with the operands and the parts that each waits for. */
export function waitsOf(resident: Resident): { mode: DecodedMode; operands: number[]; consumers: number[] }[] {
  const { tiles, index } = resident.tenancy;
  return resident.waiting().map(({ rank, operands, consumers }) => ({
    mode: resident.describe(rank),
    operands,
    consumers: consumers.map((other) => tiles.indexOf(other ^ tiles[index])),
  }));
}
