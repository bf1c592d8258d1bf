import { product, shapeName } from "../../compiler/arguments.ts";
import { InputError } from "../../compiler/diagnostic.ts";
import type { ArrayLayout } from "../../compiler/image/schema.ts";
import type { Generator } from "../../compiler/kernel.ts";
import { fitInteger } from "../../compiler/numerals.ts";
import { Random } from "../../compiler/random.ts";
import { precisionOf } from "../../fabric/isa/exact.ts";
import { ELEMENTS, isFloat } from "../../fabric/isa/values.ts";

/** docs/library.md says what each generator makes. */

const INTEGER_LIMIT = 100;
/** A graph with this many edges from each node has long paths, and yet not one between every two nodes. */
const ENTRIES_PER_ROW = 1.25;
const REGRESSION_NOISE = 0.01;
const CORRELATED_TAPS = 32;
/** Bellis's test signal: sampled at 6.4 times its mean frequency, with a tenth of that as its RMS bandwidth. */
const NARROWBAND = { mean: 1 / 6.4, bandwidth: 0.1 / 6.4, tones: 64 };
const PAN = { down: 1, right: 2 };

type Put = (index: number, value: number) => void;

/** Floating values lie in [-1, 1), and integers from 0 to below their limit. */
function draw({ element, limit = INTEGER_LIMIT }: ArrayLayout, random: Random): number {
  if (isFloat(element) && element !== "f64")
    return random.below(2 ** precisionOf(element)) / 2 ** (precisionOf(element) - 1) - 1;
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

function ascending(array: ArrayLayout, random: Random): Float64Array {
  const values = Float64Array.from({ length: product(array.shape) }, () => draw(array, random)).sort();
  // Integers run from 0 to the limit itself, as the row starts of a sparse matrix do.
  if (!isFloat(array.element)) values.fill(0, 0, 1).fill(array.limit ?? INTEGER_LIMIT, Math.max(1, values.length - 1));
  return values;
}

function withDiagonal(array: ArrayLayout, generator: Generator, random: Random): Float64Array {
  const { name, element } = array;
  const [rows, columns] = matrixOf(array, generator);
  const matrix = new Float64Array(rows * columns);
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
  return matrix;
}

function sparse(array: ArrayLayout, random: Random): Float64Array {
  const [rows, columns] = matrixOf(array, "sparse");
  return Float64Array.from({ length: rows * columns }, () =>
    random.fraction() * columns < ENTRIES_PER_ROW ? draw(array, random) || 1 : 0,
  );
}

function regression(array: ArrayLayout, random: Random): Float64Array {
  const [, columns] = matrixOf(array, "regression");
  const row = Float64Array.from({ length: columns }, () => draw(array, random));
  const last = columns - 1;
  row[last] = row.subarray(0, last).reduce((sum, x, j) => sum + (j + 1) * x, REGRESSION_NOISE * row[last]);
  return row;
}

/** Of filtered noise and as much white noise, so the Toeplitz matrix with this first row has no eigenvalue below 1. */
function autocorrelation(array: ArrayLayout, random: Random): Float64Array {
  const taps = Array.from({ length: CORRELATED_TAPS }, () => draw(array, random));
  const atLag = (lag: number): number => taps.slice(lag).reduce((sum, x, i) => sum + x * taps[i], 0);
  return Float64Array.from({ length: array.shape.at(-1) ?? 1 }, (_, lag) => atLag(lag) / atLag(0) + Number(lag === 0));
}

/** Tones of random phase, out to four bandwidths from the mean, whose powers follow a Gaussian. */
function narrowband({ shape }: ArrayLayout, random: Random): Float64Array {
  const { mean, bandwidth, tones } = NARROWBAND;
  const signal = new Float64Array(shape.at(-1) ?? 1);
  for (let tone = 0; tone < tones; tone++) {
    const deviation = (8 * (tone + 0.5)) / tones - 4;
    const [amplitude, phase] = [Math.exp(-(deviation ** 2) / 4) / Math.sqrt(tones), random.fraction()];
    for (let t = 0; t < signal.length; t++)
      signal[t] += amplitude * Math.cos(2 * Math.PI * ((mean + deviation * bandwidth) * t + phase));
  }
  return signal;
}

/** What leaves the picture at one edge comes back at the other. */
function picture(array: ArrayLayout, generator: Generator, random: Random): Float64Array {
  const [rows, columns] = matrixOf(array, generator);
  const { down, right } = generator === "panned" ? PAN : { down: 0, right: 0 };
  const pixels = new Float64Array(rows * columns);
  for (let row = 0; row < rows; row++)
    for (let column = 0; column < columns; column++)
      pixels[((row + down) % rows) * columns + ((column + right) % columns)] = draw(array, random);
  return pixels;
}

/** The next row or matrix of an array. */
function nextPart(array: ArrayLayout, generator: Exclude<Generator, "random" | "zeros">, random: Random): Float64Array {
  if (generator === "ascending") return ascending(array, random);
  if (generator === "sparse") return sparse(array, random);
  if (generator === "scene" || generator === "panned") return picture(array, generator, random);
  if (generator === "spd" || generator === "dominant" || generator === "identity")
    return withDiagonal(array, generator, random);
  const { name, element } = array;
  if (!isFloat(element))
    throw new InputError(`'${generator}' needs floating values, but '${name}' is ${ELEMENTS[element].cName}`);
  return { regression, autocorrelation, narrowband }[generator](array, random);
}

/** Gives the entries off the diagonal random phases, which keeps a diagonal dominant. A positive definite matrix is Hermitian. */
function generateComplex(array: ArrayLayout, generator: Generator, seed: number, put: Put): void {
  const real = { ...array, shape: array.shape.slice(0, -1), complex: undefined };
  const turns = generator === "spd" || generator === "dominant" || generator === "sparse";
  const [rows, columns] = turns ? matrixOf(real, generator) : [1, 1];
  generate(real, generator, seed, (index, value) => {
    const [row, column] = [Math.floor(index / columns) % rows, index % columns];
    const isMirrored = generator === "spd" && column < row;
    const source = isMirrored ? index + (column - row) * (columns - 1) : index;
    const phase =
      row === column || value === 0 ? 0 : 2 * Math.PI * new Random(seed, `${array.name} ${source}`).fraction();
    put(2 * index, value * Math.cos(phase));
    put(2 * index + 1, phase && (isMirrored ? -value : value) * Math.sin(phase));
  });
}

/** Each array has its own stream, so its data does not depend on the others. Pictures share one, to show one scene. */
export function generate(array: ArrayLayout, generator: Generator, seed: number, put: Put): void {
  const random = new Random(seed, generator === "scene" || generator === "panned" ? "the scene" : array.name);
  const count = product(array.shape);
  if (generator === "random" || generator === "zeros") {
    for (let index = 0; index < count; index++) put(index, generator === "zeros" ? 0 : draw(array, random));
    return;
  }
  if (array.complex) generateComplex(array, generator, seed, put);
  else for (let index = 0; index < count; ) for (const value of nextPart(array, generator, random)) put(index++, value);
}
