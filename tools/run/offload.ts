import { type CompileOptions, compileSpecialised } from "../../compiler/compile.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { type CallSite, interpret, KernelFault } from "../../compiler/ir/interpret.ts";
import type { Kernel, Offload } from "../../compiler/kernel.ts";
import { LIMITS } from "../../compiler/limits.ts";
import { type CallArgument, constantParameters, specialiseCall } from "../../compiler/offload.ts";
import { heapOf } from "../../compiler/specialise.ts";
import type { Counters } from "../../fabric/emulate.ts";
import { Halt } from "../../fabric/isa/fault.ts";
import { Memory, type MemoryObject, STACK_END, STACK_START } from "../../fabric/isa/memory.ts";
import { fromWords } from "../../fabric/isa/values.ts";
import { Host } from "../host/host.ts";
import { RunFailure, runChecked } from "./checked.ts";
import { compareBytes } from "./compare.ts";
import { QUIET, type Run, type RunOptions } from "./execute.ts";

/** A program whose `main` runs on the host, and whose kernels are compiled as they are called. */
export interface OffloadJob {
  kernel: Kernel;
  options: CompileOptions;
}

/** After this many images of one function, the arguments that have varied are passed as data. */
const MAX_IMAGES = 12;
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
  return sum;
}

/** The images of one function, by the sizes and addresses that it was called with. */
class Images {
  private readonly job: OffloadJob;
  private readonly offload: Offload;
  private readonly wanted: boolean[];
  private readonly images = new Map<string, Image>();
  private first: string[] | undefined;
  private readonly varied = new Set<number>();

  constructor(job: OffloadJob, offload: Offload) {
    this.job = job;
    this.offload = offload;
    this.wanted = constantParameters(offload);
  }

  get overflowed(): boolean {
    return this.images.size > MAX_IMAGES;
  }

  /** The image, and the words of the arguments that it takes as data. */
  of({ words, objectAt }: CallSite): { image: Image; words: number[][] } {
    const { fn, strides } = this.offload;
    const named = new Map<number, MemoryObject>();
    let args = fn.parameters.map(({ type, name }, index): CallArgument => {
      if (!this.wanted[index]) return undefined;
      const value = fromWords(type, words[index]);
      const stride = strides[index];
      const found = stride ? objectAt(Number(value)) : undefined;
      if (!found || !stride) return { value };
      // A block from malloc has no name or type but those of the first parameter that points into it.
      const object =
        named.get(found.address) ??
        (found.untyped ? { name: name ?? found.name, address: found.address, bytes: found.bytes, stride } : found);
      named.set(found.address, object);
      return { value, object };
    });
    const keysOf = (): string[] =>
      args.map((arg) => (arg ? `${arg.value} ${arg.object?.address} ${arg.object?.bytes}` : ""));
    this.first ??= keysOf();
    for (const [index, key] of keysOf().entries()) if (key !== this.first[index]) this.varied.add(index);
    if (this.images.size >= MAX_IMAGES && !this.images.has(String(keysOf())))
      args = args.map((arg, index) => (this.varied.has(index) ? undefined : arg));
    const key = String(keysOf());
    const image =
      this.images.get(key) ?? compileSpecialised(specialiseCall(this.job.kernel, this.offload, args), this.job.options);
    this.images.set(key, image);
    return { image, words: words.filter((_, index) => !args[index]) };
  }
}

/** Interprets `main`, and hands each call of a kernel to `onCall`, which returns the words of its result. */
function runHost(
  job: OffloadJob,
  options: RunOptions,
  onCall: (call: CallSite, image: Image, words: number[][], host: Host) => number[],
): { host: Host; result: number[]; overflowed: string[] } {
  const { module, offloads = [] } = job.kernel;
  const heap = heapOf(module.globals.at(-1)?.object);
  const start = heap.address + heap.bytes;
  const workspace = { name: "the workspace", address: start, bytes: STACK_END + LIMITS.memoryBytes - start, stride: 1 };
  const memory = new Memory([...module.globals.map(({ object }) => object), workspace]);
  for (const { initial, object } of module.globals) memory.bytes.set(initial, object.address);
  const host = new Host(memory, heap, options.environment ?? QUIET);
  const images = new Map(offloads.map((offload) => [offload.fn, new Images(job, offload)]));
  const handlers = new Map(
    [...images].map(([fn, own]) => {
      const handle = (call: CallSite): number[] => {
        const { image, words } = own.of(call);
        return onCall(call, image, words, host);
      };
      return [fn, handle];
    }),
  );
  try {
    const maxJumps = Math.max(1e6, JUMPS_PER_CYCLE * options.maxCycles);
    const endless = `the host's part is still running after ${maxJumps} jumps; if it does end, raise --max-cycles`;
    const { result } = interpret(module.functions[0], memory, [], { maxJumps, endless, handlers });
    return { host, result, overflowed: [...images].flatMap(([{ name }, { overflowed }]) => (overflowed ? name : [])) };
  } catch (error) {
    throw error instanceof KernelFault ? new RunFailure(error.message, error.place) : error;
  }
}

function neverCalled({ kernel }: OffloadJob): RunFailure {
  return new RunFailure(`the program never called '${kernel.offloads?.[0].fn.name}', so nothing ran on the fabric`);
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
  let counters: Counters | undefined;
  let mismatch: string | undefined;
  let reference: Memory | undefined;
  let calls = 0;
  let closeness: Run["closeness"];

  const { host, result, overflowed } = runHost(job, options, ({ words: [[top]] }, image, words, host) => {
    const { memory } = host.memory;
    const ranges = (): MemoryObject[] => rangesOf(job, { host, top });
    const copy = memory.copyTo(reference, ranges());
    reference = copy;
    const maxCycles = options.maxCycles - (counters?.cycles.total ?? 0);
    const checked = runChecked({ image, words, memory, reference, host, ranges }, { ...options, maxCycles });
    calls++;
    if ((checked.closeness?.difference ?? -1) > (closeness?.difference ?? -1)) ({ closeness } = checked);
    counters = counters ? sumOf(counters, checked.counters) : checked.counters;
    const { cycles: before = 0, longest = checked } = cycles.get(image) ?? {};
    const { total } = checked.counters.cycles;
    cycles.set(image, { cycles: before + total, longest: total > longest.counters.cycles.total ? checked : longest });
    for (const warning of checked.uninitialised) warnings.set(warning.message, warning);
    mismatch =
      ranges()
        .map((range) => compareBytes(range, memory, copy))
        .find(Boolean) ?? checked.mismatch;
    if (mismatch || host.status !== undefined) throw new Halt();
    return checked.result;
  });

  if (!counters) throw neverCalled(job);
  for (const name of overflowed) {
    const message = `'${name}' was called with over ${MAX_IMAGES} sets of sizes and addresses; later calls took those as data, and so ran slower`;
    warnings.set(message, { message });
  }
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
    longest,
  };
}
