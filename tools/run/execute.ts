import { product } from "../../compiler/arguments.ts";
import { type Diagnostic, locate, type Place, plural } from "../../compiler/diagnostic.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { type Interpretation, interpret, KernelFault } from "../../compiler/ir/interpret.ts";
import { dataOf } from "../../compiler/mapping/check.ts";
import { formatScalar } from "../../compiler/numerals.ts";
import { placeOfOrigin } from "../../compiler/origins.ts";
import { type Counters, CycleLimit, type Emulation, type EmulationOptions, emulate } from "../../fabric/emulate.ts";
import { Fault } from "../../fabric/isa/fault.ts";
import type { Memory } from "../../fabric/isa/memory.ts";
import { fromWords, isFloat, type Scalar } from "../../fabric/isa/values.ts";
import { Stall } from "../../fabric/watchdog.ts";
import type { ArrayData } from "../data/table.ts";
import { arrayIn, type Start } from "./inputs.ts";

export interface Run {
  image: Image;
  scalars: Map<string, Scalar>;
  counters: Counters;
  /** The first difference from the interpreter's result; undefined if the run is verified. */
  mismatch: string | undefined;
  outputs: ArrayData[];
  returnValue: Scalar | undefined;
  warnings: Diagnostic[];
}

/** The kernel faulted, stalled or passed a limit. */
export class RunFailure extends Error implements Diagnostic {
  readonly place: Place | undefined;
  readonly notes: Diagnostic[];

  constructor(message: string, place?: Place, notes: Diagnostic[] = []) {
    super(message);
    this.place = place;
    this.notes = notes;
  }
}

export function elementName({ name, shape }: Pick<ArrayData, "name" | "shape">, index: number): string {
  return (
    name + shape.map((length, axis) => `[${Math.floor(index / product(shape.slice(axis + 1))) % length}]`).join("")
  );
}

/** Object.is makes any NaN equal any NaN, and keeps 0 from -0. */
function firstMismatch(
  image: Image,
  [fabric, reference]: Memory[],
  results: (Scalar | undefined)[],
): string | undefined {
  const differ = (what: string, ours: string, theirs: string): string =>
    `${what} is ${ours} on the fabric, but ${theirs} in the interpreter`;
  for (const array of image.layout.arrays) {
    const [ours, theirs] = [arrayIn(fabric, array), arrayIn(reference, array)];
    for (let index = 0, count = product(array.shape); index < count; index++) {
      const [a, b] = [ours.at(index), theirs.at(index)];
      if (!Object.is(a, b))
        return differ(elementName(array, index), formatScalar(array.element, a), formatScalar(array.element, b));
    }
  }
  for (const { name, address, bytes } of dataOf(image)) {
    if (image.layout.arrays.some((array) => array.address === address)) continue;
    const offset = fabric.bytes
      .subarray(address, address + bytes)
      .findIndex((byte, at) => byte !== reference.bytes[address + at]);
    if (offset >= 0)
      return differ(
        `byte ${offset} of '${name}'`,
        `${fabric.bytes[address + offset]}`,
        `${reference.bytes[address + offset]}`,
      );
  }
  return Object.is(results[0], results[1]) ? undefined : differ("the return value", `${results[0]}`, `${results[1]}`);
}

function nonFiniteWarnings(
  { outputs, returnValue }: Pick<Run, "outputs" | "returnValue">,
  rerun: () => Interpretation,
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
  const first = rerun().nonFinite;
  const cause = first
    ? `the first was made here, by ${first.message}`
    : "no operation made one, so they come from the inputs or from constants";
  return [{ message: `${found.join(" and ")}; ${cause}`, place: first?.place }];
}

function explain(error: unknown, image: Image, check: () => Interpretation): unknown {
  const at = (origin: number | undefined): Place | undefined =>
    origin === undefined ? undefined : placeOfOrigin(image, origin);
  if (error instanceof CycleLimit)
    return new RunFailure(`${error.message}; if the kernel does end, raise --max-cycles`, at(error.origin));
  if (error instanceof Stall)
    return new RunFailure(
      error.message,
      undefined,
      error.waits.map(({ text, origin }) => ({ message: text, place: at(origin) })),
    );
  if (!(error instanceof Fault)) return error;
  const place = at(error.origin);
  // Instructions overtake each other on the fabric. The interpreter meets faults in the order of the source.
  try {
    check();
  } catch (earlier) {
    const elsewhere =
      earlier instanceof KernelFault && earlier.place && place && locate(earlier.place).line !== locate(place).line;
    if (elsewhere && !/out of bounds|does not/.test(earlier.message))
      return new RunFailure(earlier.message, earlier.place);
  }
  return new RunFailure(error.message, place);
}

/** Runs an image on the emulated fabric, and then checks the result with the interpreter. Throws a RunFailure. */
export function execute(image: Image, start: Start, options: EmulationOptions): Run {
  const { layout, program, architecture, reference } = image;
  const memories = [start.memory(), start.memory()];
  const check = (memory: Memory, maxJumps: number, watchNonFinite = false): Interpretation =>
    interpret(reference.functions[0], memory, start.words, { maxJumps, watchNonFinite });
  let emulation: Emulation;
  try {
    emulation = emulate(program, architecture, memories[0], start.words, options);
  } catch (error) {
    throw explain(error, image, () => check(memories[1], 1e8));
  }
  const { counters } = emulation;
  const maxJumps = 1e8 + 1e3 * counters.ces.reduce((sum, { launch }) => sum + launch, 0);
  let expected: Interpretation;
  try {
    expected = check(memories[1], maxJumps);
  } catch (error) {
    throw error instanceof KernelFault ? new RunFailure(error.message, error.place) : error;
  }
  const results = [emulation, expected].map(({ result }) =>
    layout.result ? fromWords(layout.result, result) : undefined,
  );
  const outputs = layout.arrays.filter(({ output }) => output).map((array) => arrayIn(memories[0], array));
  const [returnValue] = results;
  const warnings = [
    ...expected.uninitialised,
    ...nonFiniteWarnings({ outputs, returnValue }, () => check(start.memory(), maxJumps, true)),
  ];
  return {
    image,
    scalars: start.scalars,
    counters,
    mismatch: firstMismatch(image, memories, results),
    outputs,
    returnValue,
    warnings,
  };
}
