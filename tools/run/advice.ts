import { grouped, InputError, type SourceFile } from "../../compiler/diagnostic.ts";
import { looksLikeImage } from "../../compiler/image-file.ts";
import type { Environment } from "../host/files.ts";
import { mainBounds } from "../report/bounds.ts";
import { diagnose } from "../report/diagnosis.ts";
import { cesUsed, mappingOf } from "../report/figures.ts";
import { labelled } from "../report/plain.ts";
import { RunFailure } from "./checked.ts";
import { QUIET, type Run } from "./execute.ts";
import { type JobOptions, openJob } from "./job.ts";
import { runJob } from "./run-job.ts";

/** Remedies that the counters suggest. Each is compiled, emulated and checked before it is given. */

export interface Advice {
  /** As words of a command line. */
  options: string[];
  /** The total of the run with them; undefined if it gained too little, or could not be had. */
  cycles: number | undefined;
}

/** A remedy must save this share of the cycles. */
const LEAST_GAIN = 0.05;
/** Unless the user gives their number: at most so many trials, of at most so many launches and hops together. */
const TRIALS = { most: 3, events: 10e6 };
/** A nest within this factor of a bound is held by it. */
const NEAR_BOUND = 1.6;
/** More tiles can help only a run that takes this share of those that it may. */
const FULL = 0.7;

const NARROWER = ["-D", "double=float"];
/** What a remedy changes besides the cycles. */
const CAVEATS = new Map([
  ["--fast-math", "sums then round in another order"],
  [NARROWER.join(" "), "that is, float for double in the source, which rounds more"],
]);

function set(key: string, value: number | boolean): string[] {
  return ["--set", `${key}=${value}`];
}

const FOR_LANES = ["indexedAccess", "bankUpdates"];

/** The likeliest first. */
function remediesFor(run: Run, options: JobOptions, isImage: boolean): string[][] {
  const { architecture: arch, program, layout, ces } = run.image;
  const bounds = mainBounds(run);
  const held = bounds && bounds.ratio < NEAR_BOUND ? bounds.limit : undefined;
  const diagnosis = diagnose(run);
  const mapping = mappingOf(run.image);
  const isForced = (options.mapping ?? "auto") !== "auto";
  const isChained = program.hyperOps.some(({ chain }) => chain);
  const sums = program.hyperOps.some(({ chain }) =>
    chain?.parts.some(({ slots }) =>
      slots.some(({ modes }) => modes.some(({ op }) => /^(n?m?add|n?m?sub|mul)\.f/.test(op))),
    ),
  );
  const banks = set("memory.banks", 2 * arch.memory.banks + 1);
  const growsIdle = (words: string[]): boolean =>
    cesUsed(run) < FULL * ces && words.some((word) => /^(rows=|--ces)/.test(word));
  const hasLanes = program.hyperOps.some(({ chain }) => chain?.parts.some(({ stop }) => stop));
  const missing = Object.entries(arch.extensions).flatMap(([name, isOn]) =>
    isOn === false && (hasLanes || !FOR_LANES.includes(name)) ? set(`extensions.${name}`, true) : [],
  );
  const all = [
    isForced && ["--mapping", "auto"],
    mapping === "generic" && missing,
    bounds?.limit === "recurrence" && sums && !options.fastMath && ["--fast-math"],
    held === "memory" && banks,
    diagnosis?.advice,
    !layout.program && !run.calls && layout.arrays.some(({ element }) => element === "f64") && NARROWER,
    isChained && arch.ce.operandDepth < 4 && set("ce.operandDepth", 2 * arch.ce.operandDepth),
    arch.noc.hopCycles > 1 && set("noc.hopCycles", arch.noc.hopCycles >> 1),
    !isForced && isChained && ["--mapping", mapping === "systolic" ? "pipelined" : "systolic"],
    bounds?.limit === "memory" && banks,
    isChained && (options.effort ?? 1) < 8 && ["--effort", "8"],
    isChained && set("ce.slots", 2 * arch.ce.slots),
    missing,
  ];
  const usable = all
    .filter((words) => Array.isArray(words))
    .filter((words) => words.length > 0 && !growsIdle(words) && (!isImage || words[0] === "--set"));
  return [...new Map(usable.map((words) => [words.join(" "), words])).values()];
}

/** The options with a remedy after them. */
export function withRemedy(options: JobOptions, [flag, value, ...rest]: readonly string[]): JobOptions {
  if (flag === undefined) return options;
  if (flag === "--fast-math") return { ...options, fastMath: true };
  const [key, setting] = value.split("=");
  const changes: Record<string, JobOptions> = {
    "--set": { set: [...(options.set ?? []), [key, setting]] },
    "-D": { defines: [...(options.defines ?? []), value] },
    "--ces": { ces: Number(value) },
    "--effort": { effort: Number(value) },
    "--mapping": { mapping: value as JobOptions["mapping"] },
  };
  return withRemedy({ ...options, ...changes[flag] }, rest);
}

/** `open` makes the job of the run again with other options. Those that gain come first, the best of them foremost. */
export function tryRemedies(
  run: Run,
  files: readonly SourceFile[],
  options: JobOptions,
  {
    trials,
    environment = QUIET,
    open = openJob,
  }: { trials?: number; environment?: Environment; open?: typeof openJob },
): Advice[] {
  const { cycles, ces, noc } = run.counters;
  const events = ces.reduce((sum, { launch }) => sum + launch, noc.hops);
  const maxCycles = Math.floor((1 - LEAST_GAIN) * cycles.total);
  const silent = { argv: environment.argv, input: () => environment.input(), output: QUIET.output };
  const cyclesWith = (words: string[]): number | undefined => {
    try {
      const { mismatch, counters } = runJob(open(files, withRemedy(options, words)), {
        maxCycles,
        environment: silent,
      });
      return !mismatch && counters.cycles.total <= Math.min(maxCycles, cycles.total - 1)
        ? counters.cycles.total
        : undefined;
    } catch (error) {
      if (error instanceof InputError || error instanceof RunFailure) return undefined;
      throw error;
    }
  };
  return remediesFor(run, options, files.some(looksLikeImage))
    .slice(0, trials ?? Math.min(TRIALS.most, Math.floor(TRIALS.events / events)))
    .map((words) => ({ options: words, cycles: cyclesWith(words) }))
    .sort((a, b) => (a.cycles ?? cycles.total) - (b.cycles ?? cycles.total));
}

export function adviceLines(tried: readonly Advice[], total: number): string[] {
  const given = tried.flatMap(({ options, cycles }) => {
    const caveat = CAVEATS.get(options.join(" "));
    if (cycles === undefined) return [];
    return `${options.join(" ")}: ${grouped(cycles)} cycles, ${Math.round(100 * (1 - cycles / total))}% fewer${caveat ? `; ${caveat}` : ""}`;
  });
  if (given.length > 0) return given.flatMap((text, at) => labelled(at === 0 ? "advice" : "", text));
  const names = tried.map(({ options }) => options.join(" ")).join("; ");
  return labelled(
    "advice",
    tried.length > 0
      ? `none of these saves ${100 * LEAST_GAIN}%: ${names}`
      : "none was tried; --advice 3 tries three remedies",
  );
}
