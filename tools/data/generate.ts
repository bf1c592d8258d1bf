import { product, shapeName } from "../../compiler/arguments.ts";
import { InputError } from "../../compiler/diagnostic.ts";
import type { ArrayLayout } from "../../compiler/image/schema.ts";
import type { Generator } from "../../compiler/kernel.ts";
import { fitInteger } from "../../compiler/numerals.ts";
import { Random } from "../../compiler/random.ts";
import { ELEMENTS, isFloat } from "../../fabric/isa/values.ts";

const INTEGER_LIMIT = 100;

/** Floating values lie in [-1, 1), and integers from 0 to below their limit. */
function draw({ element, limit = INTEGER_LIMIT }: ArrayLayout, random: Random): number {
  if (element === "f32") return random.below(2 ** 24) / 2 ** 23 - 1;
  return element === "f64" ? 2 * random.fraction() - 1 : random.below(element === "bool" ? 2 : limit);
}

/** The last two dimensions; a flat array counts as a square. */
function matrixOf({ name, shape }: ArrayLayout, generator: Generator): [rows: number, columns: number] {
  const [rows, columns] = shape.length > 1 ? shape.slice(-2) : [0, 0].map(() => Math.sqrt(product(shape)));
  if (Number.isInteger(rows) && (generator !== "spd" || rows === columns)) return [rows, columns];
  throw new InputError(
    `'${generator}' needs a ${generator === "spd" ? "square " : ""}matrix, but '${name}' has ${shapeName(shape)}`,
  );
}

/** Each array has its own stream, so its data does not depend on the others. */
export function generate(
  array: ArrayLayout,
  generator: Generator,
  seed: number,
  put: (index: number, value: number) => void,
): void {
  const { name, element, shape } = array;
  const random = new Random(seed, name);
  const count = product(shape);
  if (generator === "random" || generator === "zeros") {
    for (let index = 0; index < count; index++) put(index, generator === "zeros" ? 0 : draw(array, random));
    return;
  }
  if (generator === "ascending") {
    const values = Float64Array.from({ length: count }, () => draw(array, random)).sort();
    // Integers run from 0 to the limit itself, as the row starts of a sparse matrix do.
    if (!isFloat(element)) values.fill(0, 0, 1).fill(array.limit ?? INTEGER_LIMIT, Math.max(1, count - 1));
    for (const [index, value] of values.entries()) put(index, value);
    return;
  }
  const [rows, columns] = matrixOf(array, generator);
  const matrix = new Float64Array(rows * columns);
  for (let start = 0; start < count; start += matrix.length) {
    for (let row = 0; row < rows; row++) {
      let others = 0;
      for (let column = 0; column < columns && generator !== "identity"; column++) {
        const mirrored = generator === "spd" && column < row;
        matrix[row * columns + column] = mirrored ? matrix[column * columns + row] : draw(array, random);
        if (column !== row) others += Math.abs(matrix[row * columns + column]);
      }
      // A symmetric matrix with a dominant, positive diagonal is positive definite.
      if (row < columns) matrix[row * columns + row] = others + 1;
      if (!isFloat(element) && typeof fitInteger(element, BigInt(others + 1)) === "object") {
        throw new InputError(`a dominant diagonal does not fit in '${name}', which is ${ELEMENTS[element].cName}`);
      }
    }
    for (const [index, value] of matrix.entries()) put(start + index, value);
  }
}
