import { grouped } from "../../compiler/diagnostic.ts";
import { packagePath } from "../../compiler/files.ts";
import { runWithInOrder } from "../baseline/inorder.ts";
import { bundledKernels, readSource } from "../kernels.ts";
import { tableOf, updaterOf } from "../markdown.ts";
import { cesUsed, mainNest, mappingOf } from "../report/figures.ts";
import { DEFAULT_MAX_CYCLES } from "../run/defaults.ts";
import { buildJob } from "../run/job.ts";
import { SOURCE_ARRAYS } from "./published.ts";

/** Runs every bundled kernel, and rewrites the table in docs/library.md. */

const HEADINGS = [
  "Kernel",
  "Size",
  "Mapping",
  "Cells",
  "CEs",
  "Cycles",
  "Utilization",
  "Speed-up",
  "Source's cells",
  "Source's steps",
  "Source's array",
];
const isWord = (column: number): boolean => column < 3 || column === HEADINGS.length - 1;

function rowOf(name: string): string[] {
  const { run, inorder } = runWithInOrder(buildJob([readSource(name)]), { maxCycles: DEFAULT_MAX_CYCLES });
  const mismatch = run.mismatch ?? inorder.mismatch;
  if (mismatch) throw new Error(`${name}: ${mismatch}`);
  const { image, counters, scalars, returnValue } = run;
  const { total } = counters.cycles;
  const ces = cesUsed(run);
  const launches = counters.ces.reduce((sum, { launch }) => sum + launch, 0);
  const sizes = image.layout.scalars.flatMap(({ name, element }) =>
    element === "i32" ? [[name, Number(scalars.get(name))] as const] : [],
  );
  const source = SOURCE_ARRAYS[name]?.({ ...Object.fromEntries(sizes), returned: Number(returnValue) });
  const cells = mappingOf(image) === "systolic" ? mainNest(image)?.reason.match(/([\d,]+) cells?\b/)?.[1] : undefined;
  return [
    `\`${name}\``,
    sizes.map((size) => size.join("=")).join(" "),
    mappingOf(image),
    cells,
    ces,
    total,
    `${((100 * launches) / (ces * total)).toFixed(1)}%`,
    (inorder.cycles / total).toFixed(2),
    source?.cells,
    source?.steps,
    source?.array,
  ].map((cell) => (typeof cell === "number" ? grouped(cell) : (cell ?? "")));
}

const update = updaterOf(packagePath("docs", "library.md"), ["library"]);
const rows = [HEADINGS];
const kernels = bundledKernels();
for (const [index, { name, family }] of kernels.entries()) {
  if (family !== kernels[index - 1]?.family) rows.push([`**${family}**`]);
  const row = rowOf(name);
  console.log(row.slice(0, 8).join("  "));
  rows.push(row);
}
update([tableOf(rows, isWord).join("\n")]);
