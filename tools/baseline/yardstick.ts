import { Command } from "commander";
import { grouped } from "../../compiler/diagnostic.ts";
import { jobOptions, type KernelFlags, withKernelOptions } from "../cli/options.ts";
import { readSource } from "../kernels.ts";
import { DEFAULT_MAX_CYCLES, openJob } from "../run/job.ts";
import { runWithInOrder } from "./comparison.ts";
import { riscvInstructions } from "./riscv.ts";

/** Prints a row of the table in docs/compare.md: the core's instructions beside those of gcc -O2 for RISC-V. */

const command = withKernelOptions(new Command("npx tsx tools/baseline/yardstick.ts")).parse();
const files = command.args.map(readSource);
const options = { effort: 0, ...jobOptions(command.opts<KernelFlags>()) };
const job = openJob(files, options);
const { run, inorder } = runWithInOrder(job, { maxCycles: DEFAULT_MAX_CYCLES });
if (inorder.mismatch) throw new Error(inorder.mismatch);
const cells = [run.image.kernel, grouped(inorder.instructions)];
for (const fixSizes of [false, true]) {
  const count = await riscvInstructions(files, options, job, fixSizes);
  cells.push(grouped(count), (inorder.instructions / count).toFixed(2));
}
console.log(`| ${cells.join(" | ")} | ${(inorder.cycles / inorder.instructions).toFixed(2)} |`);
