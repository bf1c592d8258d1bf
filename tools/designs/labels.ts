import type { DesignRequest } from "../../compiler/designs/request.ts";
import { norm, vectorName } from "../../compiler/designs/vectors.ts";
import { plural } from "../../compiler/diagnostic.ts";
import type { Nest } from "../../compiler/image/schema.ts";
import type { DesignFormulas } from "./formulas.ts";
import type { Link } from "./graph/wiring.ts";
import type { FabricCost } from "./study.ts";

/** Words that the report, the pictures and the viewer share. */

/** Functions are small letters, and cell types capitals. */
export function letterOf(index: number, capital = false): string {
  return index < 26 ? String.fromCharCode((capital ? 65 : 97) + index) : "#";
}

/** Such as `mul*4 add*2` for a long list of operations. */
export function functionName(operations: string): string {
  const verbs = operations.split(" ");
  if (verbs.length <= 5) return operations;
  const counted = [...new Set(verbs)].map((verb) => [verbs.filter((each) => each === verb).length, verb]);
  return counted.map(([count, verb]) => (count === 1 ? verb : `${verb}*${count}`)).join(" ");
}

/** What names a design, in a study or in an image. */
type Named = Omit<NonNullable<Nest["design"]>, "cells" | "steps">;

export function spaceName({ projection, allocation }: Named): string {
  return projection ? vectorName(projection) : allocation.map(vectorName).join("");
}

export function changesOf({ fold, coalesce, stages, slowdown = 1 }: Named): string[] {
  return [
    ...(stages ? ["retimed"] : []),
    ...(slowdown > 1 ? [`slowed ${Number(slowdown.toFixed(2))} times`] : []),
    ...(coalesce ? [`coalesced into ${coalesce.join("x")}`] : []),
    ...(fold ? [`folded onto ${fold.join("x")}`] : []),
  ];
}

export function designName(design: Named): string {
  const space = `${design.projection ? "projection" : "allocation"} ${spaceName(design)}`;
  return [`schedule ${vectorName(design.schedule)}`, space, ...changesOf(design)].join(", ");
}

export function sizeName(cells: number, steps: number, nodes: number): string {
  const utilization = ((100 * nodes) / (cells * steps)).toFixed(1);
  return `${plural(steps, "step")} on ${plural(cells, "cell")}, ${utilization}% utilization`;
}

export const WITH_OTHER_LOOPS = "for the whole kernel, which has other loops too";

export function ratioName({ workRatio, otherLoops }: { workRatio: number; otherLoops: boolean }): string {
  return `work ratio ${workRatio.toFixed(2)}${otherLoops ? `, ${WITH_OTHER_LOOPS}` : ""}`;
}

export function wayName({ displacement }: Link): string {
  return norm(displacement) === 0 ? "stays" : vectorName(displacement);
}

export function delayName({ delay }: Link): string {
  return delay === 0 ? "broadcast" : `delay ${delay}`;
}

/** As they would be typed. */
export function optionsOf({ nest, schedule, project, allocate, fold, coalesce, stages }: DesignRequest): string {
  const options = {
    nest,
    schedule,
    project,
    allocate: allocate?.join("/"),
    fold: fold?.join("x"),
    coalesce: Array.isArray(coalesce) ? coalesce.join("x") : coalesce,
    stages: stages && Object.entries(stages).map((pair) => pair.join("=")),
  };
  return Object.entries(options)
    .flatMap(([name, value]) => (value === undefined || value === "" ? [] : `--${name} ${value}`))
    .join(" ");
}

/** Of a design that was run at smaller sizes, where its own is not legal. */
export function otherSchedule(given: Named, run: Named): string[] {
  return String(given.schedule) === String(run.schedule)
    ? []
    : [`verified under the schedule ${vectorName(run.schedule)}`];
}

export function formulasName({ cells, steps, utilization, schedule, conditions, fitted }: DesignFormulas): string {
  return [
    `${cells} cells, ${steps} steps, ${utilization} busy`,
    ...(schedule ? [`schedule ${vectorName(schedule)}`] : []),
    ...(conditions.length > 0 ? [`for ${conditions.join(" and ")}`] : []),
    ...(fitted ? [`fitted at ${fitted.size} = ${fitted.values}`] : []),
  ].join("; ");
}

export function mm2Name(mm2: number): string {
  return String(Number(mm2.toPrecision(3)));
}

export function fabricName(fabric: FabricCost): string {
  if ("error" in fabric) return `${fabric.verified === false ? "FAILED" : "not run"}: ${fabric.error}`;
  const { verified, cycles, ces } = fabric;
  return `${verified ? "verified" : "WRONG"}, ${plural(cycles, "cycle")} on ${plural(ces, "CE")}; ${ratioName(fabric)}`;
}
