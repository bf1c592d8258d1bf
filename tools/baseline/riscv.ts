import { createReadStream } from "node:fs";
import { createInterface } from "node:readline";
import type { SourceFile } from "../../compiler/diagnostic.ts";
import { formatScalar } from "../../compiler/numerals.ts";
import { CCompiler } from "../native/c-compiler.ts";
import { KERNEL_HARNESS } from "../native/harnesses.ts";
import { withCaller, withTimers } from "../native/instrument.ts";
import { type Place, placesOf } from "../native/places.ts";
import { NativeFailure, Workshop } from "../native/workshop.ts";
import { prepare } from "../run/inputs.ts";
import type { Job, JobOptions } from "../run/job.ts";
import type { OffloadJob } from "../run/offload.ts";

/** The yardstick for the in-order core's compiler: the instructions that gcc -O2 for RISC-V executes, counted under QEMU. */

export const RISCV = { compiler: "riscv64-linux-gnu-gcc", emulator: "qemu-riscv64" };
/** gcc fuses multiply-adds by default. It need not call the library to set errno, as the core has none. */
const FLAGS = ["-O2", "-fno-math-errno", "-fsigned-char", "-static", "-fno-pie"];

/** In a log of each block as it is translated and each time it runs, the instructions between the two markers. */
async function countBetween(log: string, start: string, stop: string): Promise<number> {
  const lengths = new Map<number, number>();
  let [block, count, depth, previous] = [-1, 0, 0, ""];
  for await (const line of createInterface({ input: createReadStream(log), crlfDelay: Number.POSITIVE_INFINITY })) {
    if (line.startsWith("IN:")) block = -1;
    else if (line.startsWith("0x")) {
      if (block < 0) {
        block = Number.parseInt(line, 16);
        lengths.set(block, 0);
      }
      lengths.set(block, (lengths.get(block) ?? 0) + 1);
    } else if (line.startsWith("Trace")) {
      const symbol = line.slice(line.indexOf("]") + 2);
      if (symbol !== previous) depth += Number(symbol === start) - Number(symbol === stop);
      if (depth > 0 && symbol !== start) count += lengths.get(Number.parseInt(line.split("/")[1], 16)) ?? Number.NaN;
      previous = symbol;
    }
  }
  if (!(count > 0)) throw new NativeFailure("QEMU's log shows no run of the kernel");
  return count;
}

const MARKERS = "int fabric_start(void) { return 0; }\nvoid fabric_stop(int *unused) {}\n";

/** With `fixSizes`, gcc may build the kernel for the sizes that it is called with, as the core's compiler does. */
export function riscvInstructions(
  files: readonly SourceFile[],
  { defines, includeDirs }: JobOptions,
  job: Job | OffloadJob,
  fixSizes: boolean,
): Promise<number> {
  return Workshop.with(async (workshop) => {
    const compiler = await CCompiler.find(workshop, RISCV.compiler);
    let units = await compiler.preprocess({ files, defines, includeDirs });
    let env = {};
    let harness = MARKERS;
    if ("image" in job && !job.image.layout.program) {
      const { image, inputs } = job;
      const start = prepare(image, inputs);
      const places = placesOf(start);
      const literal = ({ name, element }: Place): string | undefined =>
        fixSizes && image.layout.scalars.some((each) => each.name === name && each.fixed)
          ? formatScalar(element, start.scalars.get(name) ?? 0)
          : undefined;
      units = withTimers(withCaller(units, image, places, literal), ["fabric_call"], "flatten");
      harness = KERNEL_HARNESS + MARKERS;
      const input = workshop.write("input.bin", Buffer.concat(places.map((place) => place.input)));
      env = { FABRIC_INPUT: input, FABRIC_OUTPUT: workshop.path("output.bin") };
    } else {
      const names = "image" in job ? ["main"] : (job.kernel.offloads ?? []).map(({ fn }) => fn.name);
      units = withTimers(units, names, fixSizes ? "noinline" : "noipa");
    }
    const program = await compiler.build(units, harness, FLAGS);
    const log = workshop.path("qemu.log");
    await workshop.run(RISCV.emulator, ["-d", "in_asm,exec,nochain", "-D", log, program], { env });
    return countBetween(log, "fabric_start", "fabric_stop");
  });
}
