import type { Loop } from "../analysis/control-flow.ts";
import { InputError, locate, type Place } from "../diagnostic.ts";
import type { Target } from "../systolic/modes.ts";
import type { StaticNests } from "../systolic/nest.ts";
import { type Area, REFERENCE, Source } from "../systolic/shadow.ts";
import type { Walker } from "../systolic/walk.ts";
import type { Stage } from "../systolic/walk-code.ts";
import { DependenceGraph } from "./graph.ts";
import { DesignSpace } from "./search.ts";
import { Trace } from "./trace.ts";

/** A stage, and a walk that stands at its start. */
export interface WalkSite {
  nests: StaticNests;
  stage: Stage;
  walker: Walker;
  areas: readonly Area[];
  isa: Target["isa"];
}

export function placeOfLoop({ latches }: Loop): Place {
  return latches[0].place;
}

function lineOf(loop: Loop): number {
  return locate(placeOfLoop(loop)).line;
}

/** Of those that are in the user's own files. */
export function linesOf(loops: readonly Loop[]): number[] {
  return [...new Set(loops.filter((loop) => !placeOfLoop(loop).file.builtIn).map(lineOf))].sort((a, b) => a - b);
}

/** The nest that a design is for: the one at this line, or else the one with the most operations. */
export function chooseNest(loops: readonly Loop[], operationsIn: (loop: Loop) => number, line?: number): Loop {
  const own = loops.filter((loop) => !placeOfLoop(loop).file.builtIn).reverse();
  const candidates = own.filter((loop) => (line === undefined ? !loop.parent : lineOf(loop) === line));
  if (candidates.length > 0) return candidates.reduce((a, b) => (operationsIn(b) > operationsIn(a) ? b : a));
  if (own.length === 0) throw new InputError("at these sizes the kernel has no loop, so it has no systolic array");
  throw new InputError(`--nest: no loop begins at line ${line}; the loops are at ${linesOf(own).join(", ")}`);
}

/** Walks an affine stage, and leaves the walk at its end. Throws a Refusal. */
export function designSpaceOf({ stage, walker, areas, isa }: WalkSite, maxOperations: number): DesignSpace {
  const restore = walker.save(stage);
  let trace = new Trace(maxOperations);
  walker.walk(stage.start, trace);
  const dead = trace.unneededBy([
    ...trace.storedIn(areas).keys(),
    ...[...stage.handedOn.keys()].flatMap((register) => {
      const [source, instance] = walker.references.subarray(REFERENCE * register);
      return source >= Source.computed ? trace.issues[instance] : [];
    }),
  ]);
  if (dead.size > 0) {
    restore();
    trace = new Trace(maxOperations, dead);
    walker.walk(stage.start, trace);
  }
  if (!trace.issues[0]?.statement.axes.length) throw onlyCopies(stage.axis.loop);
  return new DesignSpace(new DependenceGraph(stage, trace, areas), isa.cfus);
}

export function onlyCopies(loop: Loop): InputError {
  return new InputError("this nest only copies values, so an array would have nothing to compute", placeOfLoop(loop));
}
