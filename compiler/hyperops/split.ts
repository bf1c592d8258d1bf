import { Aliasing } from "../analysis/alias.ts";
import { compute, type Instruction } from "../ir/ir.ts";
import { buildDataflow, Dataflow, type DataflowContext, type Node } from "./dataflow.ts";
import { countUses, type Region, type RegionGraph } from "./regions.ts";

/** Whether one HyperOp can hold a graph. */
type Fits = (graph: Dataflow) => boolean;

/** The longest runs, one after another, whose graphs fit. One instruction always fits. */
function cut(instructions: Instruction[], fits: Fits, context: DataflowContext): Instruction[][] {
  const runs: Instruction[][] = [];
  for (let start = 0, end = 0; start < instructions.length; start = end) {
    const graph = new Dataflow(context);
    for (; end < instructions.length; end++) {
      graph.add(instructions[end]);
      if (end > start && !fits(graph)) break;
    }
    runs.push(instructions.slice(start, end));
  }
  return runs;
}

function runsOf(region: Region, fits: Fits, context: DataflowContext): Instruction[][] {
  const runs = cut(region.instructions, fits, context);
  const { selector } = region;
  // The selector must be an output of the HyperOp that has the exits, and even an endless empty loop must run something.
  if (selector ? runs.at(-1)?.some((each) => each === selector) : runs.length > 0) return runs;
  const last = selector ? compute("move.i32", [selector], region.place) : compute("join.i32", [], region.place);
  if (selector) {
    region.selector = last;
    context.uses.set(last, 1);
  }
  return [...runs.slice(0, -1), ...cut([...(runs.at(-1) ?? []), last], fits, context)];
}

/** Splits each region that is too large into a chain of regions, and returns the dataflow graph of every one. */
export function splitRegions(graph: RegionGraph, fits: Fits): Map<Region, Node[]> {
  const context: DataflowContext = { predicates: graph.predicates, aliasing: new Aliasing(), uses: countUses(graph) };
  graph.regions = graph.regions.flatMap((region) => {
    if (region.wave) return [region];
    const [first, ...rest] = runsOf(region, fits, context);
    const chain = [region];
    region.instructions = first;
    for (const instructions of rest) {
      const before = chain[chain.length - 1];
      const next: Region = { ...before, phis: [], instructions, place: instructions[0].place };
      before.selector = undefined;
      before.exits = [{ target: next, step: "same", values: [] }];
      chain.push(next);
    }
    return chain;
  });
  return new Map(graph.regions.map((region) => [region, buildDataflow(region.instructions, context)]));
}
