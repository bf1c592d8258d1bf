import type { Cut } from "../dataflow/cut.ts";
import type { Run } from "../dataflow/run.ts";
import type { Site } from "./hyperop.ts";
import { type Item, isUniform, pressureOf, type Room, regroup } from "./seats.ts";

function touchesMemory({ operands, stores, table }: Run): boolean {
  const reads = operands.some((segments) => segments.some(({ kind }) => kind === "memory"));
  return reads || table !== undefined || stores.some(({ output }) => output === undefined);
}

/**
 * A cut whose parts each have a tile that can run them: runs move to the nearest cells on such tiles. If there is none,
 * returns by what factor the runs are too many. `slots` is by run, and `capacity` is what the cut filled.
 */
export function fitCut(
  cut: Cut,
  runs: readonly Run[],
  slots: ArrayLike<number>,
  capacity: number,
  { arch, isa, tiles }: Site,
): Cut | number {
  if (isUniform(isa) || cut.subarrays.length > tiles.length) return cut;
  const items = runs.map((run): Item => {
    const { needs } = isa.of(run.op);
    return { needs: touchesMemory(run) ? [...needs, "memory"] : needs, slots: slots[run.id] };
  });
  const room: Room = { free: tiles, most: tiles.length, slotsOf: () => arch.ce.slots, share: capacity };
  const pressure = pressureOf(items, room, isa);
  const apart = (a: number, b: number): number =>
    runs[a].cell.reduce((sum, at, axis) => sum + Math.abs(at - (runs[b].cell[axis] ?? 0)), 0);
  const partOf = pressure > 1 ? undefined : regroup(items, cut.partOf, room, isa, apart);
  if (!partOf) return Math.max(1.1, pressure);
  if (partOf.every((part, id) => part === cut.partOf[id])) return cut;
  return { partOf: Int32Array.from(partOf), subarrays: Array.from(new Set(partOf), (_, part) => part >> 1) };
}
