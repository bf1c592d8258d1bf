import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { MAX_MODES } from "../../fabric/isa/chain.ts";
import { MAX_OPERANDS } from "../../fabric/isa/program.ts";
import { withNegated } from "../cfu/signs.ts";
import { type Channel, Channels } from "./channels.ts";
import type { Output, Run } from "./graph.ts";

/** One result of a run, in the iterations from `first` to before `end`, on its way to a buffer or to memory. */
export interface Delivery {
  result: number;
  first: number;
  end: number;
  channel: Channel | undefined;
  lead: number;
  output: Output | undefined;
}

/** Iterations in which a run's instruction stays the same. */
export interface Phase {
  first: number;
  end: number;
  op: string;
  operands: Channel[];
  deliveries: Delivery[];
}

export interface Target {
  arch: Architecture;
  isa: InstructionSet;
}

/** Values that an instruction may read from the scratchpad. */
const MAX_SCRATCHPAD_OPERANDS = 3;

/** Whether its one reader makes each of its values but the first, in the iteration before: the state of a cell. */
function isState({ kept, readers, timeline }: Channel): boolean {
  const own = timeline.filter((segment) => segment.run === readers[0] && segment.lead === 1);
  const others = timeline.length - own.length;
  return (
    !kept &&
    readers.length === 1 &&
    own.length > 0 &&
    (others === 0 || (others === 1 && own[0] !== timeline[0] && timeline[0].length === 1))
  );
}

/** A band's runs as instructions: their buffers, what each sends where, and the modes that this takes. */
export class Instructions {
  readonly channels: Channels;
  /** By run. */
  readonly phases: Phase[][];
  /** Last values that stay in the scratchpad until the loop ends, by part. */
  readonly drains: { output: Output; channel: Channel }[][];
  /** Some instruction has more operands than the scratchpad and its buffers can give it. */
  readonly overfed: boolean;
  readonly modesPerSlot: number;
  readonly streamLead: number;

  private readonly target: Target;
  private readonly deliveries: Delivery[][];

  /** With a `streamLead` of 1, streams send each value an iteration early. */
  constructor(runs: readonly Run[], parts: number, target: Target, streamLead: number) {
    const { extensions } = target.arch;
    this.target = target;
    this.streamLead = streamLead;
    this.modesPerSlot = extensions.modes ? MAX_MODES : 1;
    this.channels = new Channels(runs, parts, target.isa, extensions.scratchpad);
    this.drains = this.channels.byPart.map(() => []);
    this.deliveries = runs.map(() => []);
    const channels = this.channels.byPart.flat();
    for (const channel of channels) this.addDeliveries(channel);
    for (const run of runs) for (const output of run.outputs) this.addOutput(run, output);
    this.phases = runs.map((run) => this.phasesOf(run));
    this.overfed = !runs.every((run) => this.placeOperands(run));
  }

  slotsOf({ id }: Run): number {
    return Math.ceil(this.phases[id].length / this.modesPerSlot);
  }

  /** How early a stream fills this buffer. */
  leadOf(channel: Channel): number {
    return channel.kept || isState(channel) ? 0 : this.streamLead;
  }

  /** Splits a phase's deliveries: each result can be written once to the CE's own scratchpad, and the rest are sent. */
  split({ part, op }: Run, { deliveries }: Phase): { writes: Delivery[]; sends: Delivery[] } {
    const writes: Delivery[] = [];
    const sends: Delivery[] = [];
    for (const delivery of deliveries) {
      const { channel, result } = delivery;
      const own = channel?.part === part && channel.inScratchpad && !op.startsWith("load.");
      (own && !writes.some((write) => write.result === result) ? writes : sends).push(delivery);
    }
    return { writes, sends };
  }

  private addDeliveries(channel: Channel): void {
    const { operandDepth } = this.target.arch.ce;
    const state = isState(channel);
    for (const [index, segment] of channel.timeline.entries()) {
      const { run, result, at, length } = segment;
      const lead = channel.kept ? 0 : run ? segment.lead : this.leadOf(channel);
      // A place is free again once its iteration is over, which another CE or memory learns by the acknowledgement.
      const places = segment.ordered ? 1 : lead + (run?.part === channel.part ? 1 : operandDepth);
      if (!state && (index > 0 || length > 1)) channel.size = Math.max(channel.size, places);
      if (!run) continue;
      // Writing the state once more than it is read saves a mode, and leaves the last value there.
      const end = state && run === channel.readers[0] && segment.end === run.end ? run.end : at + length;
      this.deliveries[run.id].push({ result, first: at, end, channel, lead, output: undefined });
    }
  }

  private addOutput(run: Run, output: Output): void {
    const { result, first, end } = output;
    const holder = this.deliveries[run.id].find(
      (each) =>
        each.result === result && each.end === run.end && each.channel?.readers[0] === run && isState(each.channel),
    )?.channel;
    if (holder && first === run.end - 1 && this.target.arch.extensions.scratchpad) {
      this.drains[run.part].push({ output, channel: holder });
    } else this.deliveries[run.id].push({ result, first, end, channel: undefined, lead: 0, output });
  }

  private phasesOf(run: Run): Phase[] {
    const deliveries = this.deliveries[run.id];
    const times = new Set([run.first, run.end]);
    for (const segments of run.operands) for (const { first } of segments) times.add(first);
    for (const { first, end } of deliveries) times.add(first).add(end);
    const sorted = [...times].sort((a, b) => a - b);
    const next = run.operands.map(() => 0);
    const phases: Phase[] = [];
    for (let at = 0; at + 1 < sorted.length && phases.length <= this.modesPerSlot * this.target.arch.ce.slots; at++) {
      const [first, end] = [sorted[at], sorted[at + 1]];
      const storing = run.captures !== undefined && first === run.first;
      const phase: Phase = {
        first,
        end,
        op: run.op,
        operands: [],
        deliveries: deliveries.filter((each) => each.first <= first && first < each.end),
      };
      for (const [operand, segments] of run.operands.entries()) {
        while (segments[next[operand]].end <= first) next[operand]++;
        const channel = this.channels.of.get(segments[next[operand]]);
        if (!channel || (storing && operand !== run.captures)) continue;
        phase.operands.push(channel);
        if (storing) phase.op = `move.${channel.type}`;
        else if (segments[next[operand]].negated) phase.op = withNegated(phase.op, operand) ?? phase.op;
      }
      const last = phases.at(-1);
      if (last && samePhase(last, phase)) last.end = end;
      else phases.push(phase);
    }
    return phases;
  }

  /** Chooses operand buffer or scratchpad for each of a run's channels. Says whether all fit. */
  private placeOperands(run: Run): boolean {
    const { extensions, ce } = this.target.arch;
    const phases = this.phases[run.id];
    const slotOf = new Map<Channel, number>();
    const bound = new Set(this.drains[run.part].map(({ channel }) => channel));
    for (const [index, { operands }] of phases.entries()) {
      const slot = Math.floor(index / this.modesPerSlot);
      for (const channel of operands) {
        if (channel.readers.length > 1 || channel.size > ce.operandDepth || (slotOf.get(channel) ?? slot) !== slot)
          bound.add(channel);
        slotOf.set(channel, slot);
      }
    }
    const all = [...slotOf.keys()];
    // A result of this CE reaches the scratchpad without a turn in Transport.
    const isLocal = ({ timeline }: Channel): boolean => timeline.some((segment) => segment.run?.part === run.part);
    for (const channel of all) channel.inScratchpad = bound.has(channel);
    if (!extensions.scratchpad && all.some(({ inScratchpad }) => inScratchpad)) return false;
    const reads = ({ operands }: Phase): number => new Set(operands.filter(({ inScratchpad }) => inScratchpad)).size;
    const ports = (slot: number | undefined): number =>
      all.filter((channel) => !channel.inScratchpad && slotOf.get(channel) === slot).length;
    for (const channel of extensions.scratchpad ? all.sort((a, b) => Number(isLocal(b)) - Number(isLocal(a))) : []) {
      const room = phases.every((phase) => !phase.operands.includes(channel) || reads(phase) < MAX_SCRATCHPAD_OPERANDS);
      if (room && (isLocal(channel) || ports(slotOf.get(channel)) > MAX_OPERANDS)) channel.inScratchpad = true;
    }
    return (
      phases.every((phase) => reads(phase) <= MAX_SCRATCHPAD_OPERANDS) &&
      all.every((channel) => ports(slotOf.get(channel)) <= MAX_OPERANDS)
    );
  }
}

function samePhase(a: Phase, b: Phase): boolean {
  return (
    a.op === b.op &&
    a.operands.every((channel, at) => channel === b.operands[at]) &&
    a.deliveries.length === b.deliveries.length &&
    a.deliveries.every(({ result, channel, lead, output }) =>
      b.deliveries.some(
        (other) =>
          other.result === result && other.channel === channel && other.lead === lead && other.output === output,
      ),
    )
  );
}
