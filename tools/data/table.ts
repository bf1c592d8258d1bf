import { type GivenShape, product } from "../../compiler/arguments.ts";
import { grouped, InputError, type Place } from "../../compiler/diagnostic.ts";
import { LIMITS } from "../../compiler/limits.ts";
import type { ElementType, Scalar } from "../../fabric/isa/values.ts";

/** The values of a data file, in row-major order. A lone value has the shape [1]. */
export interface Table extends GivenShape {
  /** Gives every value as this type, in any order; complex number n as parts 2n and 2n + 1. If an index comes twice, the later value stands. */
  read(element: ElementType, put: (index: number, value: Scalar) => void): void;
  /** What was passed over, for the report. */
  notes: string[];
}

/** An array after a run. */
export interface ArrayData {
  name: string;
  element: ElementType;
  shape: readonly number[];
  /** The last length counts the two parts. */
  complex?: boolean;
  at(index: number): Scalar;
}

/** A file's content in pieces, since a large array's text is longer than a string can be. */
export type Pieces = Iterable<string | Uint8Array>;

/** As in NumPy. */
export const MAX_RANK = 64;

/** Refuses the shape in a header if no array could have it, even at a byte for each value. */
export function checkClaim(name: string, shape: readonly number[], place?: Place): void {
  if (product(shape.map((length) => length || 1)) <= LIMITS.memoryBytes) return;
  const claim = shape.map(grouped).join(" x ");
  throw new InputError(
    `'${name}' claims ${claim} values, which is past the limit of ${LIMITS.memoryBytes >> 20} MB for arrays`,
    place,
  );
}

/** For formats of two dimensions: a vector is a column, and the matrices of a higher rank are stacked. */
export function asMatrix(shape: readonly number[]): [rows: number, columns: number] {
  return shape.length > 1 ? [product(shape.slice(0, -1)), shape[shape.length - 1]] : [product(shape), 1];
}
