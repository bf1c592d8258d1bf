import { product } from "../../compiler/arguments.ts";
import type { Design } from "../../compiler/designs/design.ts";
import { type DesignRequest, NO_DESIGN, requestOf } from "../../compiler/designs/request.ts";
import { indicesTo } from "../../compiler/designs/vectors.ts";
import { type Diagnostic, InputError, type SourceFile } from "../../compiler/diagnostic.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { type CallSite, interpret, KernelFault } from "../../compiler/ir/interpret.ts";
import type { IrFunction } from "../../compiler/ir/ir.ts";
import { areaOf } from "../../fabric/arch/area.ts";
import type { Memory, MemoryObject } from "../../fabric/isa/memory.ts";
import { fromWords, type Scalar } from "../../fabric/isa/values.ts";
import { Host } from "../host/host.ts";
import { cesUsed, designOf } from "../report/figures.ts";
import { RunFailure } from "../run/checked.ts";
import { compareArray, compareBytes, difference } from "../run/compare.ts";
import { DEFAULT_MAX_CYCLES } from "../run/defaults.ts";
import { execute, QUIET, type RunOptions } from "../run/execute.ts";
import { arrayIn, prepare, type Start } from "../run/inputs.ts";
import { type JobOptions, openJob } from "../run/job.ts";
import { executeOffloaded } from "../run/offload.ts";
import { type Functions, functionsOf } from "./graph/functions.ts";
import type { DependenceGraph } from "./graph/graph.ts";
import { LockStep, Malfunction } from "./graph/lock-step.ts";
import { type Measures, measuresOf } from "./graph/measures.ts";
import { type Placement, placementOf } from "./graph/placement.ts";
import { reroute } from "./graph/routes.ts";
import { type Wiring, wiringOf } from "./graph/wiring.ts";
import type { IsolatedNest } from "./isolate.ts";
import { subjectOf } from "./subject.ts";

/** In mm2: the tiles that launched, each with its router and links; and the whole machine. */
type FabricArea = { tiles: number; machine: number };

/** What a design costs on the honeycomb; or why it cannot be mapped, or why its run failed and so is not verified. */
export type FabricCost =
  | {
      verified: boolean;
      cycles: number;
      ces: number;
      workRatio: number;
      otherLoops: boolean;
      mapping: string;
      area: FabricArea;
    }
  | { error: string; verified?: false };

/** A design that has been run. */
export interface Examined {
  design: Placement;
  wiring: Wiring;
  measures: Measures;
  /** The first difference from the interpreter's result; undefined if the design is verified. */
  mismatch: string | undefined;
  fabric?: FabricCost;
}

interface Outcome {
  memory: Memory;
  returned: Scalar | undefined;
}

/** The interpreter may take this many jumps for each cycle of --max-cycles. */
const JUMPS_PER_CYCLE = 4;

/** One nest of a kernel, with the data to try its designs on. */
export class Study {
  readonly image: Image;
  readonly nest: IsolatedNest;
  readonly graph: DependenceGraph;
  readonly functions: Functions;
  readonly request: DesignRequest;
  readonly start: Start;
  readonly warnings: Diagnostic[];
  private found: Design[] | undefined;
  private readonly files: readonly SourceFile[];
  private readonly options: JobOptions & RunOptions;
  private readonly untyped: MemoryObject[];
  private readonly expected: Outcome;

  constructor(files: readonly SourceFile[], options: JobOptions, argv = QUIET.argv) {
    this.files = files;
    this.options = { maxCycles: DEFAULT_MAX_CYCLES, ...options, environment: { ...QUIET, argv } };
    this.request = requestOf(options) ?? {};
    const { image, nest, start, untyped, warnings } = subjectOf(files, this.options);
    [this.image, this.nest, this.start, this.untyped] = [image, nest, start, untyped];
    this.graph = nest.graph;
    this.functions = functionsOf(this.graph);
    this.expected = this.interpret(image.reference.functions[0]);
    this.warnings = [...warnings, ...this.weaknesses()];
  }

  /** The legal designs that the options leave open, the best first. */
  get designs(): Design[] {
    this.found ??= this.nest.search.designs(this.request);
    return this.found;
  }

  examine(design: Design): Examined {
    const examined = this.examinePlacement(placementOf(this.graph, design));
    const { cells, steps } = examined.design;
    if (cells.count !== design.cells || steps !== design.steps)
      examined.mismatch ??= `it has ${cells.count} cells and ${steps} steps, and the analysis gives ${design.cells} and ${design.steps}`;
    return examined;
  }

  examinePlacement(design: Placement): Examined {
    const wiring = wiringOf(this.graph, reroute(this.graph, this.nest.routes, design.timeOf), design);
    const measures = measuresOf(this.nest, design, wiring, this.functions);
    return { design, wiring, measures, mismatch: this.simulate(design, wiring).mismatch };
  }

  simulate(design: Placement, wiring: Wiring): { array: LockStep; mismatch: string | undefined } {
    const array = new LockStep(this.nest, design, wiring);
    return { array, mismatch: this.check((memory, inputs) => array.run(memory, inputs)) };
  }

  /** Runs the kernel with something in place of its nest. Returns the first difference from the interpreter's result. */
  check(standIn: (memory: Memory, inputs: readonly number[][]) => void): string | undefined {
    let runs = 0;
    try {
      const outcome = this.interpret(this.nest.whole.fn, (memory, { words }) => {
        standIn(memory, words);
        runs++;
      });
      return runs > 0 ? this.differenceIn(outcome) : "with this data the kernel never reaches the nest";
    } catch (error) {
      if (!(error instanceof Malfunction || error instanceof RunFailure)) throw error;
      return error.message;
    }
  }

  /** The options that select just this design. */
  requestFor({ schedule, projection, allocation, fold, coalesce }: Design | Placement): DesignRequest {
    const { request } = this;
    const space = projection ? { project: projection } : { allocate: allocation };
    return {
      nest: request.nest,
      schedule,
      ...space,
      fold: request.fold ?? fold,
      coalesce: request.coalesce ?? coalesce,
      stages: request.stages,
    };
  }

  onFabric(design: Design | Placement, options: JobOptions = this.options): FabricCost {
    try {
      const job = openJob(this.files, { ...options, ...NO_DESIGN, ...this.requestFor(design) });
      const run =
        "image" in job
          ? execute(job.image, prepare(job.image, job.inputs), this.options)
          : executeOffloaded(job, this.options);
      const { cycles = 0, workRatio = 0, otherLoops = false } = designOf(run) ?? {};
      const own = run.image.nests.filter((nest) => nest.design);
      if (own.length === 0) return { error: "with this data the kernel never reaches the nest" };
      if (own.length < this.nest.nests.length)
        return { error: "these nests do not fit on the fabric as one array; --nest LINE takes one alone" };
      const { tiles, mm2 } = areaOf(run.image.architecture, run.image.program.cfus);
      const mapping = own.find(({ estimate }) => estimate)?.reason ?? own[0].reason;
      return {
        verified: run.mismatch === undefined,
        cycles,
        ces: cesUsed(run.longest),
        workRatio,
        otherLoops,
        mapping,
        area: {
          tiles: tiles.reduce((sum, each, tile) => sum + (run.longest.counters.ces[tile].launch > 0 ? each : 0), 0),
          machine: mm2,
        },
      };
    } catch (error) {
      if (!(error instanceof InputError || error instanceof RunFailure)) throw error;
      return { error: error.message, ...(error instanceof RunFailure && { verified: false }) };
    }
  }

  private interpret(fn: IrFunction, standIn?: (memory: Memory, call: CallSite) => void): Outcome {
    const { heap, result: type } = this.image.layout;
    const memory = this.start.memory();
    if (heap) new Host(memory, heap, QUIET);
    const handle = (call: CallSite): number[] => {
      standIn?.(memory, call);
      return [];
    };
    const maxJumps = JUMPS_PER_CYCLE * Math.max(this.options.maxCycles, 1e7);
    const endless = "the kernel is still running; if it does end, raise --max-cycles";
    try {
      const handlers = standIn && new Map([[this.nest.standIn, handle]]);
      const { result } = interpret(fn, memory, this.start.words, { maxJumps, endless, handlers });
      return { memory, returned: type ? fromWords(type, result) : undefined };
    } catch (error) {
      throw error instanceof KernelFault ? new RunFailure(error.message, error.place) : error;
    }
  }

  private differenceIn({ memory, returned }: Outcome): string | undefined {
    const { image, expected, untyped } = this;
    const differences = [
      ...image.layout.arrays.map((array) => compareArray(array, memory, expected.memory)),
      ...untyped.map((object) => compareBytes(object, memory, expected.memory)),
      Object.is(returned, expected.returned) ? undefined : difference("the return value", returned, expected.returned),
    ];
    return differences.find(Boolean)?.replace("on the fabric", "with the array");
  }

  /** Any NaN equals any NaN, so results that are NaN prove little. */
  private weaknesses(): Diagnostic[] {
    return this.image.layout.arrays.flatMap((array) => {
      const { at } = arrayIn(this.expected.memory, array);
      if (!array.output || !indicesTo(product(array.shape)).some((index) => Number.isNaN(at(index)))) return [];
      return {
        message: `'${array.name}' ends with NaNs, which weakens the check; give fitting data, such as --in NAME=spd`,
      };
    });
  }
}
