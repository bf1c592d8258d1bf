import type { Shuffle } from "./active-set.ts";
import type { Architecture } from "./arch/schema.ts";
import type { CycleSplit } from "./ce/compute-element.ts";
import type { Memory } from "./isa/memory.ts";
import type { Program } from "./isa/program.ts";
import { Machine } from "./machine.ts";
import type { Profile } from "./profile.ts";
import { Watchdog } from "./watchdog.ts";
import type { Progress } from "./wiring.ts";

export interface EmulationOptions {
  maxCycles: number;
  onLaunch?: Progress["onLaunch"];
  /** Called before the first cycle and after each, until the clock stops. It may look, but not touch. */
  onCycle?: (machine: Machine) => void;
  shuffle?: Shuffle;
}

export interface Counters {
  cycles: { total: number; configure: number; execute: number };
  /** By tile. */
  ces: CycleSplit[];
  noc: { packets: number; hops: number };
  /** By router port: the packets that left by it. */
  ports: number[];
  instances: { launched: number; peak: number };
  /** In 32-bit words. */
  memory: { loads: number; stores: number };
  /** Launches of each custom functional unit that the architecture has. */
  units: Record<string, number>;
}

export interface Emulation {
  counters: Counters;
  profile: Profile;
  /** The words of the return value, if there is one. */
  result: number[];
}

/** The run was still going after `maxCycles`. */
export class CycleLimit extends Error {
  /** Of the HyperOp that had most recently been created. */
  readonly origin: number;

  constructor(maxCycles: number, origin: number) {
    super(`still running after ${maxCycles} cycles`);
    this.origin = origin;
  }
}

function checkInvariants({ wiring: { routers, progress } }: Machine, { ces, cycles }: Counters): void {
  if (routers.injected !== routers.delivered) throw new Error("packets sent and packets received differ");
  if (ces.some((split) => Object.values(split).reduce((sum, part) => sum + part) !== cycles.total)) {
    throw new Error("a CE's cycles do not add up to the total");
  }
  if (ces.reduce((sum, { launch }) => sum + launch, 0) !== progress.launches) {
    throw new Error("an instruction launched after the run had ended");
  }
}

/** Runs a program to its end, changing `memory`. Throws a Fault, a Stall or a CycleLimit. */
export function emulate(
  program: Program,
  arch: Architecture,
  memory: Memory,
  args: readonly (readonly number[])[],
  { maxCycles, onLaunch, onCycle, shuffle }: EmulationOptions,
): Emulation {
  const machine = new Machine(program, arch, memory, args);
  const { waitMatch } = machine;
  const { progress, routers, metadata, profile } = machine.wiring;
  const watchdog = new Watchdog(machine);
  progress.onLaunch = onLaunch;
  const step = (): void => {
    if (shuffle) machine.reorder(shuffle);
    machine.step();
    watchdog.check();
  };

  for (onCycle?.(machine); !machine.done; onCycle?.(machine)) {
    if (machine.now >= maxCycles) {
      throw new CycleLimit(maxCycles, waitMatch.at(Math.max(0, waitMatch.count - 1)).hyperOp.source.origin);
    }
    step();
    profile.sample(machine);
  }
  const total = machine.now;
  const ces = machine.ces.map((ce) => ce.cyclesUntil(total));
  while (!machine.drained) step();

  const configure = Math.max(0, progress.began);
  const counters: Counters = {
    cycles: { total, configure, execute: total - configure },
    ces,
    noc: { packets: routers.injected, hops: routers.hops },
    ports: [...routers.carried],
    instances: { launched: progress.instances, peak: progress.peakInstances },
    memory: { loads: progress.loads, stores: progress.stores },
    units: Object.fromEntries(metadata.isa.units.map((name, unit) => [name, progress.unitUses[unit]])),
  };
  checkInvariants(machine, counters);
  return { counters, profile, result: program.result ? Array.from(waitMatch.forwarder.words.subarray(0, 2)) : [] };
}
