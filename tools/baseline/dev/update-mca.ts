import { packagePath } from "../../../compiler/files.ts";
import { tableOf, updaterOf } from "../../markdown.ts";
import { besideMca, hasMca, LOOPS, REAL_CORES } from "./mca.ts";

/** Rewrites the table beside llvm-mca in docs/processors.md. */

function rowOf(name: string): string[] {
  const { instructions, ours, theirs } = besideMca(name);
  return [
    name,
    String(instructions),
    ours.toFixed(1),
    ...theirs.flatMap((cycles) => [cycles.toFixed(1), (ours / cycles).toFixed(2)]),
  ];
}

if (hasMca()) {
  const update = updaterOf(packagePath("docs", "processors.md"), ["mca"]);
  const heading = ["Loop", "Instructions", "`superscalar`", ...REAL_CORES.flatMap((cpu) => [`\`${cpu}\``, "Ratio"])];
  const table = tableOf([heading, ...Object.keys(LOOPS).map(rowOf)], (column) => column === 0).join("\n");
  console.log(table);
  update([table]);
} else {
  console.error("llvm-mca was not found");
  process.exitCode = 2;
}
