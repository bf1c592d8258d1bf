import { spawnSync } from "node:child_process";
import { realpathSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../../compiler/diagnostic.ts";
import { packagePath } from "../../compiler/files.ts";
import { makeFolder, type ResultsFolder } from "./folder.ts";
import type { Request } from "./grid.ts";
import { digest } from "./identity.ts";

/** What each task of an array reads from its standard input. */
export interface Assignment {
  request: Request;
  results: string;
  directory: string;
  shards: number;
  jobs: number | undefined;
  /** What the shards share, where that is not the whole grid. */
  points?: readonly number[] | undefined;
}

export interface Task {
  job: string;
  index: number;
  state: string;
}

/** The states of squeue(1) that a task does not leave. */
const ENDED = /^(BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|REVOKED|TIMEOUT)$/;
/** Each question costs the controller a call, so they become rarer. */
const POLL = { firstMilliseconds: 1000, growth: 1.2, mostMilliseconds: 30_000, failures: 5 };
/** The options that we set, or that would hide the array from us. */
const RESERVED = {
  long: ["array", "job-name", "clusters", "wait", "wrap", "test-only", "quiet", "help", "usage", "version"],
  /** Letters that take no value may stand before another. */
  short: /^-[HOsv]*[aJMWQhV]/,
};

/** sbatch takes any beginning of a long option's name for the whole. */
function isReserved(option: string): boolean {
  const [, name] = /^--([^=]*)/.exec(option) ?? [];
  return name === undefined ? RESERVED.short.test(option) : RESERVED.long.some((each) => each.startsWith(name));
}

export function hasEnded({ state }: Task): boolean {
  return ENDED.test(state);
}

/** The output of one of Slurm's commands. */
function ask(command: string, args: readonly string[], input?: string): string {
  // These variables filter and reformat the answers.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(SQUEUE_|SCANCEL_|SBATCH_WAIT$)/.test(name)),
  );
  const { error, status, stdout, stderr } = spawnSync(command, args, {
    input,
    env,
    encoding: "utf8",
    maxBuffer: 1 << 28,
  });
  if ((error as NodeJS.ErrnoException | undefined)?.code === "ENOENT")
    throw new InputError(`--slurm needs Slurm's '${command}', which is not on the path`);
  if (status !== 0)
    throw new InputError(
      `${command} failed: ${stderr?.trim().replaceAll("\n", "; ") || error?.message || "it was stopped"}`,
    );
  return stdout;
}

/** The most tasks of one array, from the text of `scontrol show config`. Indices run from 0 to MaxArraySize - 1. */
export function arrayLimit(config: string): number {
  const limits = [/^MaxArraySize\s*=\s*(\d+)/m, /^SchedulerParameters\s*=.*\bmax_array_tasks=(\d+)/im];
  return Math.min(...limits.map((pattern) => Number(pattern.exec(config)?.[1] ?? Infinity)));
}

export function checkSbatchOptions(options: readonly string[]): void {
  for (const option of options) {
    if (!option.startsWith("-"))
      throw new InputError(`--sbatch takes one of sbatch's options, such as --sbatch=--time=30, not '${option}'`);
    if (isReserved(option)) throw new InputError(`--sbatch: '${option}' would keep fabric from following the array`);
  }
}

function quoted(word: string): string {
  return `'${word.replaceAll("'", "'\\''")}'`;
}

/** In sbatch's file names, % begins a field. A backslash switches all fields off, and then the tasks share a log. */
function logPattern(folder: string): string {
  return folder.includes("\\")
    ? `${folder.replaceAll("\\", "\\\\")}/tasks.log`
    : `${folder.replaceAll("%", "%%")}/%A_%a.log`;
}

/** The user's words travel as one line of JSON in a quoted here-document, so the shell interprets none of them. */
function batchScript(assignment: Assignment): string {
  const fabric = [process.execPath, packagePath("dist", "fabric.js")].map(quoted).join(" ");
  return `#!/bin/sh\nexec ${fabric} sweep-task "$SLURM_ARRAY_TASK_ID" <<'END'\n${JSON.stringify(assignment)}\nEND\n`;
}

/** The job arrays that fill one results folder. They carry a name made from it, by which a rerun finds them. */
export class JobArrays {
  readonly logs: string;
  private readonly name: string;

  constructor({ path, id }: ResultsFolder) {
    this.logs = join(path, "slurm");
    this.name = `fabric-${digest([id, realpathSync(path)]).slice(0, 8)}`;
  }

  get limit(): number {
    const limit = arrayLimit(ask("scontrol", ["show", "config"]));
    if (limit === 0)
      throw new InputError("this cluster has job arrays switched off; run each --shard as a job of its own");
    return limit;
  }

  /** Slurm forgets a task some minutes after its end (MinJobAge). */
  tasks(): Task[] {
    const filter = [`--name=${this.name}`, `--user=${process.getuid?.()}`, "--states=all", "--all"];
    const lines = ask("squeue", [...filter, "--array", "--noheader", "--format=%F %K %T"]);
    return [...lines.matchAll(/^(\d+) (\d+) (\w+)$/gm)].map(([, job, index, state]) => ({
      job,
      index: Number(index),
      state,
    }));
  }

  /** Task i runs shard i + 1. Returns the job's number. */
  submit(assignment: Assignment, indices: readonly number[], options: readonly string[]): string {
    makeFolder(this.logs);
    const all = indices.length === assignment.shards;
    const args = [
      ...(assignment.jobs ? [`--cpus-per-task=${assignment.jobs}`] : []),
      `--output=${logPattern(realpathSync(this.logs))}`,
      "--open-mode=append",
      ...options,
      `--job-name=${this.name}`,
      `--array=${all ? `0-${indices.length - 1}` : indices.join(",")}`,
      "--parsable",
    ];
    const answer = ask("sbatch", args, batchScript(assignment));
    // A site's wrapper or defaults may silence sbatch. The job's name still finds it.
    const job =
      /^(?:Submitted batch job )?(\d+)(;.*)?$/m.exec(answer)?.[1] ?? this.tasks().find((task) => !hasEnded(task))?.job;
    if (!job) throw new InputError(`sbatch gave no job number, but '${answer.trim()}'`);
    return job;
  }

  cancel(job: string): void {
    ask("scancel", [job]);
  }

  /** Waits for the job's end, or for the signal. Returns its tasks as they were last seen. */
  async follow(job: string, signal: AbortSignal, onPoll: (tasks: Task[]) => void): Promise<Task[]> {
    const seen = new Map<number, Task>();
    let failures = 0;
    for (
      let pause = POLL.firstMilliseconds;
      !signal.aborted;
      pause = Math.min(POLL.mostMilliseconds, pause * POLL.growth)
    ) {
      try {
        const tasks = this.tasks().filter((task) => task.job === job);
        failures = 0;
        for (const task of tasks) seen.set(task.index, task);
        onPoll(tasks);
        if (tasks.every(hasEnded)) break;
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        if (++failures === POLL.failures)
          throw new InputError(`${error.message}; job ${job} may go on, and a rerun follows it again`);
      }
      await sleep(pause, undefined, { signal }).catch(() => {});
    }
    return [...seen.values()].sort((a, b) => a.index - b.index);
  }
}
