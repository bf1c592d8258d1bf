import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { MAX_MODES } from "../../fabric/isa/chain.ts";
import { MAX_OPERANDS } from "../../fabric/isa/program.ts";
import { withNegated } from "../cfu/signs.ts";
import { type Channel, Channels, MAX_SCRATCHPAD_OPERANDS } from "./channels.ts";
import type { Output, Run, Segment } from "./graph.ts";

/** One result of a run, in the iterations from `first` to before `end`, on its way to a buffer or to memory. */
export interface Delivery {
  result: number;
  first: number;
  end: number;
  channel: Channel | undefined;
  lead: number;
  /** Of a stream: its runs of addresses, one after another. */
  outputs: Output[] | undefined;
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

/** Whether its one reader makes each of its values but the first, in the iteration before: the state of a cell. */
function isState({ kept, readers, timeline }: Channel): boolean {
  if (kept || readers.length > 1) return false;
  const isOwn = (segment: Segment): boolean => segment.run === readers[0] && segment.lead === 1;
  return (
    isOwn(timeline[timeline.length - 1]) &&
    timeline.every((segment, at) => isOwn(segment) || (at === 0 && segment.length === 1))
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
    for (const channels of this.channels.byPart) for (const channel of channels) this.addDeliveries(channel);
    for (const run of runs)
      for (const output of run.outputs.sort((a, b) => a.first - b.first)) this.addOutput(run, output);
    this.phases = runs.map((run) => this.phasesOf(run));
    this.overfed = !runs.every((run) => this.placeOperands(run));
  }

  slotsOf({ id }: Run): number {
    return Math.ceil(this.phases[id].length / this.modesPerSlot);
  }

  /** How early a stream fills this buffer. An early value needs the scratchpad, which a wide instruction cannot spare. */
  leadOf(channel: Channel): number {
    const { kept, readers } = channel;
    if (this.streamLead === 0 || kept || isState(channel)) return 0;
    return readers.length > 1 || readers[0].operands.length <= MAX_SCRATCHPAD_OPERANDS ? this.streamLead : 0;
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
    for (let index = 0; index < channel.timeline.length; index++) {
      const segment = channel.timeline[index];
      const { run, result, at, length } = segment;
      const lead = channel.kept ? 0 : run ? segment.lead : this.leadOf(channel);
      // A place is free again once its iteration is over, which another CE or memory learns by the acknowledgement.
      const places = segment.ordered ? 1 : lead + (run?.part === channel.part ? 1 : operandDepth);
      if (!state && (index > 0 || length > 1)) channel.size = Math.max(channel.size, places);
      if (!run) continue;
      // Writing the state once more than it is read saves a mode, and leaves the last value there.
      const end = state && run === channel.readers[0] && segment.end === run.end ? run.end : at + length;
      this.deliveries[run.id].push({ result, first: at, end, channel, lead, outputs: undefined });
    }
  }

  private addOutput(run: Run, output: Output): void {
    const { result, first, end } = output;
    const deliveries = this.deliveries[run.id];
    const stream = deliveries.findLast(
      (each) => each.result === result && each.end === first && each.outputs?.[0].element === output.element,
    );
    const isLast = !stream && first === run.end - 1 && this.target.arch.extensions.scratchpad;
    const holder =
      isLast &&
      deliveries.find(
        (each) =>
          each.result === result && each.end === run.end && each.channel?.readers[0] === run && isState(each.channel),
      )?.channel;
    if (holder) {
      holder.inScratchpad = true;
      this.drains[run.part].push({ output, channel: holder });
    } else if (!stream) deliveries.push({ result, first, end, channel: undefined, lead: 0, outputs: [output] });
    else {
      stream.end = end;
      stream.outputs?.push(output);
    }
  }

  private phasesOf(run: Run): Phase[] {
    const deliveries = this.deliveries[run.id];
    const sorted = [run.first, run.end];
    const cutAt = (time: number): void => {
      if (time !== run.first && time !== run.end) sorted.push(time);
    };
    for (const segments of run.operands) for (const { first } of segments) cutAt(first);
    for (const { first, end } of deliveries) {
      cutAt(first);
      cutAt(end);
    }
    if (sorted.length > 2) sorted.sort((a, b) => a - b);
    const next = run.operands.map(() => 0);
    const phases: Phase[] = [];
    for (let at = 0; at + 1 < sorted.length && phases.length <= this.modesPerSlot * this.target.arch.ce.slots; at++) {
      const first = sorted[at];
      const end = sorted[at + 1];
      if (first === end) continue;
      const storing = run.captures !== undefined && first === run.first;
      const phase: Phase = {
        first,
        end,
        op: run.op,
        operands: [],
        deliveries: deliveries.filter((each) => each.first <= first && first < each.end),
      };
      for (let operand = 0; operand < next.length; operand++) {
        const segments = run.operands[operand];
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
    const all: Channel[] = [];
    const slots: number[] = [];
    for (let index = 0; index < phases.length; index++) {
      const slot = Math.floor(index / this.modesPerSlot);
      for (const channel of phases[index].operands) {
        const known = all.indexOf(channel);
        if (known < 0) {
          all.push(channel);
          slots.push(slot);
        }
        if (channel.readers.length > 1 || channel.size > ce.operandDepth || (known >= 0 && slots[known] !== slot))
          channel.inScratchpad = true;
      }
    }
    if (!extensions.scratchpad && all.some(({ inScratchpad }) => inScratchpad)) return false;
    const reads = ({ operands }: Phase): number =>
      count(operands, (channel, at) => channel.inScratchpad && operands.indexOf(channel) === at);
    const overflows = (_: Channel, at: number): boolean =>
      count(all, (channel, other) => !channel.inScratchpad && slots[other] === slots[at]) > MAX_OPERANDS;
    // A result of this CE reaches the scratchpad without a turn in Transport.
    const isLocal = ({ timeline }: Channel): boolean => timeline.some((segment) => segment.run?.part === run.part);
    for (const wants of extensions.scratchpad ? [isLocal, overflows] : []) {
      for (let at = 0; at < all.length; at++) {
        const channel = all[at];
        if (channel.inScratchpad || !wants(channel, at)) continue;
        channel.inScratchpad = phases.every(
          (phase) => !phase.operands.includes(channel) || reads(phase) < MAX_SCRATCHPAD_OPERANDS,
        );
      }
    }
    return (
      all.length <= MAX_OPERANDS ||
      (phases.every((phase) => reads(phase) <= MAX_SCRATCHPAD_OPERANDS) && !all.some(overflows))
    );
  }
}

function count<T>(items: readonly T[], holds: (item: T, at: number) => boolean): number {
  let found = 0;
  for (let at = 0; at < items.length; at++) if (holds(items[at], at)) found++;
  return found;
}

function samePhase(a: Phase, b: Phase): boolean {
  return (
    a.op === b.op &&
    a.operands.every((channel, at) => channel === b.operands[at]) &&
    a.deliveries.length === b.deliveries.length &&
    a.deliveries.every(({ result, channel, lead, outputs }) =>
      b.deliveries.some(
        (other) =>
          other.result === result && other.channel === channel && other.lead === lead && other.outputs === outputs,
      ),
    )
  );
}
