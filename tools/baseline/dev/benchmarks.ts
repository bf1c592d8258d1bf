import { readFileSync } from "node:fs";
import { Command, Option } from "commander";
import Papa from "papaparse";
import { InputError } from "../../../compiler/diagnostic.ts";
import { isFile, packagePath } from "../../../compiler/files.ts";
import { setFlags } from "../../cli/tuning.ts";
import { writeWhole } from "../../data/files.ts";
import { readSource } from "../../kernels.ts";
import { updaterOf } from "../../markdown.ts";
import { mainBounds } from "../../report/bounds.ts";
import { formatDiagnostic } from "../../report/text.ts";
import { DEFAULT_MAX_CYCLES } from "../../run/defaults.ts";
import { compare } from "../compare.ts";
import { MODELLED } from "../names.ts";
import { type Benchmark, benchmarksOf, SUITES, type Suite } from "./suites.ts";
import { headline, type Row, suiteTable } from "./tables.ts";

const FIGURES = packagePath("docs", "benchmarks.csv");

const flags = new Command("benchmarks")
  .description(
    "Measure the benchmarks, and rewrite docs/benchmarks.csv, the tables of docs/benchmarks.md and the README's.",
  )
  .option("--polybench <folder>", "where PolyBench/C 4.2.1 is")
  .addOption(
    new Option("--suites <names...>", "measure only these, and keep the figures of the others")
      .choices([...SUITES, "none"])
      .default(SUITES),
  )
  .parse()
  .opts<{ polybench?: string; suites: string[] }>();

async function measured(suite: Suite, { name, files, options }: Benchmark): Promise<Row> {
  const { run, comparison, mismatch } = await compare(files.map(readSource), options, MODELLED, {
    maxCycles: DEFAULT_MAX_CYCLES,
  });
  if (mismatch) throw new Error(`${name}: ${mismatch}`);
  const { fabric, baselines } = comparison;
  const figures = [{ ...fabric, name: "fabric" }, ...baselines].flatMap(
    ({ name: machine, cycles, seconds, energy }) => [
      [`${machine} cycles`, cycles],
      [`${machine} seconds`, Number(seconds.toPrecision(10))],
      [`${machine} joules`, Number(energy?.joules.toPrecision(6))],
    ],
  );
  console.log(`${name}: ${[fabric, ...baselines].map(({ cycles }) => cycles).join(" ")}`);
  const bounds = mainBounds(run);
  const bound = bounds ? `${bounds.ratio.toFixed(1)}, ${bounds.limit}` : "";
  return { suite, kernel: name, mapping: fabric.mapping, bound, ...Object.fromEntries(figures) };
}

async function main(): Promise<void> {
  const updateDocs = updaterOf(packagePath("docs", "benchmarks.md"), SUITES);
  const wanted = SUITES.filter((suite) => flags.suites.includes(suite)).map((suite) => ({
    suite,
    benchmarks: benchmarksOf(suite, flags.polybench),
  }));
  const text = isFile(FIGURES) ? readFileSync(FIGURES, "utf8") : "";
  let rows = Papa.parse<Row>(text, { header: true, dynamicTyping: true, skipEmptyLines: true, delimiter: "," }).data;
  const of = (suite: Suite): Row[] => rows.filter((row) => row.suite === suite);
  // The quick suites come first, and each is saved as it ends.
  for (const { suite, benchmarks } of wanted.toReversed()) {
    const fresh: Row[] = [];
    for (const each of benchmarks) fresh.push(await measured(suite, each));
    rows = SUITES.flatMap((each) => (each === suite ? fresh : of(each)));
    writeWhole(FIGURES, `${Papa.unparse(rows, { newline: "\n" })}\n`);
  }
  const missing = SUITES.find((suite) => of(suite).length === 0);
  if (missing) throw new InputError(`'${missing}' has never been measured`);
  updateDocs(SUITES.map((suite) => suiteTable(of(suite))));
  console.log(`\n${headline(rows)}`);
  updaterOf(packagePath("README.md"), ["benchmarks"])([headline(rows)]);
}

setFlags("ours");
await main().catch((error: unknown) => {
  if (!(error instanceof InputError)) throw error;
  process.stderr.write(formatDiagnostic("error", error));
  process.exitCode = 2;
});
