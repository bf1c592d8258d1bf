import { join } from "node:path";
import { grouped, InputError } from "../../compiler/diagnostic.ts";
import { isFile, readText } from "../../compiler/files.ts";
import type { CosimFlags } from "../cli/hardware.ts";
import { jobOptions } from "../cli/options.ts";
import { Terminal } from "../cli/terminal.ts";
import { checkWritable } from "../data/files.ts";
import { readSource } from "../kernels.ts";
import { REPORT_SCHEMA, toJson } from "../report/json.ts";
import { formatDiagnostic, plain } from "../report/text.ts";
import type { Design } from "../rtl/design.ts";
import { type Files, rtlFiles } from "../rtl/files.ts";
import { required } from "../rtl/programs.ts";
import { openJob } from "../run/job.ts";
import { runJob } from "../run/run-job.ts";
import { buildSimulation } from "./build.ts";
import { Cosimulation } from "./cosimulation.ts";
import { openSimulation } from "./network.ts";
import type { Difference } from "./trace.ts";

const MAX_FILE_BYTES = 1 << 26;
const PARAMETERS = "fabric_parameters.svh";

/** The harness and the support logic are made for the architecture's sizes, so the folder must have the same. */
function filesIn(folder: string, design: Design): Files {
  const own = rtlFiles(design);
  const read = (name: string): string => readText(join(folder, name), MAX_FILE_BYTES).text;
  if (!isFile(join(folder, PARAMETERS))) throw new InputError(`--rtl: 'fabric rtl' has not written to '${folder}'`);
  if (read(PARAMETERS) !== own.get(PARAMETERS))
    throw new InputError(
      `--rtl: '${folder}' is for another architecture; give the --arch and --set that 'fabric rtl' had`,
    );
  return new Map([...own.keys()].map((name) => [name, read(name)]));
}

export function differenceLines({ cycle, place, emulator = "nothing", hardware = "nothing" }: Difference): string[] {
  return [
    `the hardware first differs from the emulator in cycle ${cycle}, in the packet ${place}`,
    `emulator: ${emulator}`,
    `hardware: ${hardware}`,
  ];
}

export function cosimCommand(files: string[], flags: CosimFlags): number {
  const { vcd, rtl, json, maxCycles } = flags;
  required("verilator");
  if (vcd !== undefined) checkWritable(vcd);
  const job = openJob(files.map(readSource), jobOptions(flags));
  const terminal = new Terminal(files[0], flags.programArguments, Boolean(json));
  const onBuild = (): void =>
    terminal.say(
      "stderr",
      formatDiagnostic("note", {
        message: "building the simulation of this architecture, which takes a few minutes the first time",
      }),
    );
  const cosimulation = new Cosimulation((design) => {
    const sources = rtl === undefined ? rtlFiles(design) : filesIn(rtl, design);
    return openSimulation(buildSimulation(design, sources, { waves: vcd !== undefined, onBuild }), design, vcd);
  });
  try {
    const run = runJob(job, { environment: terminal, maxCycles, ...cosimulation.options });
    const { cycles, packets, difference, untilResults } = cosimulation;
    const mismatch = run.mismatch ?? cosimulation.mismatch;
    const agrees = !difference && !mismatch;
    const [message, ...notes] = difference ? differenceLines(difference) : [`wrong result: ${mismatch}`];
    if (!agrees)
      terminal.say(
        "stderr",
        formatDiagnostic("error", { message }) +
          notes.map((note) => formatDiagnostic("note", { message: note })).join(""),
      );
    const { kernel, architecture } = run.image;
    const report = {
      schema: REPORT_SCHEMA,
      kernel,
      verified: agrees,
      emulator: { cycles: untilResults.emulator },
      rtl: { cycles: difference ? null : untilResults.rtl },
      packets,
      difference: difference && { ...difference },
      mismatch,
    };
    const lines = [
      `${kernel} on ${architecture.rows}x${architecture.cols} tiles: the hardware agrees with the emulator`,
      `packets   ${grouped(packets)}, each alike and in the same cycle`,
      `cycles    ${grouped(untilResults.emulator)} in the emulator and ${grouped(untilResults.rtl)} in the hardware, until the last result; ${grouped(cycles)} simulated`,
      "results   the same, and equal to the interpreter's",
    ];
    if (json) terminal.say("stdout", `${toJson(report)}\n`);
    else if (agrees) terminal.say("stdout", `${lines.map(plain).join("\n")}\n`);
    return agrees ? 0 : 1;
  } finally {
    cosimulation.close();
  }
}
