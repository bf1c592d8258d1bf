import { formatScalar } from "../../compiler/numerals.ts";
import type {
  Chain,
  ChainDestination,
  InputStream,
  Mode,
  OutputStream,
  ResidentPart,
  Term,
} from "../../fabric/isa/chain.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import type { HyperOp } from "../../fabric/isa/program.ts";
import { offsetOf } from "../../fabric/isa/terms.ts";
import { fromWords } from "../../fabric/isa/values.ts";
import { firstAddressOf, Terms } from "./chain-terms.ts";
import { aligned } from "./text.ts";

/**
 * A chain as text. `s3` is buffer 3 in the scratchpad, `o3` an operand buffer, `2.o3+1` one in part 2, an iteration on,
 * and `s3-1` the value for the iteration before.
 */

function bufferName({ buffers }: ResidentPart, index: number, shift = 0): string {
  return `${buffers[index].in === "scratchpad" ? "s" : "o"}${index}${shift > 0 ? "+" : ""}${shift || ""}`;
}

function destinationName({ parts }: Chain, to: ChainDestination): string {
  if (to.to === "buffer") return `${to.part}.${bufferName(parts[to.part], to.buffer, to.lead)}`;
  return to.to === "stream" ? `port${to.port}` : `out${to.output}`;
}

function modeText(chain: Chain, part: ResidentPart, mode: Mode, terms: Terms): string[] {
  const { op, operands, delays, writes, destinations } = mode;
  const taker = (name: string, { result, when }: { result: number; when?: Term[] }): string => {
    const text = (result > 0 ? `#${result}:` : "") + name;
    return when?.length ? `(${text}${terms.when(when)})` : text;
  };
  const takers = [
    ...writes.map((write) => taker(bufferName(part, write.buffer, write.lead), write)),
    ...destinations.map((to) => taker(destinationName(chain, to), to)),
  ];
  return [
    `${op} ${operands.map((buffer, at) => bufferName(part, buffer, -(delays?.[at] ?? 0))).join(", ")}`,
    takers.length > 0 ? `-> ${takers.join(" ")}` : "",
  ];
}

/** Its address for iteration 0, its stride and its block. */
function descriptorText(stream: InputStream | OutputStream, terms: Terms): string {
  const { base, stride, block, taps } = stream;
  const inside = offsetOf(firstAddressOf(stream, taps.at(0)?.place ?? 0, taps.at(0)?.window));
  const dimensions = block.map((dimension) => `${dimension.count} by ${terms.factor(dimension.stride)}`);
  return [
    terms.address(base, inside) + (stride === 0 ? "" : ` by ${terms.factor(stride)}`),
    ...(block.length > 0 ? [`block ${dimensions.join(" x ")}`] : []),
    ...("burst" in stream && stream.burst ? [`burst ${stream.burst}`] : []),
  ].join(", ");
}

function memoryLines(part: ResidentPart, terms: Terms): string[] {
  const initials = part.buffers.flatMap(({ initial, type, kept }, index) => {
    if (!initial) return [];
    const { feed, iteration, when } = initial;
    const value =
      feed.from === "constant"
        ? formatScalar(type, fromWords(type, feed.words))
        : feed.from === "input"
          ? terms.input(feed.input)
          : terms.text(feed.term);
    return `${bufferName(part, index)} = ${value}${kept || iteration === 0 ? "" : ` in ${terms.text(iteration)}`}${terms.when(when)}`;
  });
  const at = ({ block }: InputStream | OutputStream, place: number): string => (block.length > 0 ? `[${place}] ` : "");
  return [
    ...(initials.length > 0 ? [`at first ${initials.join(", ")}`] : []),
    ...part.inputs.map((stream) => {
      const taps = stream.taps.map(
        ({ place, window, buffer, lead }) =>
          `${at(stream, place)}${bufferName(part, buffer, lead)} in ${terms.window(window)}`,
      );
      return `from ${descriptorText(stream, terms)}: ${taps.join("; ")}`;
    }),
    ...part.outputs.map((stream) => {
      const taps = stream.taps.map(
        ({ place, window, port }) => `${at(stream, place)}port${port} in ${terms.window(window)}`,
      );
      const drains = stream.drains.map(
        ({ place, buffer, when }) => `${at(stream, place)}${bufferName(part, buffer)} at last${terms.when(when)}`,
      );
      return `to ${descriptorText(stream, terms)}: ${[...taps, ...drains].join("; ")}`;
    }),
  ];
}

/** Each part's slots with their windows, and then its streams. */
export function chainLines(
  chain: Chain,
  inputs: HyperOp["inputs"],
  objects: readonly MemoryObject[],
  traceOf: (mode: Mode) => string,
): string[] {
  const terms = new Terms(inputs, objects);
  return chain.parts.flatMap((part, index) => {
    const rows = part.slots.flatMap(({ modes }, slot) =>
      modes.map((mode) => [
        `    ${index}.${slot}`,
        `in ${terms.window(mode.window)}`,
        ...modeText(chain, part, mode, terms),
        traceOf(mode),
      ]),
    );
    return [
      `  part ${index}, of sub-array ${part.subarray}`,
      ...aligned(rows, "left"),
      ...memoryLines(part, terms).map((line) => `    ${line}`),
    ];
  });
}
