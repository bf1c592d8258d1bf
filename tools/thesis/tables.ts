import { grouped } from "../../compiler/diagnostic.ts";
import { REDEFINE } from "../../fabric/arch/presets.ts";
import { cesUsed, mappingOf } from "../report/json.ts";
import type { JobOptions } from "../run/job.ts";
import { faddeevBounds, measureOneRow, runBundled } from "./experiments.ts";
import { FADDEEV_TABLE, oneRowCycles, ROW_CASES } from "./published.ts";

/** Prints the tables of docs/results.md. */

function print(heading: string[], rows: (string | number)[][]): void {
  const cells = rows.map((row) => row.map((cell) => (typeof cell === "number" ? grouped(cell) : cell)));
  console.log(`${[heading, heading.map(() => "--:"), ...cells].map((row) => `| ${row.join(" | ")} |`).join("\n")}\n`);
}

const ratios: number[] = [];
print(
  [
    "n",
    "CEs",
    "Thesis",
    "`execute`",
    "Ratio",
    "`total`",
    "CEs used",
    "Launch bound",
    "Path bound",
    "Busiest CE's launches",
  ],
  FADDEEV_TABLE.map(({ n, ces, cycles }) => {
    const run = runBundled("faddeev", { arg: [["n", String(n)]], ces });
    const { execute, total } = run.counters.cycles;
    const { launches, path } = faddeevBounds(run, n, ces);
    const busiest = Math.max(...run.counters.ces.map(({ launch }) => launch));
    ratios.push(cycles / execute);
    return [n, ces, cycles, execute, (cycles / execute).toFixed(2), total, cesUsed(run), launches, path, busiest];
  }),
);
console.log(`Geometric mean: ${(ratios.reduce((a, b) => a * b) ** (1 / ratios.length)).toFixed(2)}\n`);

print(
  ["n, k, m1, m2", "Thesis", "Emulated", "Difference"],
  ROW_CASES.map((each) => {
    const [theirs, ours] = [oneRowCycles(each), measureOneRow(each)];
    return [Object.values(each).join(", "), theirs, ours, `${(100 * (ours / theirs - 1)).toFixed(1)}%`];
  }),
);

const machines: [string, JobOptions][] = [
  ["`redefine`", {}],
  ...Object.keys(REDEFINE.extensions).map((name): [string, JobOptions] => [
    `without \`${name}\``,
    { set: [[`extensions.${name}`, "false"]] },
  ]),
  ["`redefine`, `--mapping generic`", { mapping: "generic" }],
  ["`redefine-base`", { arch: "redefine-base" }],
  ["`redefine-qrd`", { arch: "redefine-qrd" }],
];
print(
  ["Machine", "QRD", "Faddeev", "Mapping"],
  machines.map(([name, options]) => {
    const runs = ["qrd", "faddeev"].map((kernel) => runBundled(kernel, { ...options, arg: [["n", "16"]] }));
    const mappings = new Set(runs.map(({ image }) => mappingOf(image)));
    return [name, ...runs.map(({ counters }) => counters.cycles.total), [...mappings].join(", ")];
  }),
);
