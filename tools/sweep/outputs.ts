import { join } from "node:path";
import { InputError, nearest, plural } from "../../compiler/diagnostic.ts";
import { writeAll } from "../data/files.ts";
import { checkTargets, type Target } from "../export/paths.ts";
import { toJson } from "../report/json.ts";
import { makeFolder } from "./folder.ts";
import type { Axis } from "./grid.ts";
import { sweepPage } from "./page.ts";
import { isMeasured } from "./point.ts";
import { tell } from "./progress.ts";
import { sweepCsv, sweepJson, sweepText } from "./report.ts";
import type { Results } from "./results.ts";

export interface OutputFlags {
  results?: string;
  csv?: string;
  html?: string;
  plot?: string;
  json?: boolean;
}

const WRITERS = { csv: sweepCsv, html: sweepPage };

/** Checks the outputs before any work is done, and returns what writes them and gives the exit status. */
export function reporter(
  axes: readonly Axis[],
  flags: OutputFlags,
  inputs: readonly string[],
): (results: Results) => number {
  const longest = axes.reduce((most, axis) => (axis.values.length > most.values.length ? axis : most));
  const along = flags.plot === undefined ? longest : axes.find(({ key }) => key === flags.plot);
  if (!along)
    throw new InputError(
      `--plot: '${flags.plot}' is not varied; the nearest is '${nearest(
        flags.plot ?? "",
        axes.map(({ key }) => key),
      )}'`,
    );
  const files = (["csv", "html"] as const).flatMap((kind) =>
    flags[kind] === undefined ? [] : { kind, path: flags[kind] },
  );
  const manifest: Target[] = flags.results ? [["--results", join(flags.results, "sweep.json")]] : [];
  // The outputs may go into the results folder.
  if (flags.results && files.length > 0) makeFolder(flags.results);
  checkTargets(
    files.map(({ kind, path }) => [`--${kind}`, path]),
    inputs,
    manifest,
  );
  return (results) => {
    const { points, measured, missing } = results;
    const refused = points.length > 0 && points.every((point) => !isMeasured(point) && point.cause === "input");
    // A part of the results must not replace the whole of earlier ones unnoticed.
    if (missing > 0 && files.length > 0) tell("warning", `the files written lack ${plural(missing, "point")}`);
    try {
      writeAll(files.map(({ kind, path }) => [path, [WRITERS[kind](results)]]));
    } finally {
      process.stdout.write(flags.json ? `${toJson(sweepJson(results))}\n` : sweepText(results, along));
    }
    return refused && missing === 0 ? 2 : Number(measured.length < points.length + missing);
  };
}
