import { type ChildProcess, fork } from "node:child_process";
import { packagePath } from "../../compiler/files.ts";
import { compare } from "../baseline/compare.ts";
import type { Comparison } from "../baseline/comparison.ts";
import { BASELINES } from "../baseline/names.ts";
import { readSource } from "../kernels.ts";
import { QUIET } from "../run/execute.ts";
import type { Subject } from "./frame.ts";

/** `fabric compare` for the dashboard. It has a process of its own, which can be stopped at any point and still tidy up. */

export type Answer = Comparison | { failure: string };

export function askForComparison(subject: Subject, onAnswer: (answer: Answer) => void): ChildProcess {
  const child = fork(packagePath("dist", "dashboard-worker.js"), {
    stdio: "ignore",
    serialization: "advanced",
    execArgv: [],
  });
  let answer: Answer = { failure: "the comparison ended without a result" };
  child.on("message", (message: Answer) => {
    answer = message;
  });
  child.on("error", ({ message }) => onAnswer({ failure: message }));
  child.on("close", () => onAnswer(answer));
  child.send(subject);
  return child;
}

/** The other end. */
export function answerComparison(): void {
  process.once("message", async ({ files, options, programArguments }: Subject) => {
    let answer: Answer;
    try {
      const environment = { ...QUIET, argv: [files[0], ...programArguments] };
      const done = await compare(files.map(readSource), options, BASELINES, {
        maxCycles: options.maxCycles,
        environment,
      });
      answer = done.mismatch ? { failure: `wrong result: ${done.mismatch}` } : done.comparison;
    } catch (error) {
      answer = { failure: (error as Error).message };
    }
    process.send?.(answer, () => process.exit());
  });
}
