import { resolveChain } from "../../fabric/isa/resolve.ts";
import type { Wave } from "../hyperops/wave.ts";
import { Builder } from "../ir/builder.ts";
import { applyReplacements, type Block, type IrFunction, isAccess } from "../ir/ir.ts";
import type { Launch } from "../lanes/division.ts";
import type { LaneLoop } from "../lanes/lane-loop.ts";
import { Surroundings } from "../loops/outline.ts";
import { Refusal } from "../loops/refusal.ts";
import { addPreheaders } from "../passes/hoist.ts";
import { removeUnreachable } from "../passes/simplify-control.ts";
import { buildSsa } from "../passes/ssa.ts";
import { placeChain } from "../place/chain.ts";
import { type LanePlan, LanePlanner } from "../plan/lanes.ts";
import type { PlanSite } from "../plan/site.ts";

/** Puts launches of lanes, and the ordinary code around them, in place of a loop. Until the end a launch is a call. */

const MOVES_PER_PART = 1500;

export function insertLanes(
  { candidates: [plan], chains }: LanePlan,
  site: PlanSite,
  waves: Map<IrFunction, Wave>,
): void {
  const { nest, counting, division, mapped, lanes, contexts } = plan;
  const { fn } = nest;
  const { source } = division.loops[0];
  const b = new Builder(fn, source.latches[0].place);
  counting.flow.dominator(source.header).targets = [b.block];

  const launch = (lane: LaneLoop): Launch => {
    const { mapper, schedule, exits, tiles } = mapped[division.loops.indexOf(lane)];
    const { partition, stages } = schedule;
    if (!stages) throw new Error("a lane has no schedule");
    const { chain, inputs, outputs, results } = mapper.encode(partition, stages, lanes, ({ place, name }) =>
      site.originOf({ place, name }),
    );
    const placed =
      division.tasks === undefined
        ? tiles
        : placeChain(
            resolveChain(
              chain,
              inputs.map(() => 0),
            ),
            tiles,
            site,
            site.random,
            { moves: MOVES_PER_PART, heat: 5 },
          );
    const touched = (kind: string): Wave["reads"] =>
      lane.fn.blocks
        .flatMap(({ instructions }) => instructions.filter(isAccess))
        .flatMap((access) => {
          const copyOf = access.extent && lane.privates.get(access.extent);
          return access.kind !== kind
            ? []
            : copyOf
              ? Array.from({ length: lanes }, (_, at) => copyOf(at))
              : [access.extent];
        });
    const writes = [...new Set(touched("store"))];
    const callee: IrFunction = { name: "lanes", parameters: [], result: undefined, variables: [], blocks: [] };
    waves.set(callee, { chain, tiles: placed, inputs: [], outputs, reads: [...new Set(touched("load"))], writes });
    chains.push(chain);
    b.emit({ kind: "call", callee }, "i32", inputs);
    const tests = results[0].slice(lane.wanted.length);
    return {
      results,
      exits: exits.map(({ to, guard }) => ({
        to,
        test: typeof guard === "boolean" ? guard : { value: tests.splice(0, 1)[0], when: guard.when },
      })),
    };
  };
  const headers: Block[] = [];
  division.write({ b, shape: { lanes, contexts }, launch, addLoop: (header) => headers.push(header) });
  removeUnreachable(fn);
  applyReplacements(fn);
  buildSsa(fn);

  for (const header of headers) {
    addPreheaders(fn);
    const whole = new Surroundings(fn, site.workspace, site.stackTop);
    const planner = new LanePlanner(whole, site);
    const loop = whole.flow.loopOf(header);
    const inner = loop && planner.plan(loop);
    if (!inner || inner instanceof Refusal) continue;
    planner.improve(inner, 0.1);
    insertLanes({ ...inner, chains }, site, waves);
    applyReplacements(fn);
  }
  nest.splice();
}
