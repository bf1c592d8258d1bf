import { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { type MemoryObject, STACK_END } from "../../fabric/isa/memory.ts";
import type { Loop } from "../analysis/control-flow.ts";
import { Inductions } from "../analysis/induction.ts";
import { InputError, locate } from "../diagnostic.ts";
import { dataOf } from "../emit/check.ts";
import type { Image } from "../image/schema.ts";
import { homesOf, type IrFunction } from "../ir/ir.ts";
import { operationsIn } from "../mapping/nests.ts";
import { addPreheaders } from "../passes/hoist.ts";
import { optimise } from "../passes/pipeline.ts";
import { StaticNests } from "../systolic/nest.ts";
import { exitOf, Outline } from "../systolic/outline.ts";
import { REFERENCE, Source } from "../systolic/reference.ts";
import { Refusal } from "../systolic/refusal.ts";
import type { Area } from "../systolic/shadow.ts";
import type { Final } from "../systolic/survey.ts";
import { Walker } from "../systolic/walk.ts";
import { WalkCode } from "../systolic/walk-code.ts";
import { Workspace } from "../workspace.ts";
import { checkAffine } from "./affine.ts";
import { chooseNest, linesOf, placeOfLoop } from "./choose.ts";
import { scalarName } from "./notation.ts";
import type { DesignSpace } from "./search.ts";
import { MAX_OPERATIONS } from "./trace.ts";
import { designSpaceOf } from "./walk-site.ts";

/** Loop iterations that are followed, for each operation that may be kept. */
const JUMPS_PER_OPERATION = 20;

/** One nest of a kernel, taken out of it. */
export interface IsolatedNest {
  space: DesignSpace;
  areas: readonly Area[];
  /** The words that it leaves in memory for others to read. */
  finals: Final[];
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

function finalsIn(area: Area): Final[] {
  const finals: Final[] = [];
  for (let index = area.low; index < area.high; index++) {
    const reference = [...area.shadow.subarray(REFERENCE * index, REFERENCE * (index + 1))];
    if (reference[0] !== Source.untouched) finals.push({ area, address: area.addressOf(index), reference });
  }
  return finals;
}

/** Finds the dependences of the nest at `line`, or of the largest. The stack below `stackTop` is the callers'. */
export function isolateNest(image: Image, line: number | undefined, stackTop: number): IsolatedNest {
  const { architecture, layout, reference } = image;
  const workspace = new Workspace(layout.heap ?? dataOf(image).sort((a, b) => b.address - a.address)[0]);
  const rest = optimise(reference, undefined, (bytes) => workspace.reserve(bytes));
  const flow = addPreheaders(rest);
  const inductions = new Inductions(flow, homesOf(rest));
  const loop = chooseNest(flow.loops, (each) => operationsIn(each, flow, inductions), line);
  const place = placeOfLoop(loop);
  // A helper's loop is there once for each call.
  const besides = (loops: Loop[]): number[] => linesOf(loops).filter((each) => each !== locate(place).line);
  // Without CFUs, the statements are the source's own operations.
  const extensions = { ...architecture.extensions, multiplyAdd: false, givens: false };
  const arch = { ...architecture, extensions };
  const isa = new InstructionSet(arch, []);
  let isAffine = false;
  try {
    if (!exitOf(loop, flow)) throw new Refusal("the loop can be left in more than one place, or in none", place);
    const outline = new Outline(rest, flow, [loop], workspace);
    const nests = new StaticNests(outline.fn, { arch, isa }, false);
    const code = new WalkCode(nests);
    const { areas, stages } = code;
    if (stages.length === 0) throw new Refusal("nothing is left of it once it is optimised", place);
    checkAffine(nests, stages[0].axis.loop);
    isAffine = true;
    const walker = new Walker(code, JUMPS_PER_OPERATION * MAX_OPERATIONS);
    const space = designSpaceOf({ nests, stage: stages[0], walker, areas, isa }, MAX_OPERATIONS);
    const outlives = ({ object }: Area): boolean =>
      object.address >= STACK_END ||
      object.address < stackTop ||
      outline.isReadOutside(object) ||
      (outline.repeats && space.graph.words.some(({ area }) => area.object === object));
    // Locals share an address only when their lifetimes are apart, so the later one has the last word.
    const finals = areas
      .filter(outlives)
      .sort((a, b) => a.storedAt - b.storedAt)
      .flatMap(finalsIn);
    const { parameters } = outline.fn;
    const standIn: IrFunction = { name: "the array", parameters, result: undefined, variables: [], blocks: [] };
    outline
      .replace(1)[0]
      .instructions.push({ kind: "call", callee: standIn, type: "i32", operands: outline.inputs, place });
    return {
      space,
      areas,
      finals,
      inputs: outline.inputs.map((value, at) => scalarName(value, layout) ?? `input${at + 1}`),
      rest,
      standIn,
      workspace: workspace.object,
      others: besides(flow.loops.filter((each) => !each.parent && !flow.contains(each, loop.header))),
    };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (isAffine) throw new InputError(`cannot follow this nest: ${error.why}`, error.place ?? place);
    const isDeep = (each: Loop): boolean => each.blocks.some((block) => flow.loopOf(block) !== each);
    const instead = besides(flow.loops.filter((each) => !each.parent || (each.parent === loop && isDeep(each))));
    const remarks = [
      error.why,
      ...(loop.parent ? ["to an inner nest, the counters around it are unknown"] : []),
      ...(instead.length > 0 ? [`--nest LINE takes another: ${instead.join(", ")}`] : []),
    ];
    throw new InputError(`cannot treat this nest as affine: ${remarks.join("; ")}`, error.place ?? place);
  }
}
