import type { MemoryObject } from "../../fabric/isa/memory.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { operationsIn } from "../analysis/induction.ts";
import { InputError, locate } from "../diagnostic.ts";
import { dataOf } from "../image/data.ts";
import type { Image } from "../image/schema.ts";
import { applyReplacements, type IrFunction, newBlock, renamePredecessor } from "../ir/ir.ts";
import { describe, type Region } from "../loops/describe.ts";
import { type Outline, Surroundings } from "../loops/outline.ts";
import { Refusal } from "../loops/refusal.ts";
import { addPreheaders } from "../passes/hoist.ts";
import { optimise } from "../passes/pipeline.ts";
import { Workspace } from "../workspace.ts";
import { chooseNest, linesOf, onlyCopies, placeOfLoop } from "./choose.ts";
import { enumerate, MAX_OPERATIONS, statementsOf } from "./enumerate.ts";
import { DependenceGraph } from "./graph.ts";
import { scalarName } from "./notation.ts";
import { DesignSpace } from "./search.ts";

/** The solver's work budget. It is larger than a compilation's, as there is nothing to fall back on. */
const BUDGET = 20_000_000;

/** One nest of a kernel, taken out of it. */
export interface IsolatedNest {
  space: DesignSpace;
  /** The names of the scalars that it is given. */
  inputs: string[];
  /** The kernel, with a call of `standIn` in place of the nest; the call's arguments are those scalars. */
  rest: IrFunction;
  standIn: IrFunction;
  /** Memory that the two need besides the kernel's own. */
  workspace: MemoryObject;
  /** The lines of the kernel's other outermost loops. */
  others: number[];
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

/** Finds the dependences of the nest at `line`, or of the largest. The stack below `stackTop` is the callers'. */
export function isolateNest(image: Image, line: number | undefined, stackTop: number): IsolatedNest {
  const { layout, reference } = image;
  const workspace = new Workspace(layout.heap ?? dataOf(image).sort((a, b) => b.address - a.address)[0]);
  const rest = optimise(reference, undefined, (bytes) => workspace.reserve(bytes));
  addPreheaders(rest);
  const whole = new Surroundings(rest, workspace, stackTop);
  const { flow, inductions } = whole;
  const loop = chooseNest(flow.loops, (each) => operationsIn(each, flow, inductions), line);
  const place = placeOfLoop(loop);
  // A helper's loop is there once for each call.
  const besides = (loops: Loop[]): number[] => linesOf(loops).filter((each) => each !== locate(place).line);
  const errorFor = (refusal: Refusal): InputError => {
    const at = refusal.place ?? place;
    if (refusal.overBudget) return new InputError(`cannot follow this nest: ${refusal.why}`, at);
    const isDeep = (each: Loop): boolean => each.blocks.some((block) => flow.loopOf(block) !== each);
    const instead = besides(flow.loops.filter((each) => !each.parent || (each.parent === loop && isDeep(each))));
    const remarks = [
      refusal.why,
      ...(loop.parent ? ["to an inner nest, the counters around it are unknown"] : []),
      ...(instead.length > 0 ? [`--nest LINE takes another: ${instead.join(", ")}`] : []),
    ];
    return new InputError(`cannot treat this nest as affine: ${remarks.join("; ")}`, at);
  };

  // Without CFUs, the statements are the source's own operations.
  const region: Region | Refusal = describe(whole, [loop], { cfus: [], gathers: false, fixed: true, budget: BUDGET });
  if (region instanceof Refusal) throw errorFor(region);
  const trace = enumerate(region, statementsOf(region, 0), MAX_OPERATIONS);
  if (trace instanceof Refusal) throw errorFor(trace);
  if (trace.statements.length === 0) throw onlyCopies(loop);
  return {
    space: new DesignSpace(new DependenceGraph(trace), []),
    inputs: region.outline.inputs.map((value, at) => scalarName(value, layout) ?? `input${at + 1}`),
    others: besides(flow.loops.filter((each) => !each.parent && !flow.contains(each, loop.header))),
    standIn: replaceByCall(rest, region.outline),
    rest,
    workspace: workspace.object,
  };
}
