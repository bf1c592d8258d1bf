import { product } from "../../compiler/arguments.ts";
import { formatScalar } from "../../compiler/numerals.ts";
import { precisionOf } from "../../fabric/isa/exact.ts";
import { ELEMENTS, type ElementType, isFloat, type Scalar, toWords } from "../../fabric/isa/values.ts";
import type { ArrayData } from "../data/table.ts";
import { elementName } from "../run/compare.ts";
import type { Run } from "../run/execute.ts";
import { arrayIn, type Start } from "../run/inputs.ts";

/** A kernel's scalars, then its arrays, then its result: the order in which a harness reads and writes their bytes. */
export interface Place {
  name: string;
  element: ElementType;
  isArray: boolean;
  /** The kernel may write it, so it is filled again before each call. */
  changes: boolean;
  input: Uint8Array;
}

export function placesOf(start: Start): Place[] {
  const { layout } = start;
  const memory = start.memory();
  const scalar = (name: string, element: ElementType, value: Scalar): Place => {
    const { buffer } = Int32Array.from(toWords(ELEMENTS[element].value, value));
    return { name, element, isArray: false, changes: false, input: new Uint8Array(buffer, 0, ELEMENTS[element].bytes) };
  };
  return [
    ...layout.scalars.map(({ name, element }) => scalar(name, element, start.scalars.get(name) ?? 0)),
    ...layout.arrays.map(({ name, element, address, shape, output }) => {
      const input = memory.bytes.subarray(address, address + ELEMENTS[element].bytes * product(shape));
      return { name, element, isArray: true, changes: output, input };
    }),
    scalar("", layout.result ?? "i32", 0),
  ];
}

export interface Difference {
  /** The first, in words. */
  first: string;
  /** The largest, over the largest magnitude in its array. Infinite for integers. */
  share: number;
  /** The same, in units of the type's precision. */
  size: number;
}

function differenceOf(ours: ArrayData, theirs: ArrayData): Difference | undefined {
  const { element, shape } = ours;
  let first: string | undefined;
  let [largest, scale] = [0, 0];
  for (let index = 0, count = product(shape); index < count; index++) {
    const [a, b] = [ours.at(index), theirs.at(index)];
    if (Number.isFinite(a)) scale = Math.max(scale, Math.abs(Number(a)));
    if (Object.is(a, b)) continue;
    first ??= `${elementName(ours, index)} is ${formatScalar(element, b)} here, but ${formatScalar(element, a)} on the fabric`;
    largest = Math.max(largest, Math.abs(Number(a) - Number(b)));
  }
  const share = isFloat(element) && !Number.isNaN(largest / scale) ? largest / scale : Number.POSITIVE_INFINITY;
  return first === undefined
    ? undefined
    : { first, share, size: share * 2 ** (isFloat(element) ? precisionOf(element) - 1 : 52) };
}

/** How the bytes that a harness wrote differ from the fabric's results. */
export function differenceFromRun(
  run: Run,
  start: Start,
  places: readonly Place[],
  output: Buffer,
): Difference | undefined {
  const { arrays, result, scalars } = run.image.layout;
  const memory = start.memory();
  let at = 0;
  const pieces = places.map(({ input }) => {
    at += input.length;
    return output.subarray(at - input.length, at);
  });
  const pairs = arrays.flatMap((array, index): [ArrayData, ArrayData][] => {
    memory.bytes.set(pieces[scalars.length + index], array.address);
    return run.outputs.flatMap((ours) => (ours.name === array.name ? [[ours, arrayIn(memory, array)]] : []));
  });
  if (result) {
    const returned = { name: "the return value", element: result, shape: [] };
    memory.bytes.set(pieces[pieces.length - 1], 0);
    pairs.push([
      { ...returned, at: () => run.returnValue ?? 0 },
      { ...returned, at: () => memory.get(result, 0) },
    ]);
  }
  const differences = pairs.flatMap(([ours, theirs]) => differenceOf(ours, theirs) ?? []);
  const largest = (measure: "share" | "size"): number => Math.max(...differences.map((each) => each[measure]));
  return differences[0] && { first: differences[0].first, share: largest("share"), size: largest("size") };
}
