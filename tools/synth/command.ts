import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { grouped, InputError } from "../../compiler/diagnostic.ts";
import { isFile } from "../../compiler/files.ts";
import type { Coefficient } from "../../fabric/arch/technology/coefficient.ts";
import type { CoefficientName } from "../../fabric/arch/technology/technology.ts";
import type { SynthFlags } from "../cli/hardware.ts";
import { checkWritable, writeWhole } from "../data/files.ts";
import { tableText } from "../report/energy.ts";
import { REPORT_SCHEMA } from "../report/json.ts";
import { formatDiagnostic, plain } from "../report/text.ts";
import { designFor } from "../rtl/command.ts";
import { rtlFiles } from "../rtl/files.ts";
import { required, versionOf } from "../rtl/programs.ts";
import { printTechnology } from "../technology.ts";
import { addDelays, logicAreaOf, type Part, partsOf } from "./parts.ts";
import { LIBRARY, type Module, synthesise } from "./yosys.ts";

export const DEFAULT_LIBERTY = { path: "/usr/share/qflow/tech/osu018/osu018_stdcells.lib", node: 180 };
/** The process of the built-in coefficients, in nanometres. */
const MODEL_NODE = 45;

/** The coefficients that stand for one module of ours. The integer units have 64 bits, where the model's have 32. */
const SYNTHESISED: [CoefficientName, unit: string][] = [
  ["area.floatAdd", "float_adder_f32"],
  ["area.floatMultiply", "float_multiplier_f32"],
  ["area.floatDivide", "float_divider_f32"],
  ["area.floatCompare", "float_comparator_f32"],
  ["area.squareRoot", "float_root_f32"],
];

function coefficientsOf(modules: Map<string, Module>, library: string, node: number): Record<string, Coefficient> {
  const source = `fabric synth with ${basename(library)}, scaled from ${node} nm`;
  return Object.fromEntries(
    SYNTHESISED.flatMap(([name, unit]) => {
      const value = Number((logicAreaOf(modules, unit) * (MODEL_NODE / node) ** 2).toPrecision(4));
      return value > 0 ? [[name, { value, basis: "synthesised", source }]] : [];
    }),
  );
}

function megahertzOf({ nanoseconds, stages }: Part): number | undefined {
  return nanoseconds && (1000 * stages) / nanoseconds;
}

function report(parts: Part[], library: string): string {
  const rows = parts.map((part) => [
    part.name,
    (part.area / 1e6).toFixed(3),
    grouped(part.flipFlops),
    part.nanoseconds?.toFixed(1) ?? "",
    part.nanoseconds ? String(part.stages) : "",
    megahertzOf(part)?.toFixed(0) ?? "",
  ]);
  const title = `A tile in the cells of ${basename(library)}: no latch, and no combinational loop`;
  return `${plain(title)}\n${tableText([["part", "mm2", "flip-flops", "path, ns", "stages", "MHz"], ...rows])}`;
}

export function synthCommand(flags: SynthFlags): void {
  const { liberty = DEFAULT_LIBERTY.path, technology, json } = flags;
  const node = flags.node ?? (flags.liberty === undefined ? DEFAULT_LIBERTY.node : undefined);
  const design = designFor(flags);
  required("yosys");
  if (!isFile(liberty))
    throw new InputError(
      flags.liberty === undefined
        ? "no cell library was found; give --liberty, or on Debian: apt-get install qflow-tech-osu018"
        : `--liberty: there is no file '${liberty}'`,
    );
  if (technology !== undefined && node === undefined)
    throw new InputError(`--technology scales areas to ${MODEL_NODE} nm, so give the library's process with --node`);
  if (technology !== undefined) checkWritable(technology);
  const folder = mkdtempSync(join(tmpdir(), "fabric-"));
  try {
    copyFileSync(liberty, join(folder, LIBRARY));
    const modules = synthesise(folder, rtlFiles(design));
    const parts = partsOf(design, modules);
    if (flags.clock && versionOf("sta") !== undefined) addDelays(folder, parts, modules);
    else if (flags.clock)
      process.stderr.write(
        formatDiagnostic("note", { message: "for the clock, install OpenSTA; on Debian: apt-get install opensta" }),
      );
    if (technology !== undefined && node !== undefined) {
      const own = { ...design.arch.technology, ...coefficientsOf(modules, liberty, node) };
      writeWhole(technology, printTechnology({ ...design.arch, technology: own }));
    }
    const listed = parts.map((part) => {
      const { name, area, flipFlops, nanoseconds, stages } = part;
      return { name, mm2: area / 1e6, flipFlops, nanoseconds, stages, clockMHz: megahertzOf(part) };
    });
    process.stdout.write(
      json ? `${JSON.stringify({ schema: REPORT_SCHEMA, liberty, parts: listed })}\n` : report(parts, liberty),
    );
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
