import { parentPort, workerData } from "node:worker_threads";
import { type CheckOptions, checkSeeds, type Outcome } from "./check.ts";

/** The seed that a worker begins, so that a hang can be laid at its door, or the outcomes of a whole batch. */
export type Progress = number | Outcome[];

const post = (progress: Progress): void => parentPort?.postMessage(progress);
parentPort?.on("message", (seeds: number[]) => post(checkSeeds(seeds, workerData as CheckOptions, post)));
