import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { Request } from "./grid.ts";
import { WORKER } from "./identity.ts";
import type { Outcome } from "./measure.ts";
import type { Reply } from "./worker.ts";

/** A worker that holds more than this after a point is replaced, so that no cache grows with the sweep. */
const MAX_HELD_BYTES = 512 << 20;

export interface PoolOptions {
  jobs: number;
  /** Ends the points that are running, and starts no more. */
  signal: AbortSignal;
  /** Warm workers of this request, for a caller that comes back with more points. They do not keep the process alive. */
  idle: Worker[];
}

/** Measures the points in worker threads. If `onOutcome` throws, all of them stop. */
export async function measureAll(
  request: Request,
  indices: readonly number[],
  { jobs, signal, idle }: PoolOptions,
  onOutcome: (outcome: Outcome) => void,
): Promise<void> {
  const waiting = indices.toReversed();
  const stops = Array.from({ length: Math.min(jobs, indices.length) }, () => new AbortController());
  const stopAll = (): void => {
    for (const stop of stops) stop.abort();
  };
  const serve = async ({ signal }: AbortController): Promise<void> => {
    let worker: Worker | undefined;
    try {
      while (waiting.length > 0 && !signal.aborted) {
        const index = waiting.pop() ?? 0;
        worker ??= idle.pop() ?? new Worker(WORKER, { workerData: request });
        worker.ref();
        worker.postMessage(index);
        const [reply] = (await once(worker, "message", { signal }).catch(({ message }: Error) => [
          { point: { index, cause: "worker", error: `its worker died: ${message}` }, held: Infinity },
        ])) as [Reply];
        if (signal.aborted) return;
        onOutcome(reply);
        if (reply.held <= MAX_HELD_BYTES) continue;
        await worker.terminate();
        worker = undefined;
      }
      if (worker) idle.push(worker);
      worker?.unref();
      worker = undefined;
    } catch (error) {
      stopAll();
      throw error;
    } finally {
      await worker?.terminate();
    }
  };
  if (signal.aborted) return;
  signal.addEventListener("abort", stopAll);
  await Promise.all(stops.map(serve));
}
