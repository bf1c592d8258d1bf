import { checkShape, parseArgument, unknownName } from "../../compiler/arguments.ts";
import { InputError, type Place } from "../../compiler/diagnostic.ts";
import { dynamicSizesOf, layoutOfRun } from "../../compiler/dynamic.ts";
import { objectsOf } from "../../compiler/emit/check.ts";
import { dataOf } from "../../compiler/image/data.ts";
import type { ArrayLayout, Image, Layout } from "../../compiler/image/schema.ts";
import type { Generator } from "../../compiler/kernel.ts";
import { Memory } from "../../fabric/isa/memory.ts";
import { ELEMENTS, type Scalar, toWords } from "../../fabric/isa/values.ts";
import { complexArgument, readInto } from "../data/complex.ts";
import { generate } from "../data/generate.ts";
import type { ArrayData, Table } from "../data/table.ts";

export interface Inputs {
  args: ReadonlyMap<string, string>;
  data: ReadonlyMap<string, Table | Generator>;
  seed: number;
}

/** The state in which a run begins. */
export interface Start {
  /** With the shapes of this run, which are smaller than the image's if a dynamic size is. */
  layout: Layout;
  scalars: Map<string, Scalar>;
  /** Of the scalars that are not compiled in. */
  words: number[][];
  /** A fresh copy each time. */
  memory(): Memory;
}

export function arrayIn(memory: Memory, { name, element, shape, address, complex }: ArrayLayout): ArrayData {
  return {
    name,
    element,
    shape,
    ...(complex && { complex: true }),
    at: (index) => memory.get(element, address + index * ELEMENTS[element].bytes),
  };
}

export function tablesIn(data: Inputs["data"]): Map<string, Table> {
  return new Map([...data].flatMap(([name, source]) => (typeof source === "object" ? [[name, source] as const] : [])));
}

function placeOfKernel({ reference }: Image): Place {
  return reference.functions[0].blocks[0].place;
}

function lacksValue(name: string, image: Image): InputError {
  return new InputError(`'${name}' has no value; give it with --arg ${name}=VALUE`, placeOfKernel(image));
}

function scalarsOf(image: Image, args: Inputs["args"]): Map<string, Scalar> {
  const { layout, kernel } = image;
  const names = [...layout.scalars, ...layout.arrays.filter(({ complex }) => complex === "parameter")].map(
    ({ name }) => name,
  );
  for (const name of args.keys())
    if (!names.includes(name)) throw unknownName("--arg", name, kernel, "scalar parameter", names);
  return new Map(
    layout.scalars.map((scalar) => {
      const { name, fixed, value: saved } = scalar;
      const text = args.get(name) ?? saved;
      if (text === undefined) throw lacksValue(name, image);
      const value = parseArgument(scalar, text);
      if (fixed && value !== parseArgument(scalar, saved ?? "")) {
        throw new InputError(
          `--arg: this image was compiled for ${name} = ${saved}; compile the source again for another size`,
        );
      }
      return [name, value];
    }),
  );
}

export function prepare(image: Image, { args, data, seed }: Inputs): Start {
  const { reference } = image;
  const given = scalarsOf(image, args);
  const names = image.layout.arrays.map(({ name }) => name);
  for (const name of data.keys())
    if (!names.includes(name)) throw unknownName("--in", name, image.kernel, "array", names);

  const { layout, values: scalars } =
    dynamicSizesOf(image.layout).length > 0
      ? layoutOfRun(image, args, tablesIn(data))
      : { layout: image.layout, values: given };
  const initial = new Memory(objectsOf({ ...image, layout }));
  for (const global of reference.globals) initial.bytes.set(global.initial, global.object.address);
  for (const array of layout.arrays) {
    const { name, element, address, shape } = array;
    const source = data.get(name) ?? array.fill;
    const put = (index: number, value: Scalar): void =>
      initial.set(element, address + index * ELEMENTS[element].bytes, value);
    if (typeof source === "object") {
      checkShape(array, shape, source);
      readInto(array, source, put);
    } else if (array.complex === "parameter" && !data.has(name)) {
      const text = args.get(name) ?? array.value;
      if (text === undefined) throw lacksValue(name, image);
      for (const [index, part] of complexArgument(array, text).entries()) put(index, part);
    } else if (source !== "initial") {
      try {
        generate(array, source, seed, put);
      } catch (error) {
        // A generator that the source chose is blamed on the source.
        throw error instanceof InputError && !data.has(name)
          ? new InputError(error.message, placeOfKernel(image))
          : error;
      }
    }
  }
  return {
    layout,
    scalars,
    words: layout.scalars.flatMap(({ name, element, fixed }) =>
      fixed ? [] : [toWords(ELEMENTS[element].value, scalars.get(name) ?? 0)],
    ),
    memory() {
      const copy = initial.copyTo(new Memory(objectsOf(image)), dataOf({ layout, reference }));
      // Only the blocks that malloc hands out are mapped.
      if (layout.heap) copy.unmap(layout.heap.address);
      return copy;
    },
  };
}
