import type { Architecture } from "../../fabric/arch/schema.ts";
import { MEMORY_HOPS, type Task } from "./tasks.ts";

/** A guess at the distance between two CEs of one HyperOp. */
const HOPS_APART = 2;

/** Deals the tasks into at most `limit` pHyperOps, each to the one where it could launch first. Returns each task's. */
export function partition(tasks: readonly Task[], limit: number, arch: Architecture): number[] {
  const { hopCycles } = arch.noc;
  const parts: { size: number; packets: number }[] = [];
  const partOf: number[] = [];
  const doneAt: number[] = [];
  let sent = 0;
  for (const task of tasks) {
    sent += task.packets;
    let best = { part: -1, start: 0, cost: Number.POSITIVE_INFINITY };
    for (let part = 0; part < Math.min(parts.length + 1, limit); part++) {
      const { size, packets } = parts[part] ?? { size: 0, packets: 0 };
      if (size === arch.ce.slots) continue;
      // A loaded value comes from memory, wherever the load is.
      let start = Math.max(packets + task.packets, sent / arch.support.launchWidth);
      let remote = 0;
      for (const source of task.sources) {
        const isRemote = partOf[source] !== part && tasks[source].kind === "compute";
        if (isRemote) remote++;
        start = Math.max(start, doneAt[source] + (isRemote ? HOPS_APART * hopCycles : 0));
      }
      const cost = start + remote / 2 + (size === 0 ? 1 : 0);
      if (cost < best.cost) best = { part, start, cost };
    }
    parts[best.part] ??= { size: 0, packets: 0 };
    parts[best.part].size++;
    parts[best.part].packets += task.packets;
    partOf.push(best.part);
    const trip = task.kind === "compute" ? 0 : MEMORY_HOPS * hopCycles + arch.memory.latency;
    doneAt.push(best.start + task.stages + 1 + task.words + trip);
  }
  return partOf;
}
