import type { Target } from "../systolic/modes.ts";
import type { StaticNests } from "../systolic/nest.ts";
import { REFERENCE, Source } from "../systolic/reference.ts";
import type { Area } from "../systolic/shadow.ts";
import type { Walker } from "../systolic/walk.ts";
import type { Stage } from "../systolic/walk-code.ts";
import { onlyCopies } from "./choose.ts";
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
