import type { ElementType } from "../../fabric/isa/values.ts";
import type { OutputStream } from "../image/chain-1.ts";

/** A last value that leaves a buffer of the scratchpad when its loop has ended. */
export interface Drain {
  element: ElementType;
  address: number;
  buffer: number;
}

/** One stream for each type, in as few runs of addresses as can be. */
export function drainsOf(drains: readonly Drain[]): OutputStream[] {
  const streams: Required<OutputStream>[] = [];
  for (const { element, address, buffer } of drains.toSorted((a, b) => a.address - b.address)) {
    if (streams.at(-1)?.element !== element) streams.push({ element, runs: [], drains: [] });
    const { runs, drains: buffers } = streams[streams.length - 1];
    const last = runs.at(-1);
    if (last?.count === 1) last.stride = address - last.address;
    if (last && last.address + last.stride * last.count === address) last.count++;
    else runs.push({ address, stride: 0, count: 1 });
    buffers.push(buffer);
  }
  return streams;
}
