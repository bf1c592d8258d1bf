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
import { type HyperOp, OPCODES } from "../../fabric/isa/program.ts";
import { fromWords } from "../../fabric/isa/values.ts";
import { addressOf, arrayOf, firstOf, type Port, Terms } from "./chain-terms.ts";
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
  const { op, operands, delays, writes, destinations, predicate, indexed, fold } = mode;
  const taker = (name: string, { result, when }: { result: number; when?: Term[] }): string => {
    const text = (result > 0 ? `#${result}:` : "") + name;
    return when?.length ? `(${text}${terms.when(when)})` : text;
  };
  const takers = [
    ...writes.map((write) => taker(bufferName(part, write.buffer, write.lead), write)),
    ...destinations.map((to) => taker(destinationName(chain, to), to)),
  ];
  const [first, ...rest] = operands.map((buffer, at) => bufferName(part, buffer, -(delays?.[at] ?? 0)));
  const address = indexed ? `${indexed.offset} + (${first} << ${indexed.shift})` : first;
  const own = OPCODES.get(op)?.operands.length ?? Infinity;
  const [test] = predicate === undefined ? [] : rest.splice(own - 1, 1);
  return [
    `${op} ${[address, ...rest].filter(Boolean).join(", ")}${fold ? ` by ${fold}` : ""}${test ? ` ${predicate ? "if" : "unless"} ${test}` : ""}`,
    takers.length > 0 ? `-> ${takers.join(" ")}` : "",
  ];
}

function stopLines(part: ResidentPart): string[] {
  if (!part.stop) return [];
  const { buffer, delay, first, on, results } = part.stop;
  const returned = results.map(({ buffer: from, output }) => `out${output} = ${bufferName(part, from)}`);
  const rule = `from ${first} on, stops ${on ? "if" : "unless"} ${bufferName(part, buffer, -delay)}`;
  return returned.length > 0 ? wrapped(`${rule}; then`, returned, ", ") : [rule];
}

/** A list that is any longer has a line for each item. */
const LIST_COLUMNS = 110;

/** Its address in its first tap's first iteration, its stride and its block; and then its taps. */
function streamLines(
  direction: string,
  stream: InputStream | OutputStream,
  taps: (Port & { text: string })[],
  terms: Terms,
  objects: readonly MemoryObject[],
): string[] {
  const { stride, block } = stream;
  const arrays = taps.map((tap) => arrayOf(stream, tap, objects));
  const first = taps.length > 0 ? firstOf(taps[0]) : 0;
  const iteration = typeof stride === "number" || typeof first === "number" ? first : 0;
  const dimensions = block.map((dimension) => `${dimension.count} by ${terms.factor(dimension.stride)}`);
  const descriptor = [
    `${direction} ${terms.address(addressOf(stream, 0, iteration), arrays[0])}` +
      (iteration === 0 || stride === 0 ? "" : ` in ${terms.factor(iteration)}`) +
      (stride === 0 ? "" : ` by ${terms.factor(stride)}`),
    ...(block.length > 0 ? [`block ${dimensions.join(" x ")}`] : []),
    ...("burst" in stream && stream.burst ? [`burst ${stream.burst}`] : []),
  ].join(", ");
  const texts = taps.map(({ place, text }, at) => {
    const other = arrays[at] && arrays[at] !== arrays[0] ? `, of ${arrays[at].name}` : "";
    return block.length > 0 ? `[${place}${other}] ${text}` : text;
  });
  return wrapped(`${descriptor}:`, texts, "; ");
}

function wrapped(heading: string, items: string[], separator: string): string[] {
  const line = `${heading} ${items.join(separator)}`;
  return line.length <= LIST_COLUMNS ? [line] : [heading, ...items.map((item) => `  ${item}`)];
}

function memoryLines(part: ResidentPart, terms: Terms, objects: readonly MemoryObject[]): string[] {
  const initials = part.buffers.flatMap(({ initial, type, kept }, index) => {
    if (!initial) return [];
    const { iteration, following = [], when } = initial;
    const value = [initial.feed, ...following]
      .map((feed) =>
        feed.from === "constant"
          ? formatScalar(type, fromWords(type, feed.words))
          : feed.from === "input"
            ? terms.input(feed.input)
            : terms.text(feed.term),
      )
      .join(" then ");
    return `${bufferName(part, index)} = ${value}${kept || iteration === 0 ? "" : ` in ${terms.text(iteration)}`}${terms.when(when)}`;
  });
  return [
    ...(initials.length > 0 ? wrapped("at first", initials, ", ") : []),
    ...part.inputs.flatMap((stream) => {
      const taps = stream.taps.map((tap) => ({
        ...tap,
        text: `${bufferName(part, tap.buffer, tap.lead)} in ${terms.window(tap.window)}`,
      }));
      return streamLines("from", stream, taps, terms, objects);
    }),
    ...part.outputs.flatMap((stream) => {
      const taps = stream.taps.map((tap) => ({ ...tap, text: `port${tap.port} in ${terms.window(tap.window)}` }));
      const drains = stream.drains.map((drain) => ({
        ...drain,
        text: `${bufferName(part, drain.buffer)} at last${terms.when(drain.when)}`,
      }));
      return streamLines("to", stream, [...taps, ...drains], terms, objects);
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
  const terms = new Terms(inputs);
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
      ...[...memoryLines(part, terms, objects), ...stopLines(part)].map((line) => `    ${line}`),
    ];
  });
}
