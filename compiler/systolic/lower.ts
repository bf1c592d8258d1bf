import { wordsOf } from "../../fabric/isa/values.ts";
import type { Buffer, Chain, ChainDestination, InputStream, Mode, ResidentPart } from "../image/chain-1.ts";
import { drainsOf } from "../mapping/drains.ts";
import type { Channel } from "./channels.ts";
import { forEachEdge, type Output, type Run } from "./graph.ts";
import { type Delivery, Instructions, type Phase, type Target } from "./modes.ts";
import { Relays } from "./relays.ts";
import { addAccesses, addDelays, captureFirstValues } from "./rewrites.ts";
import { schedule } from "./schedule.ts";

/** Choices in lowering a band, which the search tries both ways. */
export interface Style {
  /** Cells store their first value in a mode of their own. */
  capturing: boolean;
  /** Values that stay in a CE wait an iteration. */
  skewed: boolean;
  /** Streams run an iteration ahead. */
  prefetching: boolean;
}

export interface Lowered {
  chain: Chain;
  /** Every slot, each after those that feed it in the same iteration. */
  order: [part: number, slot: number][];
}

/** Why a band does not fit, with the slots that each of its runs was found to need. */
export interface Misfit {
  why: string;
  slots: number[];
}

const MAX_RELAY_ROUNDS = 6;
/** A guess at the cycles that a value takes to another CE, beyond the bypass. */
const TRAVEL = 3;

/** The length of the path that each run begins within one iteration. */
function heightsOf(runs: readonly Run[], { isa }: Target): Float64Array {
  const producers = runs.map((): Run[] => []);
  const unseen = new Int32Array(runs.length);
  forEachEdge(runs, (consumer, segment, producer) => {
    if (segment.lead > 0 || producer === consumer) return;
    producers[consumer.id].push(producer);
    unseen[producer.id]++;
  });
  const heights = new Float64Array(runs.length);
  const seen = new Uint8Array(runs.length);
  const ready = runs.filter(({ id }) => unseen[id] === 0);
  for (let last = runs.length - 1; last >= 0; ) {
    // Runs may feed each other in different iterations; the latest breaks such a cycle.
    const run = ready.pop() ?? runs[last--];
    if (seen[run.id]) continue;
    seen[run.id] = 1;
    heights[run.id] += isa.of(run.op).stages + 2;
    for (const producer of producers[run.id].filter(({ id }) => !seen[id])) {
      heights[producer.id] = Math.max(
        heights[producer.id],
        heights[run.id] + (producer.part === run.part ? 0 : TRAVEL),
      );
      if (--unseen[producer.id] === 0) ready.push(producer);
    }
  }
  return heights;
}

function bufferOf({ type, size, kept, inScratchpad, timeline: [first] }: Channel): Buffer {
  const buffer: Buffer = { in: inScratchpad ? "scratchpad" : "operand", type, size };
  if (kept) buffer.kept = true;
  if (first.kind === "input") buffer.initial = { feed: { from: "input", input: first.at }, iteration: first.first };
  if (first.kind === "constant") {
    buffer.initial = {
      feed: { from: "constant", words: [first.at, first.high].slice(0, wordsOf(type)) },
      iteration: first.first,
    };
  }
  return buffer;
}

function streamsOf(channel: Channel, lead: number): InputStream[] {
  const streams: InputStream[] = [];
  for (const { kind, element, first, at, stride, length } of channel.timeline) {
    if (kind !== "memory") continue;
    if (streams.at(-1)?.element !== element) streams.push({ element, buffer: channel.index, lead, runs: [] });
    streams[streams.length - 1].runs.push({ first: first - lead, address: at, stride, count: length });
  }
  return streams;
}

function encode(
  runs: readonly Run[],
  instructions: Instructions,
  target: Target,
  originOf: (run: Run) => number,
): Lowered {
  const heights = heightsOf(runs, target);
  const parts = instructions.channels.byPart.map(
    (channels, part): ResidentPart => ({
      subarray: 0,
      buffers: channels.map(bufferOf),
      slots: [],
      inputs: [],
      outputs: drainsOf(
        instructions.drains[part].map(({ output: { element, address }, channel }) => ({
          element,
          address,
          buffer: channel.index,
        })),
      ),
    }),
  );
  const streamed = new Set<Channel>();
  const streamOf = new Map<Output[], number>();
  const urgencyOf = ({ channel, lead }: Delivery): number =>
    channel && lead === 0 ? Math.max(...channel.readers.map(({ id }) => heights[id])) : 0;

  function modeOf(run: Run, phase: Phase): Mode {
    const { inputs, outputs } = parts[run.part];
    for (const channel of phase.operands) {
      if (!streamed.has(channel)) inputs.push(...streamsOf(channel, instructions.leadOf(channel)));
      streamed.add(channel);
    }
    phase.deliveries.sort((a, b) => urgencyOf(b) - urgencyOf(a));
    const { writes, sends } = instructions.split(run, phase);
    const destinations = sends.map(({ result, channel, lead, outputs: spans }): ChainDestination => {
      if (channel || !spans)
        return { to: "buffer", result, part: channel?.part ?? 0, buffer: channel?.index ?? 0, lead };
      const addresses = spans.map(({ address, stride, first, end }) => ({ address, stride, count: end - first }));
      const stream = streamOf.get(spans) ?? outputs.push({ element: spans[0].element, runs: addresses }) - 1;
      streamOf.set(spans, stream);
      return { to: "stream", result, stream };
    });
    return {
      end: phase.end,
      op: phase.op,
      operands: phase.operands.map(({ index }) => index),
      writes: writes.map(({ result, channel, lead }) => ({ result, buffer: channel?.index ?? 0, lead })),
      destinations,
      origin: originOf(run),
    };
  }

  const order: Lowered["order"] = [];
  for (const run of runs.toSorted((a, b) => heights[b.id] - heights[a.id])) {
    const phases = instructions.phases[run.id];
    for (let at = 0; at < phases.length; at += instructions.modesPerSlot) {
      const modes = phases.slice(at, at + instructions.modesPerSlot).map((phase) => modeOf(run, phase));
      order.push([run.part, parts[run.part].slots.push({ first: phases[at].first, modes }) - 1]);
    }
  }
  return { chain: { depth: target.arch.ce.operandDepth, parts }, order };
}

/** Turns a band into a chain of persistent HyperOps. This takes the runs apart. */
export function lowerBand(
  runs: Run[],
  parts: number,
  style: Style,
  target: Target,
  originOf: (run: Run) => number,
): Lowered | Misfit {
  const { extensions, ce } = target.arch;
  const streamLead = Number(style.prefetching);
  const misfit = (why: string, slots: number[] = []): Misfit => ({ why, slots });
  const own = runs.slice();
  if (style.capturing) captureFirstValues(runs);
  if (!schedule(runs, style.skewed, streamLead)) return misfit("cells would wait for each other's later results");
  if (!extensions.streams) addAccesses(runs);
  if (!extensions.scratchpad && !addDelays(runs, target.isa))
    return misfit("values wait too long for a machine without scratchpads");

  for (let round = 0; round < MAX_RELAY_ROUNDS; round++) {
    const instructions = new Instructions(runs, parts, target, streamLead);
    const load = Array<number>(parts).fill(0);
    for (const run of runs) load[run.part] += instructions.slotsOf(run);
    if (load.some((slots) => slots > ce.slots)) {
      return misfit(
        `a cell needs more than the ${ce.slots} slots of a CE`,
        own.map((run) => instructions.slotsOf(run)),
      );
    }
    if (instructions.overfed) return misfit("an instruction has more operands than a CE can give it");
    if (new Relays(runs, target, load).add(instructions)) continue;
    const wordsIn = (channels: Channel[]): number =>
      channels.reduce((sum, { inScratchpad, size, type }) => sum + (inScratchpad ? size * wordsOf(type) : 0), 0);
    if (instructions.channels.byPart.some((channels) => wordsIn(channels) > ce.scratchpadWords)) {
      return misfit("its waiting values do not fit in the scratchpads");
    }
    return encode(runs, instructions, target, originOf);
  }
  return misfit("a value has too many takers");
}
