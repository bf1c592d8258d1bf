import { ELEMENTS, type Scalar } from "../fabric/isa/values.ts";
import type { Interval } from "./analysis/intervals.ts";
import { type Arguments, bindArguments, type GivenShape, limitOf, product, unknownName } from "./arguments.ts";
import { InputError } from "./diagnostic.ts";
import { boundFormula, constantFormula, type Formula, usesOf } from "./formula.ts";
import type { Image, Layout } from "./image/schema.ts";
import type { ArrayParameter, ScalarParameter, Signature } from "./kernel.ts";
import { parseScalar } from "./numerals.ts";

/** Sizes that are not compiled in: their ranges when an image is made, and its layout when a run has settled them. */

const LARGEST_SIZE = 2 ** 31 - 1;

function isSize(value: Scalar | undefined): boolean {
  return Number.isInteger(Number(value)) && Number(value) >= 0 && Number(value) <= LARGEST_SIZE;
}

/** Takes the values of the `named` scalars as their largest. Each shape becomes the largest that its array can have. */
export function withDynamicSizes(signature: Signature, args: Arguments, named: readonly string[]): Arguments {
  if (named.length === 0) return args;
  const { values, defaulted } = args;
  const scalars = new Map(signature.parameters.flatMap((each) => (each.kind === "scalar" ? [[each.name, each]] : [])));
  const ranges = new Map<string, Interval>();
  for (const name of named) {
    const value = values.get(name);
    if (!scalars.has(name))
      throw unknownName("--dynamic", name, signature.name, "scalar parameter", [...scalars.keys()]);
    if (value === undefined) throw new InputError(`--dynamic ${name}: give its largest value with --arg ${name}=N`);
    if (!isSize(value))
      throw new InputError(`--dynamic ${name}: its largest value must be a whole number from 0 to ${LARGEST_SIZE}`);
    ranges.set(name, [0, Number(value)]);
  }

  const varying = new Set(named);
  const followers = new Set<string>();
  for (const name of defaulted ?? []) {
    const formula = scalars.get(name)?.default;
    if (!formula || !usesOf(formula).some((each) => varying.has(each))) continue;
    varying.add(name);
    followers.add(name);
    const value = Number(values.get(name));
    const [low, high] = boundFormula(formula, values, ranges) ?? [value, value];
    if (isSize(Math.abs(low)) && isSize(Math.abs(high)))
      ranges.set(name, [ELEMENTS[formula.element].signed ? Math.min(0, low) : 0, Math.max(0, high, value)]);
  }

  const shapes = new Map(args.shapes);
  for (const array of signature.parameters) {
    if (array.kind !== "array") continue;
    // A length such as n - k + 1 is not largest where its sizes are.
    const largest = (length: number, axis: number): number => {
      const formula = array.lengths[axis];
      return Math.max(length, (formula && boundFormula(formula, values, ranges)?.[1]) ?? 0);
    };
    shapes.set(array.name, (shapes.get(array.name) ?? []).map(largest));
  }
  return { ...args, shapes, dynamic: { named: new Set(named), followers, ranges } };
}

/** Whether a formula's value can differ between the runs of one image. */
export function varies(formula: Formula | undefined, { dynamic }: Arguments): formula is Formula {
  return usesOf(formula).some((name) => dynamic?.named.has(name) || dynamic?.followers.has(name));
}

export function dynamicSizesOf({ scalars }: Layout): string[] {
  return scalars.flatMap(({ name, range }) => (range ? name : []));
}

/** A saved reference has no ranges of its own. */
export function restoreRanges({ layout, reference }: Image): void {
  const [, ...parameters] = reference.functions[0].parameters;
  for (const [index, { range }] of layout.scalars.filter(({ fixed }) => !fixed).entries())
    if (range) parameters[index].range = range;
}

function signatureOf({ kernel: name, layout, reference }: Image): Signature {
  const { place } = reference.functions[0].blocks[0];
  const scalars = layout.scalars.map(({ name, element, value = "", range, follows }): ScalarParameter => {
    const saved = parseScalar(element, value);
    const formula = follows ?? (typeof saved === "object" ? undefined : constantFormula(element, saved));
    return { kind: "scalar", name, element, place, range, default: formula };
  });
  const arrays = layout.arrays.map(({ name, element, output, shape, follows, complex }): ArrayParameter => {
    const lengths = shape.map((length, axis) => follows?.shape[axis] ?? constantFormula("i64", length));
    return { kind: "array", name, element, place, output, lengths, complex };
  });
  return { name, parameters: [...scalars, ...arrays], globals: [], result: layout.result };
}

/** The scalars and the layout of one run of an image with dynamic sizes, settled as they are for a source. */
export function layoutOfRun(
  image: Image,
  args: ReadonlyMap<string, string>,
  given: ReadonlyMap<string, GivenShape>,
): { values: Map<string, Scalar>; layout: Layout } {
  const { scalars } = image.layout;
  const compiledIn = new Set(scalars.flatMap(({ name, fixed }) => (fixed ? name : [])));
  const { values, shapes } = bindArguments(signatureOf(image), args, given, compiledIn);
  const arrays = image.layout.arrays.map((array) => {
    const { name, element, follows } = array;
    const shape = shapes.get(name) ?? [];
    if (product(shape) > product(array.shape)) {
      throw new InputError(
        `'${name}' needs ${product(shape)} elements at these sizes, and this image has room for ${product(array.shape)}`,
      );
    }
    return { ...array, shape, ...(follows?.limit && { limit: limitOf({ name, element }, follows.limit, values) }) };
  });
  return { values, layout: { ...image.layout, arrays } };
}
