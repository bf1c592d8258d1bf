import { grouped } from "../../compiler/diagnostic.ts";
import { packagePath } from "../../compiler/files.ts";
import { readSource } from "../kernels.ts";
import { tableOf, updaterOf } from "../markdown.ts";
import { DEFAULT_MAX_CYCLES, type JobOptions, openJob } from "../run/job.ts";
import { compare } from "./compare.ts";
import { runWithInOrder } from "./inorder.ts";
import { riscvInstructions } from "./riscv.ts";

/** Rewrites the two measured tables of docs/compare.md. */

const STENCIL = packagePath("test", "samples", "loops", "stencil.c");
const BESIDE_GCC = ["matmul", "qrd", "faddeev", STENCIL, "conv2d"].flatMap((name) => [8, 32].map((n) => ({ name, n })));
const HOST_SIZES = [8, 16, 32, 64];
const LIMIT = { maxCycles: DEFAULT_MAX_CYCLES };

/** Neither table depends on how well the fabric is mapped. */
const sized = (n: number): JobOptions => ({ effort: 0, arg: [["n", String(n)]] });

async function gccTable(): Promise<string[]> {
  const rows = [
    ["Kernel", "n", "Core", "gcc", "Ratio", "gcc, with sizes", "Ratio", "The core's cycles an instruction"],
  ];
  for (const { name, n } of BESIDE_GCC) {
    const files = [readSource(name)];
    const job = openJob(files, sized(n));
    const { run, inorder } = runWithInOrder(job, LIMIT);
    const { mismatch, instructions, cycles } = inorder;
    if (mismatch) throw new Error(`${name}: ${mismatch}`);
    const row = [`\`${run.image.kernel}\``, String(n), grouped(instructions)];
    for (const fixSizes of [false, true]) {
      const count = await riscvInstructions(files, sized(n), job, fixSizes);
      row.push(grouped(count), (instructions / count).toFixed(2));
    }
    rows.push([...row, (cycles / instructions).toFixed(2)]);
  }
  return tableOf(rows, (column) => column === 0);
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

const update = updaterOf(packagePath("docs", "compare.md"), ["gcc", "host"]);
const texts = [await gccTable(), await hostTable()].map((lines) => lines.join("\n"));
console.log(texts.join("\n\n"));
update(texts);
