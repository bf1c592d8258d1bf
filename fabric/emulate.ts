import type { Shuffle } from "./active-set.ts";
import { exceededLimit, misplacedPart, storedWordsOf } from "./arch/limits.ts";
import type { Architecture } from "./arch/schema.ts";
import type { CycleSplit } from "./ce/activity.ts";
import { FOREVER } from "./clock.ts";
import { Fault } from "./isa/fault.ts";
import type { Memory } from "./isa/memory.ts";
import type { Program } from "./isa/program.ts";
import { type Connect, Machine } from "./machine.ts";
import type { DramCounts } from "./memory/bank-cache.ts";
import type { Profile } from "./profile.ts";
import type { Tally } from "./tally.ts";
import { stallOf } from "./watchdog.ts";
import type { Progress } from "./wiring.ts";

export interface EmulationOptions {
  maxCycles: number;
  onLaunch?: Progress["onLaunch"];
  /** Called at each launch of a chain, with the numbers that its inputs gave it. */
  onChain?: Progress["onChain"];
  /** Called before the first cycle and after each, until the clock stops. It may look, but not touch. */
  onCycle?: (machine: Machine) => void;
  /** Called now and then. Unlike `onCycle`, it lets the clock skip the cycles in which nothing happens. */
  onProgress?: (machine: Machine) => void;
  shuffle?: Shuffle;
  /** Makes the network, so that its packets can be watched. */
  connect?: Connect;
}

export interface Counters {
  cycles: { total: number; configure: number; execute: number };
  /** By tile. */
  ces: CycleSplit[];
  noc: { packets: number; hops: number };
  /** By router port: the packets that left by it. */
  ports: number[];
  /** The words in them. */
  portWords: number[];
  /** Packets that the launcher sent. */
  configurationWords: number;
  dram: DramCounts;
  instances: { launched: number; peak: number };
  /** The most stream contexts, and words of the metadata store, in use at once. */
  resources: { streams: number; configurationWords: number };
  /** In 32-bit words. */
  memory: { loads: number; stores: number };
  /** Launches of each custom functional unit that the architecture has. */
  units: Record<string, number>;
}

export interface Emulation {
  counters: Counters;
  profile: Profile;
  tally: Tally;
  /** The words of the return value, if there is one. */
  result: number[];
}

/** Steps of the clock between two calls of `onProgress`. */
const PROGRESS_STRIDE = 1024;

/** The run was still going after `maxCycles`. */
export class CycleLimit extends Error {
  /** Of the HyperOp that had most recently been created. */
  readonly origin: number;

  constructor(maxCycles: number, origin: number) {
    super(`still running after ${maxCycles} cycles`);
    this.origin = origin;
  }
}

function checkInvariants({ wiring: { routers, progress } }: Machine, { ces }: Counters): void {
  if (routers.injected !== routers.delivered) throw new Error("packets sent and packets received differ");
  if (ces.reduce((sum, { launch }) => sum + launch, 0) !== progress.launches) {
    throw new Error("an instruction launched after the run had ended");
  }
}

/** Runs the clock until the last result has been stored. */
function clock(machine: Machine, { maxCycles, onCycle, onProgress, shuffle }: EmulationOptions): void {
  const { waitMatch, wiring } = machine;
  onCycle?.(machine);
  for (let steps = 1; !machine.done; steps++) {
    if (machine.now >= maxCycles) {
      throw new CycleLimit(maxCycles, waitMatch.at(Math.max(0, waitMatch.count - 1)).hyperOp.source.origin);
    }
    if (shuffle) machine.reorder(shuffle);
    machine.step();
    const idle = machine.done ? 0 : machine.idleFor();
    if (idle === FOREVER) throw stallOf(machine);
    const skipped = onCycle || idle === 0 ? 0 : Math.min(idle, maxCycles - machine.now) | 0;
    machine.now += skipped;
    wiring.profile.sample(machine, 1 + skipped);
    onCycle?.(machine);
    if (steps % PROGRESS_STRIDE === 0) onProgress?.(machine);
  }
}

/** Lets the last acknowledgements come home. */
function drain(machine: Machine): void {
  for (; !machine.drained; machine.step()) if (machine.idleFor() === FOREVER) throw stallOf(machine);
}

/** Runs a program to its end, changing `memory`. Throws a Fault, a Stall or a CycleLimit. */
export function emulate(
  program: Program,
  arch: Architecture,
  memory: Memory,
  args: readonly (readonly number[])[],
  options: EmulationOptions,
): Emulation {
  const exceeded = exceededLimit(program, arch);
  if (exceeded) throw new Fault(exceeded);
  const machine = new Machine(program, arch, memory, args, options.connect);
  const { waitMatch } = machine;
  const { progress, routers, metadata, profile, tally, launchCounts } = machine.wiring;
  const misplaced = misplacedPart(program, arch, metadata.isa);
  if (misplaced) throw new Fault(misplaced);
  progress.onLaunch = options.onLaunch;
  progress.onChain = options.onChain;
  clock(machine, options);
  const total = machine.now;
  const ces = machine.ces.map((ce) => ce.cyclesUntil(total));
  const configure = Math.max(0, progress.began);
  drain(machine);
  launchCounts.addTo(tally);

  const counters: Counters = {
    cycles: { total, configure, execute: total - configure },
    ces,
    noc: { packets: routers.injected, hops: routers.hops },
    ports: routers.carried,
    portWords: routers.carriedWords,
    configurationWords: profile.launched,
    dram: machine.loadStore.cache?.counts ?? { readBytes: 0, writtenBytes: 0, misses: 0 },
    instances: { launched: progress.instances, peak: progress.peakInstances },
    resources: { streams: progress.peakStreams, configurationWords: storedWordsOf(program) },
    memory: { loads: progress.loads, stores: progress.stores },
    units: Object.fromEntries(metadata.isa.units.map((name, unit) => [name, progress.unitUses[unit]])),
  };
  checkInvariants(machine, counters);
  return {
    counters,
    profile,
    tally,
    result: program.result ? Array.from(waitMatch.forwarder.words.subarray(0, 2)) : [],
  };
}
