import { product } from "../../compiler/arguments.ts";
import { type Diagnostic, plural } from "../../compiler/diagnostic.ts";
import { dataOf } from "../../compiler/image/data.ts";
import type { Image, Layout } from "../../compiler/image/schema.ts";
import { withPromises } from "../../compiler/image/warnings.ts";
import type { Counters } from "../../fabric/emulate.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { ELEMENTS, isFloat, type Scalar } from "../../fabric/isa/values.ts";
import type { ArrayData } from "../data/table.ts";
import type { Environment } from "../host/files.ts";
import { Host } from "../host/host.ts";
import { type Checked, runChecked, type TrialOptions } from "./checked.ts";
import { compareArray, compareBytes } from "./compare.ts";
import { arrayIn, type Start } from "./inputs.ts";

export interface Run {
  image: Image;
  scalars: Map<string, Scalar>;
  counters: Counters;
  /** The first difference from the interpreter's result; undefined if the run is verified. */
  mismatch: string | undefined;
  /** Where sums were reassociated, and so the check is to a tolerance. */
  closeness?: Checked["closeness"];
  outputs: ArrayData[];
  returnValue: Scalar | undefined;
  warnings: Diagnostic[];
  /** What served its library calls, and holds what it printed and wrote. */
  host: Host | undefined;
  /** For a program with a host part: its calls of the kernel. The counters are their sums. */
  calls?: number;
  /** The remedies that were tried for it. */
  advice?: { options: string[]; cycles: number | undefined }[];
  /** The events of each image that ran, for their energy. */
  tallies: Map<Image, Checked["tally"]>;
  /** The longest run of `image`, to explain. */
  longest: Pick<Checked, "counters" | "profile">;
}

export interface RunOptions extends TrialOptions {
  environment?: Environment;
}

/** No arguments, no input, and output that is only kept. */
export const QUIET: Environment = { argv: ["program"], input: () => "", output: () => {} };

function nonFiniteWarnings(
  outputs: ArrayData[],
  returnValue: Scalar | undefined,
  findFirst: () => Diagnostic | undefined,
): Diagnostic[] {
  const found = outputs.flatMap((array) => {
    let count = 0;
    for (let index = isFloat(array.element) ? product(array.shape) : 0; index-- > 0; )
      if (!Number.isFinite(array.at(index))) count++;
    return count > 0 ? [`'${array.name}' holds ${plural(count, "NaN or infinite value")}`] : [];
  });
  if (typeof returnValue === "number" && !Number.isFinite(returnValue))
    found.push(`the return value is ${returnValue}`);
  if (found.length === 0) return [];
  const first = findFirst();
  const cause = first
    ? `the first was made here, by ${first.message}`
    : "no operation made one, so they come from the inputs or from constants";
  return [{ message: `${found.join(" and ")}; ${cause}`, place: first?.place }];
}

/** What a run leaves of each array's room. The fabric knows only the largest extents, so nothing stops it storing there. */
function spareRoom(largest: Layout, { arrays }: Layout): MemoryObject[] {
  return arrays.map(({ name, address, element, shape }, index) => {
    const [used, room] = [shape, largest.arrays[index].shape].map((each) => ELEMENTS[element].bytes * product(each));
    return { name: `the room after ${name}`, address: address + used, bytes: room - used, stride: 1 };
  });
}

/** Runs an image on the emulated fabric, and then checks the result with the interpreter. Throws a RunFailure. */
export function execute(compiled: Image, start: Start, { environment = QUIET, ...options }: RunOptions): Run {
  const image = start.layout === compiled.layout ? compiled : { ...compiled, layout: start.layout };
  const { arrays, heap } = image.layout;
  const [memory, reference] = [start.memory(), start.memory()];
  const host = heap && new Host(memory, heap, environment);
  const ranges = (): MemoryObject[] => [...dataOf(image), ...(host ? [host.heap.used] : [])];
  const { counters, profile, tally, returnValue, mismatch, closeness, uninitialised, findNonFinite } = runChecked(
    { image, words: start.words, memory, reference, host, ranges },
    options,
  );
  const untyped = ranges().filter(({ address }) => !arrays.some((array) => array.address === address));
  const differences = [
    ...arrays.map((array) => compareArray(array, memory, reference)),
    ...[...untyped, ...spareRoom(compiled.layout, start.layout)].map((object) =>
      compareBytes(object, memory, reference),
    ),
  ];
  const outputs = arrays.filter(({ output }) => output).map((array) => arrayIn(memory, array));
  return {
    image,
    scalars: start.scalars,
    counters,
    mismatch: withPromises(differences.find(Boolean) ?? mismatch, image),
    closeness,
    outputs,
    returnValue,
    warnings: [...uninitialised, ...nonFiniteWarnings(outputs, returnValue, () => findNonFinite(start.memory()))],
    host,
    tallies: new Map([[image, tally]]),
    longest: { counters, profile },
  };
}
