import { DesignSearch } from "../../compiler/designs/search.ts";
import { statementsOf } from "../../compiler/designs/statements.ts";
import { InputError } from "../../compiler/diagnostic.ts";
import { applyReplacements, type IrFunction, newBlock, renamePredecessor } from "../../compiler/ir/ir.ts";
import type { Outline } from "../../compiler/loops/outline.ts";
import { Refusal } from "../../compiler/loops/refusal.ts";
import { type Analysis, analyse, type Code } from "./analysis.ts";
import { enumerate } from "./graph/enumerate.ts";
import { DependenceGraph } from "./graph/graph.ts";
import { scalarName } from "./graph/notation.ts";
import { type Edges, edgesOf, localise, type Routes } from "./graph/routes.ts";

/** A nest, taken out of its kernel and drawn node by node, so that its designs can be run. */
export interface IsolatedNest extends Analysis {
  search: DesignSearch;
  graph: DependenceGraph;
  /** In the order of the loops. */
  routes: Routes;
  edges: Edges[];
  /** The names of the scalars that it is given. */
  inputs: string[];
  /** The kernel, `whole.fn`, calls this in place of the nest, with those scalars. */
  standIn: IrFunction;
}

/** Puts a call in place of the outlined loops, and returns its callee. */
function replaceByCall(whole: IrFunction, { fn, inputs, outputs, around }: Outline): IrFunction {
  const { entry, exit, blocks } = around;
  const { place } = entry.to;
  const callee: IrFunction = { ...fn, name: "the array", blocks: [] };
  const block = newBlock(place);
  block.instructions = [{ kind: "call", callee, type: "i32", operands: inputs, place }, ...outputs.values()];
  block.targets = [exit.to];
  entry.from.targets = entry.from.targets.map((target) => (target === entry.to ? block : target));
  renamePredecessor(exit.to, exit.from, block);
  for (const [value, load] of outputs) value.replacement = load;
  whole.blocks = [...whole.blocks.filter((each) => !blocks.has(each)), block];
  applyReplacements(whole);
  return callee;
}

export function isolateNest(code: Code, line: number | undefined, stackTop: number): IsolatedNest {
  const analysis = analyse(code, line, stackTop);
  const { whole, region, space } = analysis;
  const trace = enumerate(region, statementsOf(region, [...region.loops.keys()]), space.statements);
  if (trace instanceof Refusal) throw new InputError(`cannot follow this nest: ${trace.why}`, trace.place);
  const graph = new DependenceGraph(trace, space);
  const routes = localise(graph);
  return {
    ...analysis,
    search: new DesignSearch(space, []),
    graph,
    routes,
    edges: edgesOf(graph, routes),
    inputs: region.outline.inputs.map((value, at) => scalarName(value, code.layout) ?? `input${at + 1}`),
    standIn: replaceByCall(whole.fn, region.outline),
  };
}
