import { execFileSync } from "node:child_process";
import { cpus } from "node:os";
import { buildSync } from "esbuild";
import { grouped } from "../../compiler/diagnostic.ts";
import { packagePath } from "../../compiler/files.ts";
import { BUNDLE } from "../bundle.ts";
import { aligned } from "../report/text.ts";
import type { JobOptions } from "../run/job.ts";
import type { Measurement } from "./measure.ts";

const REPEATS = 3;
const CASES: [kernel: string, n: number, mapping: JobOptions["mapping"]][] = [
  ["qrd", 8, "auto"],
  ["qrd", 32, "auto"],
  ["qrd", 128, "auto"],
  ["faddeev", 8, "auto"],
  ["qrd", 32, "generic"],
];

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

function node(...args: string[]): { seconds: number; output: string } {
  const began = performance.now();
  const output = execFileSync(process.execPath, args, { encoding: "utf8" });
  return { seconds: (performance.now() - began) / 1000, output };
}

function repeated<T>(attempt: () => T): T[] {
  return Array.from({ length: REPEATS }, attempt);
}

// Bundled as the command is, so that no loader's time or memory is counted.
const measure = packagePath("dist", "measure.js");
buildSync({ ...BUNDLE, entryPoints: [packagePath("tools", "bench", "measure.ts")], outfile: measure });
const bare = median(repeated(() => node("-e", "").seconds));

const rows = CASES.map(([kernel, n, mapping = "auto"]) => {
  const job = JSON.stringify([kernel, { arg: [["n", String(n)]], mapping }]);
  const runs = repeated(() => JSON.parse(node(measure, job).output) as Measurement);
  const of = (key: keyof Measurement): number => median(runs.map((run) => run[key]));
  const command = [packagePath("dist", "fabric.js"), "run", kernel, "--arg", `n=${n}`, "--mapping", mapping];
  const whole = median(repeated(() => node(...command).seconds));
  return [
    `${kernel} n=${n} ${mapping}`,
    grouped(of("cycles")),
    of("compileSeconds").toFixed(2),
    grouped(Math.round(of("cycles") / of("emulateSeconds"))),
    (of("peakBytes") / 2 ** 20).toFixed(0),
    whole.toFixed(2),
    (whole / bare).toFixed(1),
  ];
});

const heading = ["case", "cycles", "compile s", "cycles/s", "peak MB", "command s", "x bare node"];
console.log(`${cpus()[0]?.model}, Node ${process.version}; medians of ${REPEATS} cold starts`);
console.log(aligned([heading, ...rows], "right").join("\n"));
