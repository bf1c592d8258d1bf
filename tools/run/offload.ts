import type { CompileOptions } from "../../compiler/compile.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { budgetWarnings, withPromises } from "../../compiler/image/warnings.ts";
import { type CallSite, interpret, KernelFault } from "../../compiler/ir/interpret.ts";
import type { Kernel } from "../../compiler/kernel.ts";
import { LIMITS } from "../../compiler/limits.ts";
import { heapOf } from "../../compiler/specialise.ts";
import type { Counters } from "../../fabric/emulate.ts";
import { Halt } from "../../fabric/isa/fault.ts";
import { Memory, type MemoryObject, STACK_END, STACK_START } from "../../fabric/isa/memory.ts";
import { Host } from "../host/host.ts";
import { CallImages } from "./call-images.ts";
import { RunFailure, runChecked } from "./checked.ts";
import { compareBytes } from "./compare.ts";
import { QUIET, type Run, type RunOptions } from "./execute.ts";

/** A program whose `main` runs on the host, and whose kernels are compiled as they are called. */
export interface OffloadJob {
  kernel: Kernel;
  options: CompileOptions;
}

/** The host's untimed part may take this many jumps for each cycle of --max-cycles. */
const JUMPS_PER_CYCLE = 4;

type Sums = number | Sums[] | { [key: string]: Sums };

function added<T>(a: T, b: T): T {
  if (typeof a === "number") return (a + (b as number)) as T;
  if (Array.isArray(a)) return a.map((each, index) => added(each, (b as Sums[])[index])) as T;
  return Object.fromEntries(
    Object.entries(a as object).map(([key, each]) => [key, added(each, (b as Record<string, Sums>)[key])]),
  ) as T;
}

function sumOf(a: Counters, b: Counters): Counters {
  const sum = added(a, b);
  sum.instances.peak = Math.max(a.instances.peak, b.instances.peak);
  for (const key of ["streams", "configurationWords"] as const)
    sum.resources[key] = Math.max(a.resources[key], b.resources[key]);
  return sum;
}

/** Interprets `main`, and hands each call of a kernel to `onCall`, which returns the words of its result. */
function runHost(
  job: OffloadJob,
  options: RunOptions,
  onCall: (call: CallSite, image: Image, words: number[][], host: Host) => number[],
): { host: Host; result: number[] } {
  const { module, offloads = [] } = job.kernel;
  const heap = heapOf(module.globals.at(-1)?.object);
  const start = heap.address + heap.bytes;
  const workspace = { name: "the workspace", address: start, bytes: STACK_END + LIMITS.memoryBytes - start, stride: 1 };
  const memory = new Memory([...module.globals.map(({ object }) => object), workspace]);
  for (const { initial, object } of module.globals) memory.bytes.set(initial, object.address);
  const host = new Host(memory, heap, options.environment ?? QUIET);
  const handlers = new Map(
    offloads.map((offload) => {
      const images = new CallImages(job.kernel, offload, job.options);
      const handle = (call: CallSite): number[] => {
        const { image, words } = images.of(call);
        return onCall(call, image, words, host);
      };
      return [offload.fn, handle];
    }),
  );
  try {
    const maxJumps = Math.max(1e6, JUMPS_PER_CYCLE * options.maxCycles);
    const endless = `the host's part is still running after ${maxJumps} jumps; if it does end, raise --max-cycles`;
    const { result } = interpret(module.functions[0], memory, [], { maxJumps, endless, handlers });
    return { host, result };
  } catch (error) {
    throw error instanceof KernelFault ? new RunFailure(error.message, error.place) : error;
  }
}

function neverCalled({ kernel }: OffloadJob): RunFailure {
  const fn = kernel.offloads?.[0].fn;
  return new RunFailure(`the program never called '${fn?.name}', so nothing ran on the fabric`, fn?.blocks[0].place);
}

/** The program, stopped at a call of a kernel. The stack below `top` is the callers'. */
interface Call {
  image: Image;
  words: number[][];
  host: Host;
  top: number;
}

/** The memory that a call can change for its callers. */
export function rangesOf({ kernel }: OffloadJob, { host, top }: Pick<Call, "host" | "top">): MemoryObject[] {
  return [
    { name: "the callers' stack", address: STACK_START, bytes: top - STACK_START, stride: 1 },
    ...kernel.module.globals.map(({ object }) => object),
    host.heap.used,
  ];
}

export function firstCall(job: OffloadJob, options: RunOptions): Call {
  let first: Call | undefined;
  runHost(job, options, ({ words: [[top]] }, image, words, host) => {
    first = { image, words, host, top };
    throw new Halt();
  });
  if (!first) throw neverCalled(job);
  return first;
}

/** The image of the program's first call of a kernel. */
export function firstImage(job: OffloadJob, options: RunOptions): Image {
  return firstCall(job, options).image;
}

/** Runs the program. Each call of a kernel runs on the fabric, and is checked there and then. Throws a RunFailure. */
export function executeOffloaded(job: OffloadJob, options: RunOptions): Run {
  const cycles = new Map<Image, { cycles: number; longest: Run["longest"] }>();
  const warnings = new Map<string, Run["warnings"][number]>();
  const tallies: Run["tallies"] = new Map();
  let counters: Counters | undefined;
  let mismatch: string | undefined;
  let reference: Memory | undefined;
  let calls = 0;
  let closeness: Run["closeness"];

  const { host, result } = runHost(job, options, ({ words: [[top]] }, image, words, host) => {
    const { memory } = host.memory;
    const ranges = (): MemoryObject[] => rangesOf(job, { host, top });
    const copy = memory.copyTo(reference, ranges());
    reference = copy;
    const maxCycles = options.maxCycles - (counters?.cycles.total ?? 0);
    const checked = runChecked({ image, words, memory, reference, host, ranges }, { ...options, maxCycles });
    calls++;
    if (tallies.has(image)) tallies.get(image)?.add(checked.tally);
    else tallies.set(image, checked.tally);
    if ((checked.closeness?.difference ?? -1) > (closeness?.difference ?? -1)) ({ closeness } = checked);
    counters = counters ? sumOf(counters, checked.counters) : checked.counters;
    const { cycles: before = 0, longest = checked } = cycles.get(image) ?? {};
    const { total } = checked.counters.cycles;
    cycles.set(image, { cycles: before + total, longest: total > longest.counters.cycles.total ? checked : longest });
    for (const warning of checked.uninitialised) warnings.set(warning.message, warning);
    for (const warning of before > 0 ? [] : budgetWarnings(image))
      warnings.set(`${warning.place?.offset} ${warning.message}`, warning);
    const differences = ranges().map((range) => compareBytes(range, memory, copy));
    mismatch = withPromises(differences.find(Boolean) ?? checked.mismatch, image);
    if (mismatch || host.status !== undefined) throw new Halt();
    return checked.result;
  });

  if (!counters) throw neverCalled(job);
  const [[image, { longest }]] = [...cycles].sort(([, a], [, b]) => b.cycles - a.cycles);
  const returnValue = job.kernel.signature.result ? result[0] : undefined;
  return {
    image,
    scalars: new Map(),
    counters,
    mismatch,
    closeness,
    outputs: [],
    returnValue,
    warnings: [...warnings.values()],
    host,
    calls,
    tallies,
    longest,
  };
}
