import { formatScalar } from "../../compiler/numerals.ts";
import {
  type Chain,
  type InputStream,
  type Mode,
  modesOf,
  type OutputStream,
  type ResidentPart,
} from "../../fabric/isa/chain.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { fromWords } from "../../fabric/isa/values.ts";
import { aligned } from "./text.ts";

/** A chain as text. `s3` is buffer 3 in the scratchpad, `o3` an operand buffer, and `2.o3+1` one in part 2, an iteration on. */

function bufferName({ buffers }: ResidentPart, index: number, lead = 0): string {
  return `${buffers[index].in === "scratchpad" ? "s" : "o"}${index}${lead > 0 ? `+${lead}` : ""}`;
}

export function objectAt(address: number, objects: readonly MemoryObject[]): MemoryObject | undefined {
  return objects.find((each) => each.address <= address && address < each.address + each.bytes);
}

/** The iterations from `first` to before `end`. */
export function windowText(first: number, end: number): string {
  return end === first + 1 ? `${first}` : `${first}-${end - 1}`;
}

function modeText({ parts }: Chain, part: ResidentPart, { op, operands, writes, destinations }: Mode): string[] {
  const mark = (result: number): string => (result > 0 ? `#${result}:` : "");
  const takers = [
    ...writes.map(({ result, buffer, lead }) => mark(result) + bufferName(part, buffer, lead)),
    ...destinations.map(
      (to) =>
        mark(to.result) +
        (to.to === "stream" ? `stream${to.stream}` : `${to.part}.${bufferName(parts[to.part], to.buffer, to.lead)}`),
    ),
  ];
  return [
    `${op} ${operands.map((buffer) => bufferName(part, buffer)).join(", ")}`,
    takers.length > 0 ? `-> ${takers.join(" ")}` : "",
  ];
}

function addressText(
  { address, stride, count }: OutputStream["runs"][number],
  objects: readonly MemoryObject[],
): string {
  const object = objectAt(address, objects);
  const start = object ? `${object.name}+${address - object.address}` : `0x${address.toString(16)}`;
  return count > 1 ? `${start} by ${stride} x${count}` : start;
}

function memoryLines(part: ResidentPart, objects: readonly MemoryObject[]): string[] {
  const inputText = ({ runs }: InputStream): string =>
    runs.map((run) => `${addressText(run, objects)} in ${windowText(run.first, run.first + run.count)}`).join(", ");
  const initials = part.buffers.flatMap(({ initial, type }, index) => {
    if (!initial) return [];
    const { feed } = initial;
    return `${bufferName(part, index)} = ${feed.from === "input" ? `input ${feed.input}` : formatScalar(type, fromWords(type, feed.words))}`;
  });
  return [
    ...(initials.length > 0 ? [`at first ${initials.join(", ")}`] : []),
    ...part.inputs.map((stream) => `${bufferName(part, stream.buffer, stream.lead)} <- ${inputText(stream)}`),
    ...part.outputs.map(({ runs, drains }, index) => {
      const source = drains
        ? `at last ${drains.map((buffer) => bufferName(part, buffer)).join(" ")}`
        : `stream${index}`;
      return `${source} -> ${runs.map((run) => addressText(run, objects)).join(", ")}`;
    }),
  ];
}

/** Each part's slots with their windows, and then its streams. */
export function chainLines(chain: Chain, objects: readonly MemoryObject[], traceOf: (mode: Mode) => string): string[] {
  return chain.parts.flatMap((part, index) => {
    const rows = modesOf(part).map(({ mode, slot, first }) => [
      `    ${index}.${slot}`,
      `in ${windowText(first, mode.end)}`,
      ...modeText(chain, part, mode),
      traceOf(mode),
    ]);
    return [
      `  part ${index}, of sub-array ${part.subarray}`,
      ...aligned(rows, "left"),
      ...memoryLines(part, objects).map((line) => `    ${line}`),
    ];
  });
}
