import type { Image } from "../../compiler/image/schema.ts";
import { placeOfOrigin } from "../../compiler/origins.ts";
import { scratchpadWordsOf } from "../../fabric/isa/chain.ts";
import type { Memory } from "../../fabric/isa/memory.ts";
import { fromWords, wordsOf } from "../../fabric/isa/values.ts";
import { type Connect, Machine } from "../../fabric/machine.ts";
import { type Event, replay } from "../host/access.ts";
import { type Design, designOf } from "../rtl/design.ts";
import type { Trial, TrialOptions } from "../run/checked.ts";
import { compareArray, compareBytes, difference } from "../run/compare.ts";
import { checkConfigurations, SimulatedNetwork, type Simulation, Unbuilt } from "./network.ts";
import { Comparison, type Difference, recording, Trace } from "./trace.ts";

interface Opened {
  design: Design;
  simulation: Simulation;
}

/** The cycles until a run's last result was stored or forwarded. Only the support logic can tell, so it serves for both kinds of run. */
class ResultClock {
  cycles = 0;
  private stores = 0;
  private ended = false;

  /** After each cycle. */
  see({ now, wiring, waitMatch }: Machine): void {
    if (wiring.progress.stores !== this.stores || waitMatch.ended !== this.ended) this.cycles = now;
    [this.stores, this.ended] = [wiring.progress.stores, waitMatch.ended];
  }

  seeOutputs({ untilLastOutput }: Trace): void {
    this.cycles = Math.max(this.cycles, untilLastOutput);
  }
}

/** Refuses by name an instruction that has no RTL, and a part that its CE would have no room for. */
function checkImage(image: Image, { opcodes, sizes }: Design): void {
  const built = new Set(opcodes.map(({ code }) => code.name));
  for (const { parts, chain } of image.program.hyperOps) {
    const residents = chain?.parts ?? [];
    const instructions = [...parts.flat(), ...residents.flatMap(({ slots }) => slots.flatMap(({ modes }) => modes))];
    const lacking = instructions.find(({ op }) => !built.has(op));
    if (lacking)
      throw new Unbuilt(
        `there is no RTL for '${lacking.op.split(".")[0]}'; of <math.h>, a CE has sqrt, fabs and copysign`,
        placeOfOrigin(image, lacking.origin),
      );
    for (const { buffers, outputs } of residents) {
      const operands = buffers.reduce(
        (sum, each) => sum + (each.in === "operand" ? each.size * wordsOf(each.type) : 0),
        0,
      );
      if (operands + scratchpadWordsOf(buffers) > sizes.WORDS)
        throw new Unbuilt(`a CE needs more than the RTL's ${sizes.WORDS} words`);
      if (new Set(outputs.flatMap(({ taps }) => taps.map(({ port }) => port))).size > sizes.PORTS)
        throw new Unbuilt(`a CE has more than the RTL's ${sizes.PORTS} ports`);
    }
  }
}

/**
 * Follows a plain run. Given its `options`, each emulation is recorded, and then made again from the same memory with
 * the simulated tiles and network in place of the emulator's.
 */
export class Cosimulation {
  /** Summed over the calls, if the program has a host part. Cycles go on until the last packet has arrived. */
  cycles = 0;
  packets = 0;
  /** Until the last result, in each. The hardware's run ends early at a difference. */
  readonly untilResults = { emulator: 0, rtl: 0 };
  difference: Difference | undefined;
  /** In the results, although every packet was alike. */
  mismatch: string | undefined;
  private readonly open: (design: Design) => Simulation;
  private opened: Opened | undefined;
  private trace = new Trace();

  constructor(open: (design: Design) => Simulation) {
    this.open = open;
  }

  get options(): Pick<TrialOptions, "onTrial" | "connect" | "onCycle"> {
    let connect: Connect;
    let clock: ResultClock;
    return {
      onCycle: (machine) => clock.see(machine),
      connect: (...parts) => connect(...parts),
      onTrial: (trial) => {
        const { image } = trial;
        const design = this.opened?.design ?? designOf(image.architecture, image.program.cfus);
        checkImage(image, design);
        this.trace = new Trace();
        clock = new ResultClock();
        connect = recording(design, this.trace);
        const memory = trial.memory.copyTo(undefined, trial.ranges());
        return (libraryCalls, expected) => {
          clock.seeOutputs(this.trace);
          this.untilResults.emulator += clock.cycles;
          if (this.difference || this.mismatch) return;
          checkConfigurations(design, this.trace);
          this.opened ??= { design, simulation: this.open(design) };
          this.repeat(trial, memory, libraryCalls, expected, this.opened);
        };
      },
    };
  }

  close(): void {
    this.opened?.simulation.close();
  }

  private repeat(
    trial: Trial,
    memory: Memory,
    calls: readonly Event[],
    expected: number[],
    { design, simulation }: Opened,
  ): void {
    const { image, words } = trial;
    const comparison = new Comparison(design, this.trace);
    replay(calls, memory);
    const machine = new Machine(
      image.program,
      image.architecture,
      memory,
      words,
      (...parts) => new SimulatedNetwork(design, simulation, ...parts),
    );
    const { routers: network, pool } = machine.wiring;
    if (!(network instanceof SimulatedNetwork)) throw new Error("the machine has its own network");
    network.pool = pool;
    const { waitMatch } = machine;
    const clock = new ResultClock();
    // While every packet is alike, the support logic does what it did, and so it ends.
    while (!(comparison.ended && waitMatch.ended && waitMatch.count === 0) && !this.difference) {
      const { now } = machine;
      machine.step();
      this.difference = comparison.check(now, network.seen);
      if (!this.difference) network.handOver(now);
      clock.see(machine);
      clock.seeOutputs(network.seen);
    }
    if (this.difference) return;
    this.untilResults.rtl += clock.cycles;
    this.cycles += machine.now;
    this.packets += this.trace.packets;
    const { arrays, result } = image.layout;
    const [ours, theirs] = [[...waitMatch.forwarder.words.subarray(0, 2)], expected].map(
      (each) => result && fromWords(result, each),
    );
    const untyped = trial.ranges().filter(({ address }) => !arrays.some((array) => array.address === address));
    this.mismatch = [
      ...arrays.map((array) => compareArray(array, memory, trial.memory)),
      ...untyped.map((range) => compareBytes(range, memory, trial.memory)),
      Object.is(ours, theirs) || image.reassociated ? undefined : difference("the return value", ours, theirs),
    ].find(Boolean);
  }
}
