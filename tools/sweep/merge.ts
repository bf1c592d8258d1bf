import { join } from "node:path";
import { InputError, plural } from "../../compiler/diagnostic.ts";
import { differences, ResultsFolder } from "./folder.ts";
import { sizeOf } from "./grid.ts";
import { type OutputFlags, reporter } from "./outputs.ts";
import { isMeasured, type Point } from "./point.ts";
import { tell } from "./progress.ts";
import { Results } from "./results.ts";

export function mergeCommand(paths: string[], flags: OutputFlags): number {
  const folders = paths.map((path) => ResultsFolder.open(path));
  const [{ manifest, path: first }] = folders;
  for (const folder of folders) {
    const other = differences(manifest, folder.manifest);
    if (other) throw new InputError(`'${folder.path}' is not of the same sweep as '${first}': it has ${other}`);
  }
  const report = reporter(
    manifest.axes,
    flags,
    paths.map((path) => join(path, "sweep.json")),
  );
  const target = flags.results === undefined ? undefined : ResultsFolder.claim(flags.results, manifest);
  const points = new Map<number, Point>();
  for (const folder of target ? [target, ...folders] : folders) {
    for (const point of folder.read()) {
      const known = points.get(point.index);
      if (known && isMeasured(known) && isMeasured(point) && JSON.stringify(known) !== JSON.stringify(point))
        throw new InputError(`'${folder.path}' has other figures for point ${point.index} than an earlier folder`);
      if (!known || (!isMeasured(known) && (known.cause === "worker" || isMeasured(point))))
        points.set(point.index, point);
    }
  }
  for (const point of target ? points.values() : []) target?.save(point);
  const results = new Results(manifest, points.values(), sizeOf(manifest.axes));
  if (results.missing > 0)
    tell("warning", `no folder has ${results.missing} of the ${plural(sizeOf(manifest.axes), "point")}`);
  return report(results);
}
