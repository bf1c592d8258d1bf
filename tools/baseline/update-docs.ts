import { grouped } from "../../compiler/diagnostic.ts";
import { packagePath } from "../../compiler/files.ts";
import { bundledKernels, readSource } from "../kernels.ts";
import { tableOf, updaterOf } from "../markdown.ts";
import { DEFAULT_MAX_CYCLES } from "../run/defaults.ts";
import { type JobOptions, openJob } from "../run/job.ts";
import { compare } from "./compare.ts";
import { type InOrderRun, runWithInOrder } from "./inorder.ts";
import { riscvInstructions } from "./riscv.ts";

/** Rewrites the table beside gcc in docs/processors.md, and the host's in docs/compare.md. */

const STENCIL = packagePath("test", "samples", "loops", "stencil.c");
const BESIDE_GCC = ["matmul", "qrd", "faddeev", STENCIL, "conv2d"].flatMap((name) => [8, 32].map((n) => ({ name, n })));
const HOST_SIZES = [8, 16, 32, 64];
const LIMIT = { maxCycles: DEFAULT_MAX_CYCLES };

/** Neither table depends on how well the fabric is mapped. */
const UNSEARCHED: JobOptions = { effort: 0 };
const sized = (n: number): JobOptions => ({ ...UNSEARCHED, arg: [["n", String(n)]] });

/** The core's run, and gcc's instructions without the sizes and with them. */
async function countsOf(name: string, options: JobOptions): Promise<InOrderRun & { kernel: string; gcc: number[] }> {
  const files = [readSource(name)];
  const job = openJob(files, options);
  const { run, inorder } = runWithInOrder(job, LIMIT);
  if (inorder.mismatch) throw new Error(`${name}: ${inorder.mismatch}`);
  const gcc: number[] = [];
  for (const fixSizes of [false, true]) gcc.push(await riscvInstructions(files, options, job, fixSizes));
  return { ...inorder, kernel: `\`${run.image.kernel}\``, gcc };
}

async function gccTable(): Promise<string[]> {
  const rows = [
    ["Kernel", "n", "Core", "gcc", "Ratio", "gcc, with sizes", "Ratio", "The core's cycles an instruction"],
  ];
  for (const { name, n } of BESIDE_GCC) {
    const { kernel, instructions, cycles, gcc } = await countsOf(name, sized(n));
    const beside = gcc.flatMap((count) => [grouped(count), (instructions / count).toFixed(2)]);
    rows.push([kernel, String(n), grouped(instructions), ...beside, (cycles / instructions).toFixed(2)]);
  }
  return tableOf(rows, (column) => column === 0);
}

async function librarySummary(): Promise<string[]> {
  const ratios: { kernel: string; ratio: number }[] = [];
  for (const { name } of bundledKernels()) {
    const { kernel, instructions, gcc } = await countsOf(name, UNSEARCHED);
    ratios.push({ kernel, ratio: instructions / gcc[1] });
  }
  ratios.sort((a, b) => a.ratio - b.ratio);
  const [least, median, most] = [0, ratios.length >> 1, ratios.length - 1].map((at) => ratios[at]);
  return [
    `Over the ${ratios.length} [bundled kernels](library.md) at their defaults, the ratio to gcc with sizes has a median of ${median.ratio.toFixed(2)}.`,
    `It runs from ${[least, most].map(({ kernel, ratio }) => `${ratio.toFixed(2)} (${kernel})`).join(" to ")}.`,
  ];
}

async function hostTable(): Promise<string[]> {
  const times: number[] = [];
  let machine = "";
  for (const n of HOST_SIZES) {
    const { comparison } = await compare([readSource("faddeev")], sized(n), ["host"], LIMIT);
    const [host] = comparison.baselines;
    if (!host?.verified) throw new Error(comparison.skipped[0]?.reason ?? "the host's results differ");
    times.push(1e6 * host.seconds);
    [machine] = host.remarks;
  }
  const rows = [
    ["n", ...HOST_SIZES.map(String)],
    ["Host, us", ...times.map((time) => String(Number(time.toPrecision(2))))],
    ["Over the one before", ...times.map((time, at) => (at > 0 ? (time / times[at - 1]).toFixed(1) : ""))],
  ];
  return [...tableOf(rows, (column) => column === 0), "", `Built by ${machine}.`];
}

const updateGcc = updaterOf(packagePath("docs", "processors.md"), ["gcc"]);
const updateHost = updaterOf(packagePath("docs", "compare.md"), ["host"]);
const [gcc, host] = [[...(await gccTable()), "", ...(await librarySummary())], await hostTable()].map((lines) =>
  lines.join("\n"),
);
console.log(`${gcc}\n\n${host}`);
updateGcc([gcc]);
updateHost([host]);
