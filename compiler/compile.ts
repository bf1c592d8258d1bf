import { InstructionSet } from "../fabric/arch/instruction-set.ts";
import type { Architecture } from "../fabric/arch/schema.ts";
import { STACK } from "../fabric/isa/memory.ts";
import { ControlFlow } from "./analysis/control-flow.ts";
import { Inductions, operationsIn } from "./analysis/induction.ts";
import type { Arguments } from "./arguments.ts";
import { compileUnits } from "./cfu/custom.ts";
import { gatherInputs } from "./cfu/gather.ts";
import type { Blocks } from "./dataflow/cut.ts";
import type { DesignRequest } from "./designs/request.ts";
import { InputError, type OverBudget } from "./diagnostic.ts";
import { checkImage } from "./emit/check.ts";
import { insertLaunches } from "./emit/launches.ts";
import { fitMetadataStore } from "./emit/metadata.ts";
import { emitProgram } from "./emit/program.ts";
import { allowanceOf } from "./fast-math.ts";
import type { Wave } from "./hyperops/wave.ts";
import { dataOf } from "./image/data.ts";
import type { Image, Nest } from "./image/schema.ts";
import { type Block, homesOf, type IrFunction } from "./ir/ir.ts";
import type { Kernel } from "./kernel.ts";
import { Origins } from "./origins.ts";
import { type AfterPass, optimise } from "./passes/pipeline.ts";
import { residentSite, tilesForKernel } from "./place/tile-choice.ts";
import { cyclesOfPlan, type Estimate, estimateOf } from "./plan/estimate.ts";
import { Planner } from "./plan/nests.ts";
import { refine } from "./plan/refine.ts";
import { type NestReport, nestReports, nestsOf } from "./plan/reports.ts";
import type { PlanSite } from "./plan/site.ts";
import { Random } from "./random.ts";
import { type Specialised, specialise } from "./specialise.ts";
import { Workspace } from "./workspace.ts";

export interface CompileOptions {
  architecture: Architecture;
  architectureName: string;
  /** How many tiles the run may use. */
  ces?: number;
  mapping: "auto" | Nest["mapping"];
  seed: number;
  /** The cut of systolic arrays, where the user has fixed it. */
  blocks?: Blocks;
  /** What the user has fixed of one nest's systolic array. */
  design?: DesignRequest;
  /** Scales the search for mappings of loops; 1 by default. */
  effort?: number;
  /** Floating reductions may be reassociated, and are then checked to a tolerance: this one, or a default. */
  fastMath?: boolean;
  tolerance?: number;
  afterPass?: AfterPass;
  /** Is told the cycles that the cost model expects. */
  onEstimate?: (estimate: Estimate) => void;
}

/** Replaces the nests that gain by it with launches of chains. */
function mapNests(
  fn: IrFunction,
  site: Omit<PlanSite, "mapping">,
  { mapping, onEstimate }: CompileOptions,
): { nests: NestReport[]; waves: Map<Block, Wave>; reassociated?: boolean } {
  if (site.arch.extensions.persistence && mapping !== "generic") {
    const planner = new Planner(fn, { ...site, mapping });
    const planned = planner.plan();
    refine(planned, site);
    const lanes = planned.filter((plan) => "candidates" in plan);
    const all = planned.reduce((sum, plan) => sum + cyclesOfPlan(plan), 0);
    for (const plan of lanes) planner.lanes.improve(plan, cyclesOfPlan(plan) / all);
    onEstimate?.(estimateOf(planned, planner.whole, site.arch));
    const nests = nestReports(planned, planner, site.arch);
    const regions = planned.filter((plan) => "region" in plan);
    const reassociated =
      regions.some((plan) => plan.reassociated) ||
      lanes.some(({ candidates }) => candidates[0].division.isReassociated);
    return { nests, waves: insertLaunches(fn, [...regions, ...lanes], { ...site, mapping }), reassociated };
  }
  const reason = mapping === "generic" ? "as asked" : "this architecture has no persistent HyperOps";
  const flow = new ControlFlow(fn);
  const inductions = new Inductions(flow, homesOf(fn));
  onEstimate?.(estimateOf(undefined, { flow, inductions }, site.arch));
  const nests = flow.loops
    .filter(({ parent }) => !parent)
    .reverse()
    .map(
      (loop): NestReport => ({
        place: loop.latches[0].place,
        mapping: "generic",
        reason,
        headers: [loop.header],
        operations: operationsIn(loop, flow, inductions),
      }),
    );
  return { nests, waves: new Map() };
}

/** Turns a kernel, at the given sizes, into a checked image. */
export function compile(kernel: Kernel, args: Arguments, options: CompileOptions): Image {
  return compileSpecialised(specialise(kernel, args), options);
}

export function compileSpecialised({ name, module, layout, stackTop }: Specialised, options: CompileOptions): Image {
  const { architecture: arch, architectureName, ces = arch.rows * arch.cols, seed, blocks, design } = options;
  const origins = new Origins();
  const cfus = compileUnits(arch);
  const workspace = new Workspace(
    layout.heap ??
      dataOf({ layout, reference: module })
        .sort((a, b) => a.address - b.address)
        .at(-1),
  );
  const budgets: NonNullable<Image["budgets"]> = [];
  const overBudget: OverBudget = (message, place) => {
    const origin = origins.of(place);
    if (!budgets.some((each) => each.origin === origin)) budgets.push({ origin, message });
  };
  const fn = optimise(module, {
    afterPass: options.afterPass,
    keepsLoops: options.mapping === "systolic" || Boolean(blocks ?? design),
    reserve: (bytes, place) => {
      if (!workspace.fits(bytes))
        throw new InputError("this call keeps too many values for its frames to fit in memory", place);
      return workspace.reserve(bytes);
    },
    overBudget,
  });
  const allowance = options.fastMath ? allowanceOf(fn, options.tolerance) : undefined;
  const isa = new InstructionSet(arch, cfus);
  gatherInputs(
    fn,
    cfus.filter(({ op }) => isa.get(op)),
  );
  const site: Omit<PlanSite, "mapping"> = {
    fastMath: allowance !== undefined,
    arch,
    isa,
    tiles: tilesForKernel(fn, arch, isa, ces),
    random: new Random(seed, "placement"),
    blocks,
    design,
    effort: options.effort ?? 1,
    workspace,
    objects: [STACK, ...dataOf({ layout, reference: module }), ...(layout.heap ? [layout.heap] : []), workspace.object],
    stackTop,
    work: { spent: 0 },
    originOf: ({ place, name }) => origins.of(place, name),
  };
  const { nests, waves, reassociated } = mapNests(fn, residentSite(fn, site), options);
  const { loops, ...emitted } = emitProgram(fn, waves, site, origins, overBudget);
  const program = {
    ...fitMetadataStore(emitted, arch),
    ...((waves.size > 0 || workspace.object.bytes > 0) && { workspace: workspace.object }),
    cfus,
  };
  const image = {
    kernel: name,
    architectureName,
    architecture: arch,
    ces,
    layout,
    nests: nestsOf(nests, program.hyperOps, loops, origins),
    ...(budgets.length > 0 && { budgets }),
    ...(reassociated && { reassociated: allowance }),
    program,
    reference: module,
    sources: origins.sources,
    origins: origins.list,
  };
  checkImage(image);
  return image;
}
