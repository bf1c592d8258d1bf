import * as z from "zod/mini";
import type { InputStream, Mode, OutputStream, ResidentPart, Window } from "../../fabric/isa/chain.ts";
import { type HyperOp, hyperOpSchema, programSchema } from "../../fabric/isa/program.ts";
import { byFirst, type Span } from "../../fabric/isa/spans.ts";
import type * as Old from "./chain-1.ts";
import { chainSchema } from "./chain-1.ts";
import { IMAGE_VERSION, imageSchema, type SavedImage } from "./schema.ts";

/** Images of version 1, whose chains list their addresses. Each run of addresses becomes a stream. */

export const imageSchema1 = z.extend(imageSchema, {
  version: z.literal(1),
  program: z.extend(programSchema, { hyperOps: z.array(z.extend(hyperOpSchema, { chain: z.optional(chainSchema) })) }),
});

function windowOf(first: number, end: number): Window {
  return { first: [first], end: [end] };
}

/** The address for iteration 0. */
function baseOf(address: number, stride: number, iteration: number): number {
  return (address - Math.imul(iteration, stride)) | 0;
}

function migrateInput({ element, buffer, lead, runs }: Old.InputStream): InputStream[] {
  return runs.map(({ first, address, stride, count }) => ({
    element,
    base: baseOf(address, stride, first + lead),
    stride,
    block: [],
    taps: [{ place: 0, window: windowOf(first + lead, first + lead + count), buffer, lead }],
  }));
}

/** The old stream took its addresses in turn, so a run is cut wherever its senders pause. */
function migrateOutput({ element, runs, drains }: Old.OutputStream, port: number, senders: Span[]): OutputStream[] {
  const values = senders.reduce((sum, { first, end }) => sum + end - first, drains?.length ?? 0);
  if (values !== runs.reduce((sum, { count }) => sum + count, 0) || (drains && senders.length > 0))
    throw new Error("a stream is sent the wrong number of values");
  if (drains) {
    const left = [...drains];
    return runs.map(({ address, stride, count }) => ({
      element,
      base: address,
      stride: 0,
      block: count > 1 ? [{ stride, count }] : [],
      taps: [],
      drains: left.splice(0, count).map((buffer, place) => ({ place, buffer })),
    }));
  }
  const left: Span[] = [];
  for (const { first, end } of senders.toSorted(byFirst)) {
    if (left.at(-1)?.end === first) left[left.length - 1].end = end;
    else left.push({ first, end });
  }
  const streams: OutputStream[] = [];
  for (const { address, stride, count } of runs) {
    for (let done = 0; done < count; ) {
      const { first } = left[0];
      const end = Math.min(left[0].end, first + count - done);
      const taps = [{ place: 0, window: windowOf(first, end), port }];
      streams.push({ element, base: baseOf(address, stride, first - done), stride, block: [], taps, drains: [] });
      done += end - first;
      if (end === left[0].end) left.shift();
      else left[0].first = end;
    }
  }
  return streams;
}

function migratePart({ subarray, buffers, slots, inputs, outputs }: Old.ResidentPart): ResidentPart {
  const senders = outputs.map((): Span[] => []);
  const migrateMode = ({ end, destinations, ...rest }: Old.Mode, first: number): Mode => {
    if (first >= end) throw new Error("an instruction has an empty window");
    return {
      window: windowOf(first, end),
      ...rest,
      destinations: destinations.map((to) => {
        if (to.to === "buffer") return to;
        senders[to.stream]?.push({ first, end });
        return { to: "stream", result: to.result, port: to.stream };
      }),
    };
  };
  return {
    subarray,
    buffers,
    slots: slots.map(({ first, modes }) => ({
      modes: modes.map((mode, at) => migrateMode(mode, at === 0 ? first : modes[at - 1].end)),
    })),
    inputs: inputs.flatMap(migrateInput),
    outputs: outputs.flatMap((stream, port) => migrateOutput(stream, port, senders[port])),
  };
}

export function migrateChain({ depth, parts }: Old.Chain): Required<Pick<HyperOp, "chain">> {
  return { chain: { depth, parts: parts.map(migratePart) } };
}

/** Throws if a chain contradicts itself. */
export function migrateImage(image: z.infer<typeof imageSchema1>): SavedImage {
  const hyperOps = image.program.hyperOps.map(({ chain, ...rest }) =>
    chain ? { ...rest, ...migrateChain(chain) } : rest,
  );
  return { ...image, version: IMAGE_VERSION, program: { ...image.program, hyperOps, unlimited: true } };
}
