import { product } from "../../compiler/arguments.ts";
import { type Diagnostic, locate } from "../../compiler/diagnostic.ts";
import { placeOfOrigin } from "../../compiler/origins.ts";
import { coordinatesOf } from "../../fabric/arch/topology.ts";
import type { ArrayData } from "../data/table.ts";
import type { Run } from "../run/execute.ts";
import { boundsOf } from "./bounds.ts";
import { diagnose } from "./diagnosis.ts";
import { energyAndArea } from "./energy.ts";
import { cesUsed, decoded, designOf, exitStatusOf, mappingOf, secondsOf } from "./figures.ts";
import { intervalOf } from "./intervals.ts";

export const REPORT_SCHEMA = 1;

export type Json = null | boolean | number | bigint | string | Json[] | { [key: string]: Json | undefined };

/** As JSON.stringify, but 64-bit integers and -0 stay exact, and non-finite numbers become strings. */
export function toJson(value: Json): string {
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number")
    return Object.is(value, -0) ? "-0.0" : Number.isFinite(value) ? String(value) : `"${value}"`;
  if (Array.isArray(value)) return `[${value.map(toJson).join(",")}]`;
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  const members = Object.entries(value).flatMap(([key, member]) =>
    member === undefined ? [] : `${JSON.stringify(key)}:${toJson(member)}`,
  );
  return `{${members.join(",")}}`;
}

export function nested({ shape, at }: ArrayData): Json {
  const part = (axis: number, start: number): Json => {
    if (axis === shape.length) return at(start);
    const step = product(shape.slice(axis + 1));
    return Array.from({ length: shape[axis] }, (_, index) => part(axis + 1, start + index * step));
  };
  return part(0, 0);
}

export function diagnosticJson({ message, place }: Diagnostic): {
  message: string;
  file?: string;
  line?: number;
  column?: number;
} {
  const { line, column } = place ? locate(place) : { line: undefined, column: undefined };
  return { message, file: place?.file.name, line, column };
}

/** docs/reports.md explains each field. */
export function runJson(run: Run, notes: string[]): Json {
  const { image, counters } = run;
  const { total } = counters.cycles;
  const diagnosis = diagnose(run);
  const advice = run.advice?.filter(({ cycles }) => cycles !== undefined) ?? [];
  const { energy, area } = energyAndArea(run);
  return {
    schema: REPORT_SCHEMA,
    kernel: image.kernel,
    verified: run.mismatch === undefined,
    mismatch: run.mismatch,
    fastMath: run.closeness && { ...run.closeness },
    mapping: mappingOf(image),
    nests: image.nests.map((nest) => {
      const { origin, mapping, reason, estimate } = nest;
      const place = placeOfOrigin(image, origin);
      return {
        file: place.file.name,
        line: locate(place).line,
        mapping,
        reason,
        estimate,
        interval: intervalOf(run, nest),
        bounds: boundsOf(run, nest),
      };
    }),
    design: designOf(run),
    arguments: Object.fromEntries(run.scalars),
    specialisedOn: image.layout.scalars.flatMap(({ name, fixed }) => (fixed ? name : [])),
    dynamic: Object.fromEntries(image.layout.scalars.flatMap(({ name, range }) => (range ? [[name, range[1]]] : []))),
    architecture: { name: image.architectureName, ...image.architecture },
    cycles: counters.cycles,
    seconds: secondsOf(run),
    energy,
    area: { mm2: area.mm2, parts: area.parts },
    diagnosis: diagnosis && { ...diagnosis, advice: advice[0]?.options ?? [] },
    advice,
    unhelpful: run.advice?.flatMap(({ options, cycles }) => (cycles === undefined ? [options] : [])),
    cesUsed: cesUsed(run),
    ces: counters.ces.map((cycles, tile) => ({
      ...coordinatesOf(image.architecture.cols, tile),
      launched: cycles.launch,
      utilization: total === 0 ? 0 : cycles.launch / total,
      cycles: { ...cycles },
    })),
    noc: counters.noc,
    memory: counters.memory,
    dram: image.architecture.memory.bytes > 0 ? { ...counters.dram } : undefined,
    units: counters.units,
    instances: counters.instances,
    resources: counters.resources,
    outputs: Object.fromEntries(run.outputs.map((array) => [array.name, nested(array)])),
    returnValue: run.returnValue ?? null,
    exitStatus: exitStatusOf(run),
    calls: run.calls,
    stdout: decoded(run.host?.files.printed.stdout),
    stderr: decoded(run.host?.files.printed.stderr),
    warnings: run.warnings.map(diagnosticJson),
    notes,
  };
}
