import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { ELEMENTS } from "../../fabric/isa/values.ts";
import { product } from "../arguments.ts";
import type { Image } from "./schema.ts";

/** The globals and the arguments. */
export function dataOf({ layout, reference }: Pick<Image, "layout" | "reference">): MemoryObject[] {
  const globals = reference.globals.map(({ object }) => object);
  const arrays = layout.arrays.map(({ name, address, element, shape }) => {
    const stride = ELEMENTS[element].bytes;
    return { name, address, stride, bytes: stride * product(shape) };
  });
  return [
    ...globals,
    ...arrays.filter(
      (array) => !globals.some(({ address, bytes }) => address === array.address && bytes >= array.bytes),
    ),
  ];
}
