import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import { grouped, plural } from "../../compiler/diagnostic.ts";
import { hasGcc } from "../native/gcc.ts";
import type { CheckOptions, Outcome } from "./check.ts";
import { mutantFor } from "./mutations.ts";
import { checkInWorkers } from "./pool.ts";
import { commandFor, FAMILIES, type TrialOptions, trialFor } from "./trial.ts";

interface Flags extends TrialOptions {
  from: number;
  count: number;
  jobs: number;
  timeout: number;
  sanitize?: boolean;
  out?: string;
}

const PROGRESS_EVERY = 1000;

function whole(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${grouped(most)}.`);
  };
}

const flags = new Command("npm run tester --")
  .description("Compare fabric, the interpreter and gcc on random programs and random machines.")
  .option("--from <seed>", "the first seed", whole(0, 2e9), 0)
  .option("--count <n>", "how many programs", whole(1, 1e7), 1000)
  .option("--jobs <n>", "how many run at once", whole(1, 256), 1)
  .option("--timeout <seconds>", "a program that takes longer has hung", whole(1, 86_400), 60)
  .addOption(new Option("--family <name>", "only programs of this family").choices(FAMILIES))
  .option("--sanitize", "have gcc check that the programs are free of undefined behaviour")
  .option("--out <folder>", "where failures are saved (default: a new temporary folder)")
  .parse()
  .opts<Flags>();

const { from, count, jobs, timeout, family, sanitize } = flags;
const options: CheckOptions = { family, sanitize, gcc: hasGcc() };
if (!options.gcc) console.warn("gcc was not found, so fabric is compared only with the interpreter");

const began = performance.now();
const mappings = { systolic: 0, pipelined: 0, generic: 0 };
const verdicts = new Map<string, number>();
let [done, failures, folder] = [0, 0, flags.out];

function save({ seed, failure }: Outcome): void {
  folder ??= mkdtempSync(join(tmpdir(), "fabric-tester-"));
  mkdirSync(folder, { recursive: true });
  if (family === "mutations") {
    const { name, bytes } = mutantFor(seed);
    writeFileSync(join(folder, name), bytes);
    console.log(`seed ${seed}: ${failure}\n  the input: ${join(folder, name)}`);
    return;
  }
  const trial = trialFor(seed, options);
  const path = join(folder, trial.file.name);
  const script = path.replace(/c$/, "sh");
  writeFileSync(path, trial.file.text);
  const again = `npm run tester -- --family ${family} --from ${seed} --count 1`;
  writeFileSync(script, `${family === "dependences" ? again : commandFor(trial, path)}\n`);
  console.log(`seed ${seed}: ${failure}\n  to repeat it: sh ${script}`);
}

function record(outcome: Outcome): void {
  done++;
  for (const mapping of outcome.mappings) mappings[mapping]++;
  for (const verdict of outcome.verdicts ?? []) verdicts.set(verdict, (verdicts.get(verdict) ?? 0) + 1);
  if (outcome.failure !== undefined) {
    failures++;
    save(outcome);
  }
  if (done % PROGRESS_EVERY !== 0 && done < count) return;
  const kinds = Object.entries(mappings).map(([name, runs]) => `${grouped(runs)} ${name}`);
  const rate = ((1000 * done) / (performance.now() - began)).toFixed(1);
  const mapped = family === "dependences" || family === "mutations" ? "" : `${kinds.join(", ")}; `;
  console.log(`${plural(done, "program")}, ${plural(failures, "failure")}; ${mapped}${rate} a second`);
}

const seeds = Array.from({ length: count }, (_, index) => from + index);
await checkInWorkers(seeds, options, { jobs, timeoutSeconds: timeout }, record);
for (const [verdict, times] of [...verdicts].sort(([, a], [, b]) => b - a))
  console.log(`${grouped(times).padStart(7)} ${verdict}`);
process.exitCode = failures > 0 ? 1 : 0;
