import { getHeapStatistics } from "node:v8";
import { parentPort, workerData } from "node:worker_threads";
import type { Request } from "./grid.ts";
import { measure, type Outcome } from "./measure.ts";

export interface Reply extends Outcome {
  /** What this thread holds, in bytes. */
  held: number;
}

parentPort?.on("message", (index: number) => {
  const outcome = measure(workerData as Request, index);
  const { used_heap_size, external_memory } = getHeapStatistics();
  parentPort?.postMessage({ ...outcome, held: used_heap_size + external_memory } satisfies Reply);
});
