import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import type { ValueType } from "../../fabric/isa/values.ts";
import type { Run, Segment } from "./graph.ts";

/** The values that come to one buffer of a CE. Operands that want the same values at the same times share one. */
export interface Channel {
  part: number;
  type: ValueType;
  /** It holds one value for good. */
  kept: boolean;
  /** No other operand may share it. */
  exclusive: boolean;
  /** In order, and without overlap. Only the first can be a constant or an input. */
  timeline: Segment[];
  /** The operands' segments that it serves, and their runs. */
  uses: Segment[];
  readers: Run[];
  /** These are set once its readers' modes are known. */
  size: number;
  inScratchpad: boolean;
  index: number;
}

/** A single value that waits longer than this gets a word of its own. */
const LONGEST_LEAD = 2;

function agree(a: Segment, b: Segment, time: number): boolean {
  const same = a.kind === b.kind && a.run === b.run && a.result === b.result && a.high === b.high;
  return same && a.valueAt(time) === b.valueAt(time) && (a.kind !== "memory" || a.element === b.element);
}

function isLaunched({ kind }: Segment): boolean {
  return kind === "constant" || kind === "input";
}

function segmentAt(timeline: readonly Segment[], time: number): Segment | undefined {
  for (let at = 0; at < timeline.length && timeline[at].first <= time; at++)
    if (timeline[at].end > time) return timeline[at];
  return undefined;
}

/** One timeline that serves both, if they overlap and agree wherever they do. */
function merged(a: readonly Segment[], b: readonly Segment[]): Segment[] | undefined {
  const from = Math.max(a[0].first, b[0].first);
  const ours = segmentAt(a, from);
  const theirs = ours && segmentAt(b, from);
  if (!ours || !theirs || !agree(ours, theirs, from)) return undefined;
  const contains =
    a.length === 1 &&
    b.length === 1 &&
    ours.stride === theirs.stride &&
    ours.first <= theirs.first &&
    ours.end >= theirs.end;
  if (contains) return [ours];
  const timeline: Segment[] = [];
  for (const segment of [...a, ...b].sort((x, y) => x.first - y.first || y.end - x.end)) {
    for (let at = timeline.length - 1; at >= 0 && timeline[at].end > segment.first; at--) {
      const ends = [Math.max(timeline[at].first, segment.first), Math.min(timeline[at].end, segment.end) - 1];
      if (ends[0] <= ends[1] && !ends.every((time) => agree(timeline[at], segment, time))) return undefined;
    }
    const last = timeline.at(-1);
    if (last && last.end >= segment.end) continue;
    if (last && isLaunched(segment)) return undefined;
    const rest = segment.copy();
    rest.first = Math.max(segment.first, last?.end ?? segment.first);
    rest.at = segment.valueAt(rest.first);
    if (last?.end === rest.first && last.stride === rest.stride && agree(last, rest, rest.first)) last.end = rest.end;
    else timeline.push(rest);
  }
  return timeline;
}

function flows(segment: Segment, index: number, segments: readonly Segment[]): boolean {
  if (isLaunched(segment))
    return index === 0 && segment.length === 1 && segments.length > 1 && flows(segments[1], 1, segments);
  if (segment.run) return segment.stride === 1 && (index === 0 || segment.length > 1 || segment.lead <= LONGEST_LEAD);
  return !segment.isStationary;
}

/** Values that an instruction may read from the scratchpad. */
export const MAX_SCRATCHPAD_OPERANDS = 3;

/** A wide instruction must take some operands in buffers of its own. Those whose values do not wait can do so. */
function unsharedOperands({ operands }: Run): number[] {
  if (operands.length <= MAX_SCRATCHPAD_OPERANDS) return [];
  const prompt = (operand: number): boolean =>
    operands[operand].every(
      (each, at) => !each.run || each.lead === 0 || each.stride === 0 || (at === 0 && each.length === 1),
    );
  return [...operands.keys()].filter(prompt).slice(MAX_SCRATCHPAD_OPERANDS - operands.length);
}

/** The buffers of a band. Only a scratchpad lets operands share one. */
export class Channels {
  readonly byPart: Channel[][];
  readonly of = new Map<Segment, Channel>();

  constructor(runs: readonly Run[], parts: number, isa: InstructionSet, sharing: boolean) {
    this.byPart = Array.from({ length: parts }, () => []);
    for (const run of runs) {
      const types = isa.of(run.op).operands;
      const unshared = unsharedOperands(run);
      for (let operand = 0; operand < run.operands.length; operand++) {
        const shares = sharing && !unshared.includes(operand);
        const segments = run.operands[operand];
        const type = types[operand] ?? types[0];
        const flowing = segments.filter(flows);
        if (flowing.length > 0) this.addFlowing(run, type, flowing, shares);
        if (flowing.length === segments.length) continue;
        for (const segment of segments.filter((each, index) => !flows(each, index, segments)))
          this.addKept(run, type, segment, shares);
      }
    }
  }

  private addFlowing(run: Run, type: ValueType, segments: Segment[], shares: boolean): void {
    for (const channel of shares ? this.byPart[run.part] : []) {
      const known = channel.timeline;
      // Timelines that neither begin nor end alike seldom agree, and are not worth comparing.
      const alike =
        known[known.length - 1].run === segments[segments.length - 1].run ||
        (segments[0].run && known[0].run === segments[0].run);
      const timeline = alike && !channel.kept && !channel.exclusive && channel.type === type && merged(known, segments);
      if (!timeline) continue;
      channel.timeline = timeline;
      this.join(channel, run, segments);
      return;
    }
    this.join(this.open(run, { type, kept: false, exclusive: !shares }, segments), run, segments);
  }

  /** A constant is not shared: it costs a packet either way, and the scratchpad's reads are few. */
  private addKept(run: Run, type: ValueType, segment: Segment, shares: boolean): void {
    const value = segment.copy();
    value.end = value.first + 1;
    value.stride = 0;
    const known = this.byPart[run.part].find(
      (channel) =>
        channel.kept &&
        channel.type === type &&
        (channel.readers[0] === run || (shares && !channel.exclusive && !isLaunched(value))) &&
        agree(channel.timeline[0], value, 0),
    );
    if (known && value.first < known.timeline[0].first) known.timeline = [value];
    this.join(known ?? this.open(run, { type, kept: true, exclusive: !shares }, [value]), run, [segment]);
  }

  private open(
    { part }: Run,
    { type, kept, exclusive }: Pick<Channel, "type" | "kept" | "exclusive">,
    timeline: Segment[],
  ): Channel {
    const index = this.byPart[part].length;
    this.byPart[part].push({
      part,
      type,
      kept,
      exclusive,
      timeline,
      uses: [],
      readers: [],
      size: 1,
      inScratchpad: false,
      index,
    });
    return this.byPart[part][index];
  }

  private join(channel: Channel, run: Run, segments: readonly Segment[]): void {
    if (!channel.readers.includes(run)) channel.readers.push(run);
    for (const segment of segments) {
      channel.uses.push(segment);
      this.of.set(segment, channel);
    }
  }
}
