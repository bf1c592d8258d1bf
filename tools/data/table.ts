import type { GivenShape } from "../../compiler/arguments.ts";
import type { ElementType, Scalar } from "../../fabric/isa/values.ts";

/** The values of a data file, in row-major order. */
export interface Table extends GivenShape {
  /** Gives each value that the file holds, as this type. Those that it leaves out are zero. */
  read(element: ElementType, put: (index: number, value: Scalar) => void): void;
  /** What was passed over, for the report. */
  notes: string[];
}

/** An array after a run. */
export interface ArrayData {
  name: string;
  element: ElementType;
  shape: readonly number[];
  at(index: number): Scalar;
}
