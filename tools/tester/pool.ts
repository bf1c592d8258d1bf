import { Worker } from "node:worker_threads";
import { packagePath } from "../../compiler/files.ts";
import { writeTuned } from "../bundle.ts";
import type { CheckOptions, Outcome } from "./check.ts";
import type { Progress } from "./worker.ts";

/** Programs in one build by gcc. */
const BATCH = 50;
const LIMITS = { maxOldGenerationSizeMb: 1024, maxYoungGenerationSizeMb: 192, stackSizeMb: 1 };

export interface PoolOptions {
  jobs: number;
  /** For one program. */
  timeoutSeconds: number;
}

/** The worker hung or died on this seed. */
interface Loss {
  seed: number;
  failure: string;
}

function runBatch(worker: Worker, seeds: number[], timeoutSeconds: number): Promise<Outcome[] | Loss> {
  return new Promise((resolve) => {
    let [seed] = seeds;
    const end = (result: Outcome[] | Loss): void => {
      clearTimeout(timer);
      worker.removeAllListeners("message").removeAllListeners("error");
      resolve(result);
    };
    const timer = setTimeout(() => end({ seed, failure: `no result in ${timeoutSeconds} s` }), 1000 * timeoutSeconds);
    worker.on("error", ({ message }) => end({ seed, failure: message }));
    worker.on("message", (progress: Progress) => {
      if (typeof progress !== "number") return end(progress);
      seed = progress;
      timer.refresh();
    });
    worker.postMessage(seeds);
  });
}

/** Checks the seeds in worker threads, which can be stopped when a program hangs the compiler. */
export async function checkInWorkers(
  seeds: number[],
  options: CheckOptions,
  { jobs, timeoutSeconds }: PoolOptions,
  onOutcome: (outcome: Outcome) => void,
): Promise<void> {
  const bundle = packagePath("dist", "tester-worker.js");
  writeTuned({ entryPoints: [packagePath("tools", "tester", "worker.ts")], outfile: bundle });
  const waiting = seeds.toReversed();
  const serve = async (): Promise<void> => {
    let worker: Worker | undefined;
    while (waiting.length > 0) {
      worker ??= new Worker(bundle, { workerData: options, execArgv: [], resourceLimits: LIMITS });
      const batch = waiting.splice(-BATCH).reverse();
      const result = await runBatch(worker, batch, timeoutSeconds);
      if (Array.isArray(result)) for (const outcome of result) onOutcome(outcome);
      else {
        await worker.terminate();
        worker = undefined;
        onOutcome({ ...result, mappings: [] });
        waiting.push(...batch.filter((seed) => seed !== result.seed).reverse());
      }
    }
    await worker?.terminate();
  };
  await Promise.all(Array.from({ length: jobs }, serve));
}
