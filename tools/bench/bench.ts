import { execFileSync } from "node:child_process";
import { cpus, loadavg } from "node:os";
import { Command } from "commander";
import { grouped } from "../../compiler/diagnostic.ts";
import { packagePath } from "../../compiler/files.ts";
import { writeTuned } from "../bundle.ts";
import { aligned } from "../report/text.ts";
import type { JobOptions } from "../run/job.ts";
import type { Measurement } from "./measure.ts";

type Case = [kernel: string, n: number, mapping: JobOptions["mapping"], side?: number];

const STARTS = 11;
const COMMANDS = [["--help"], ["run", "qrd", "--advice", "0"], ["run", "faddeev", "--advice", "0"], ["run", "qrd"]];
const CASES: Case[] = [
  ["qrd", 64, "generic"],
  ["matmul", 128, "pipelined"],
  ["faddeev", 96, "systolic"],
  ["qrd", 64, "systolic"],
  ["qrd", 128, "systolic"],
];
const LARGE_CASES: Case[] = [
  ["qrd", 256, "systolic"],
  ["qrd", 512, "systolic"],
  ["qrd", 256, "systolic", 32],
];

function node(...args: string[]): { seconds: number; output: string } {
  const began = performance.now();
  const output = execFileSync(process.execPath, args, { encoding: "utf8" });
  return { seconds: (performance.now() - began) / 1000, output };
}

/** The commands take turns, so that a change in the host's load reaches all alike. */
function startRows(): string[][] {
  const lines = [["-e", ""], ...COMMANDS.map((args) => [packagePath("dist", "fabric.js"), ...args])];
  const rounds = Array.from({ length: STARTS }, () => lines.map((args) => node(...args).seconds));
  const medians = lines.map((_, at) => rounds.map((round) => round[at]).sort((a, b) => a - b)[STARTS >> 1]);
  const names = ["node -e ''", ...COMMANDS.map((args) => `fabric ${args.join(" ")}`)];
  return [
    ["command", "seconds", "x node"],
    ...medians.map((seconds, at) => [names[at], seconds.toFixed(3), (seconds / medians[0]).toFixed(1)]),
  ];
}

function kernelRows(cases: readonly Case[]): string[][] {
  // Bundled as the command is, so that no loader's time is counted.
  const measure = packagePath("dist", "measure.js");
  writeTuned({ entryPoints: [packagePath("tools", "bench", "measure.ts")], outfile: measure });
  const rows = cases.map(([kernel, n, mapping, side = 8]) => {
    const set = ["rows", "cols"].map((key) => [key, String(side)]);
    const { output } = node(measure, JSON.stringify([kernel, { arg: [["n", String(n)]], mapping, set }]));
    const { cycles, events, compileSeconds, emulateSeconds, peakBytes } = JSON.parse(output) as Measurement;
    const { wall, processor } = emulateSeconds;
    const rates = [wall, processor].map((seconds) => events / seconds / 1e6);
    const figures = [compileSeconds.wall, wall, ...rates].map((each) => each.toFixed(1));
    const rounded = [cycles / wall, peakBytes / 1e6].map((each) => grouped(Math.round(each)));
    return [`${kernel} n=${n} ${mapping}`, `${side}x${side}`, grouped(cycles), grouped(events), ...figures, ...rounded];
  });
  return [
    ["kernel", "tiles", "cycles", "events", "compile s", "emulate s", "M events/s", "per CPU s", "cycles/s", "peak MB"],
    ...rows,
  ];
}

const { large } = new Command("npm run bench --")
  .description("Time the command's start, the compiler and the emulator.")
  .option("--large", "also the cases that take minutes")
  .parse()
  .opts<{ large?: boolean }>();

console.log(`${cpus().length} x ${cpus()[0]?.model}, Node ${process.version}, load ${loadavg()[0].toFixed(1)}\n`);
console.log(`${aligned(startRows(), "right").join("\n")}\n`);
console.log(aligned(kernelRows(large ? [...CASES, ...LARGE_CASES] : CASES), "right").join("\n"));
