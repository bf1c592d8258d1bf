import { type Diagnostic, locate, type Place } from "../../compiler/diagnostic.ts";
import { launchCheckerOf } from "../../compiler/emit/check.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { promiseNotes } from "../../compiler/image/warnings.ts";
import { type Interpretation, interpret, KernelFault } from "../../compiler/ir/interpret.ts";
import { placeOfOrigin } from "../../compiler/origins.ts";
import { type Counters, CycleLimit, type Emulation, type EmulationOptions, emulate } from "../../fabric/emulate.ts";
import { Fault, StrayAccess } from "../../fabric/isa/fault.ts";
import type { Memory, MemoryObject } from "../../fabric/isa/memory.ts";
import { fromWords, type Scalar } from "../../fabric/isa/values.ts";
import type { Profile } from "../../fabric/profile.ts";
import type { Tally } from "../../fabric/tally.ts";
import { Stall } from "../../fabric/watchdog.ts";
import { type Event, replay } from "../host/access.ts";
import type { Host } from "../host/host.ts";
import { difference } from "./compare.ts";
import { SideCheck } from "./side-check.ts";
import { type Closeness, excuseRoundings } from "./tolerance.ts";

/** The kernel faulted, stalled or passed a limit. */
export class RunFailure extends Error implements Diagnostic {
  readonly place: Place | undefined;
  readonly notes: Diagnostic[];

  constructor(message: string, place?: Place, notes: Diagnostic[] = []) {
    super(message);
    this.place = place;
    this.notes = notes;
  }
}

/** One run of an image, and two memories that start alike. */
export interface Trial {
  image: Image;
  words: readonly (readonly number[])[];
  memory: Memory;
  reference: Memory;
  /** Serves `memory`, if the code calls the library. */
  host: Host | undefined;
  /** The memory that holds anything, as of now. */
  ranges(): MemoryObject[];
}

export interface TrialOptions extends EmulationOptions {
  /** Once an emulation has taken this many milliseconds, the interpreter may run beside it on another thread. */
  checkBesideAfter?: number;
  /** Checks the dataflow of every launch of a chain, which `checkImage` cannot where inputs set its numbers. For tests. */
  checkLaunches?: boolean;
  /** Called before each emulation: once, or for each call that a host part makes. */
  onImage?: (image: Image) => void;
  /** Likewise, for another machine to make the same run. What it returns is called once the interpreter has made it. */
  onTrial?: (trial: Trial) => (libraryCalls: readonly Event[], result: number[]) => void;
}

export interface Checked {
  counters: Counters;
  profile: Profile;
  tally: Tally;
  result: number[];
  returnValue: Scalar | undefined;
  /** In the return value or the library calls. Memory is left to the caller. */
  mismatch: string | undefined;
  /** Of an image that is checked to a tolerance. */
  closeness: Closeness | undefined;
  uninitialised: Diagnostic[];
  /** Interprets again from a fresh memory, to find the first operation that made a NaN or an infinity. */
  findNonFinite(memory: Memory): Diagnostic | undefined;
}

const MIN_JUMPS = 1e8;

function explain(error: unknown, image: Image, check: () => Interpretation): unknown {
  const at = (origin: number | undefined): Place | undefined =>
    origin === undefined ? undefined : placeOfOrigin(image, origin);
  if (error instanceof CycleLimit) {
    return new RunFailure(`${error.message}; if the kernel does end, raise --max-cycles`, at(error.origin));
  }
  if (error instanceof Stall) {
    return new RunFailure(
      error.message,
      undefined,
      error.waits.map(({ text, origin }) => ({ message: text, place: at(origin) })),
    );
  }
  if (!(error instanceof Fault)) return error;
  const place = at(error.origin);
  // Instructions overtake each other on the fabric. The interpreter meets faults in the order of the source.
  let notes = promiseNotes(image);
  try {
    check();
  } catch (earlier) {
    notes = [];
    const elsewhere =
      earlier instanceof KernelFault && earlier.place && place && locate(earlier.place).line !== locate(place).line;
    if (elsewhere && !/out of bounds|does not|is not the one/.test(earlier.message))
      return new RunFailure(earlier.message, earlier.place);
  }
  const name = error instanceof StrayAccess ? image.origins[error.origin ?? -1]?.name : undefined;
  return new RunFailure(name ? `${error.message}, through '${name}'` : error.message, place, notes);
}

/** Runs the image on the emulated fabric, and its unoptimised IR in the interpreter. Throws a RunFailure. */
export function runChecked(trial: Trial, options: TrialOptions): Checked {
  const { image, words, memory, reference, host } = trial;
  const { layout, program, architecture } = image;
  const events: Event[] = [];
  let replayed = (): boolean => true;
  const check = (on: Memory, maxJumps: number, watchNonFinite = false): Interpretation => {
    replayed = replay(events, on);
    return interpret(image.reference.functions[0], on, words, { maxJumps, watchNonFinite, watchStack: !host });
  };
  const began = host?.seconds ?? 0;
  const setClock = (cycle: number): void => {
    if (host) host.seconds = began + cycle / (architecture.clockMHz * 1e6);
  };
  const onLaunch: EmulationOptions["onLaunch"] = (cycle, tile, instruction) => {
    setClock(cycle);
    options.onLaunch?.(cycle, tile, instruction);
  };

  const besideAt = performance.now() + (host ? Infinity : (options.checkBesideAfter ?? Infinity));
  let side: SideCheck | undefined;
  const onProgress: EmulationOptions["onProgress"] = (machine) => {
    if (!side && performance.now() >= besideAt) side = new SideCheck(image, words, reference);
    options.onProgress?.(machine);
  };

  const checkLaunch = options.checkLaunches ? launchCheckerOf(image) : undefined;
  const onChain: EmulationOptions["onChain"] = (chain, hyperOp) => {
    checkLaunch?.(chain, hyperOp);
    options.onChain?.(chain, hyperOp);
  };

  options.onImage?.(image);
  const onChecked = options.onTrial?.(trial);
  let emulation: Emulation;
  let answer: number[] | undefined;
  try {
    if (host) host.memory.events = events;
    emulation = emulate(program, architecture, memory, words, {
      ...options,
      onChain,
      ...(host ? { onLaunch } : { onProgress }),
    });
    answer = side?.collect();
  } catch (error) {
    side?.stop();
    throw explain(error, image, () => check(reference, MIN_JUMPS));
  } finally {
    if (host) host.memory.events = undefined;
  }
  side?.stop();
  const { counters, profile, tally, result } = emulation;
  setClock(counters.cycles.total);
  const maxJumps = MIN_JUMPS + 1e3 * counters.ces.reduce((sum, { launch }) => sum + launch, 0);
  let expected: Interpretation;
  try {
    expected = answer ? { result: answer, uninitialised: [], nonFinite: undefined } : check(reference, maxJumps);
  } catch (error) {
    throw error instanceof KernelFault ? new RunFailure(error.message, error.place) : error;
  }
  onChecked?.(events, expected.result);
  const results = [result, expected.result].map((each) => (layout.result ? fromWords(layout.result, each) : undefined));
  const closeness = excuseRoundings(image, [memory, reference], results);
  const [ours, theirs] = results;
  const calls = replayed() ? undefined : "the fabric made a library call that the interpreter does not";
  return {
    counters,
    profile,
    tally,
    result,
    returnValue: ours,
    closeness,
    mismatch: Object.is(ours, theirs) ? calls : difference("the return value", ours, theirs),
    uninitialised: expected.uninitialised,
    findNonFinite: (fresh) => check(fresh, maxJumps, true).nonFinite,
  };
}
