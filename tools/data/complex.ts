import { holdsParts } from "../../compiler/arguments.ts";
import { InputError } from "../../compiler/diagnostic.ts";
import type { ArrayLayout } from "../../compiler/image/schema.ts";
import { complexParts, formatComplex, parseScalar } from "../../compiler/numerals.ts";
import { ELEMENTS, type Scalar } from "../../fabric/isa/values.ts";
import type { ArrayData, Table } from "./table.ts";

/** A complex array has one more dimension, of length 2, for the real and the imaginary parts. */

/** The shape in complex numbers, or in real ones. */
export function shapeInNumbers({ shape, complex }: Pick<ArrayData, "shape" | "complex">): readonly number[] {
  return complex ? shape.slice(0, -1) : shape;
}

/** A number of either kind as text. `index` counts numbers. */
export function numeralAt(
  { element, complex, at }: ArrayData,
  index: number,
  format: (type: ArrayData["element"], value: Scalar) => string,
): string {
  return complex
    ? formatComplex(format(element, at(2 * index)), format(element, at(2 * index + 1)))
    : format(element, at(index));
}

/** Fills an array from a table. Real numbers, given to a complex array, get an imaginary part of zero. */
export function readInto(
  { name, element, shape, complex }: ArrayLayout,
  table: Table,
  put: (index: number, value: Scalar) => void,
): void {
  if (!complex || table.complex || holdsParts(shape.length, table.shape)) table.read(element, put);
  else {
    const note = `its numbers are real, so the imaginary parts of '${name}' are zero`;
    if (!table.notes.includes(note)) table.notes.push(note);
    table.read(element, (index, value) => {
      put(2 * index, value);
      put(2 * index + 1, 0);
    });
  }
}

/** What `--arg z=1+2i` gives a complex parameter. */
export function complexArgument({ name, element }: ArrayLayout, text: string): Scalar[] {
  return (complexParts(text.trim()) ?? [text.trim(), "0"]).map((part) => {
    const value = parseScalar(element, part);
    if (typeof value !== "object") return value;
    throw new InputError(
      `--arg ${name}: '${text}' ${value.problem}; a ${ELEMENTS[element].cName} _Complex is written as 1.5-2i`,
    );
  });
}
