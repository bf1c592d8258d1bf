import { isFloat, type Scalar } from "../fabric/isa/values.ts";
import type { Interval } from "./analysis/intervals.ts";
import { InputError, nearest, type Place, plural } from "./diagnostic.ts";
import { isScript } from "./files.ts";
import { evaluateFormula, type Formula, usesOf } from "./formula.ts";
import type { ArrayParameter, ScalarParameter, Signature } from "./kernel.ts";
import { fitInteger, parseScalar } from "./numerals.ts";

/** The shape of the data that a file gives an array. */
export interface GivenShape {
  file: string;
  shape: readonly number[];
  /** Each of its numbers has two parts, which the shape does not count. */
  complex?: boolean;
}

export interface Arguments {
  /** A scalar that nothing gave a value is missing. */
  values: Map<string, Scalar>;
  shapes: Map<string, number[]>;
  /** What --arg gives complex parameters. */
  complex?: ReadonlyMap<string, string>;
  /** The scalars that took their defaults, each after those that it needs. */
  defaulted?: string[];
  dynamic?: {
    named: Set<string>;
    /** The scalars whose defaults follow from the named ones. */
    followers: Set<string>;
    /** Of the named ones, and of the followers that are whole numbers. */
    ranges: Map<string, Interval>;
  };
}

/** These lengths multiply to `total`. */
interface Equation {
  lengths: Formula[];
  total: number;
  file: string;
}

export function product(lengths: readonly number[]): number {
  return lengths.reduce((total, length) => total * length, 1);
}

export function shapeName(shape: readonly number[]): string {
  return shape.length > 1 ? shape.join("x") : plural(product(shape), "value");
}

/** How a file's dimensions divide those of an array of this rank: the lengths from `start` to `end` multiply to `total`. */
function spans(rank: number, shape: readonly number[]): { start: number; end: number; total: number }[] {
  if (shape.length === rank) return shape.map((total, start) => ({ start, end: start + 1, total }));
  if (shape.length !== 2 || rank < 2) return [{ start: 0, end: rank, total: product(shape) }];
  return [
    { start: 0, end: rank - 1, total: shape[0] },
    { start: rank - 1, end: rank, total: shape[1] },
  ];
}

/** Whether the real numbers of a file are the pairs of parts that a complex array of this rank has. */
export function holdsParts(rank: number, shape: readonly number[]): boolean {
  return rank === 1 ? product(shape) === 2 : shape.length === rank && shape[rank - 1] === 2;
}

/** What a file's shape says of an array: its first `rank` lengths, which leave out the one that counts parts. */
function compared(
  { complex }: { complex?: unknown },
  rank: number,
  given: GivenShape,
): { rank: number; shape: readonly number[] } {
  const { shape } = given;
  // A flat array of real numbers takes the parts in turn.
  if (given.complex) return rank === 1 && !complex ? { rank, shape: [2 * product(shape)] } : { rank: rank - 1, shape };
  return { rank: complex && !holdsParts(rank, shape) ? rank - 1 : rank, shape };
}

/** Throws unless a file's data fills an array. A table stands for an array of higher rank row by row. */
export function checkShape(
  array: Pick<ArrayParameter, "name" | "complex">,
  lengths: readonly number[],
  given: GivenShape,
  because = "",
): void {
  const { name } = array;
  const { rank, shape } = compared(array, lengths.length, given);
  if (given.complex && !array.complex && lengths.length !== 1 && lengths.at(-1) !== 2)
    throw new InputError(`'${given.file}' holds complex numbers, but '${name}' is real`);
  const wanted = lengths.slice(0, rank);
  if (spans(rank, shape).every(({ start, end, total }) => product(wanted.slice(start, end)) === total)) return;
  const holds = shapeName(rank > 1 ? shape : [product(shape)]);
  throw new InputError(`'${given.file}' holds ${holds}, but '${name}' needs ${shapeName(wanted)}${because}`);
}

export function unknownName(
  option: string,
  name: string,
  kernel: string,
  kind: string,
  known: readonly string[],
): InputError {
  const hint = known.length > 0 ? `; the nearest is '${nearest(name, known)}'` : "";
  return new InputError(`${option}: '${kernel}' has no ${kind} named '${name}'${hint}`);
}

export function parseArgument({ name, element }: Pick<ScalarParameter, "name" | "element">, text: string): Scalar {
  const value = parseScalar(element, text.trim());
  if (typeof value === "object") throw new InputError(`--arg ${name}: '${text}' ${value.problem}`);
  return value;
}

/** Where an array's generated integers end. */
export function limitOf(
  { name, element, place }: Pick<ArrayParameter, "name" | "element"> & { place?: Place },
  limit: Formula,
  values: ReadonlyMap<string, Scalar>,
): number {
  const end = Number(evaluateFormula(limit, values));
  if (!isFloat(element) && end >= 0 && end < 2 ** 31) return end;
  throw new InputError(
    `a generator's limit needs an integer array and a known value from 0 up, and '${name}' lacks one`,
    place,
  );
}

const BY_DEFAULT = "by default";

class Solver {
  readonly values = new Map<string, Scalar>();
  /** Where each value came from, for messages. */
  readonly reasons = new Map<string, string>();
  private readonly scalars: ScalarParameter[];

  constructor(scalars: ScalarParameter[]) {
    this.scalars = scalars;
  }

  set(name: string, value: Scalar, reason: string): true {
    this.values.set(name, value);
    this.reasons.set(name, reason);
    return true;
  }

  /** Finds an equation's one unknown by bisection, since a length grows with its size. */
  solve({ lengths, total, file }: Equation): boolean {
    const unknown = this.scalars.filter(
      ({ name }) => !this.values.has(name) && lengths.some((length) => usesOf(length).includes(name)),
    );
    if (unknown.length !== 1 || isFloat(unknown[0].element)) return false;
    const [{ name, element }] = unknown;
    const totalAt = (guess: number): number => {
      const values = new Map(this.values).set(name, guess);
      return product(lengths.map((length) => Number(evaluateFormula(length, values))));
    };
    let [low, high] = [0, 1];
    while (totalAt(high) < total && high < 2 ** 29) high *= 2;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (totalAt(middle) < total) low = middle + 1;
      else high = middle;
    }
    const value = fitInteger(element, BigInt(low));
    return typeof value !== "object" && this.set(name, value, `from '${file}'`);
  }

  applyDefault({ name, default: formula }: ScalarParameter, reason: string = BY_DEFAULT): boolean {
    const value = this.values.has(name) ? undefined : formula && evaluateFormula(formula, this.values);
    return value !== undefined && this.set(name, value, reason);
  }

  checkRange({ name, range }: ScalarParameter): void {
    const value = Number(this.values.get(name) ?? 0);
    if (!range || (Number.isInteger(value) && value >= range[0] && value <= range[1])) return;
    throw new InputError(
      `${name} = ${this.values.get(name)} ${this.reasons.get(name)}, but this image was compiled for ${name} from ${range[0]} to ${range[1]}`,
    );
  }
}

function shapeOf(array: ArrayParameter, given: GivenShape | undefined, { values, reasons }: Solver): number[] {
  const { name, place } = array;
  const uses = [...new Set(array.lengths.flatMap(usesOf))];
  const missing = uses.find((each) => !values.has(each));
  if (missing)
    throw new InputError(`the size of '${name}' depends on '${missing}'; give it with --arg ${missing}=N`, place);
  const because =
    uses.length > 0 ? ` (${uses.map((each) => `${each} = ${values.get(each)} ${reasons.get(each)}`).join(", ")})` : "";
  const known = array.lengths.flatMap((length) => (length ? Number(evaluateFormula(length, values)) : []));
  if (!known.every((length) => length >= 0))
    throw new InputError(`'${name}' would have a negative length${because}`, place);
  let shape = known;
  if (known.length < array.lengths.length) {
    if (!given) {
      const ways = `--in ${name}=FILE, --size ${name}=LENGTH or ${isScript(place.file) ? "//" : "#pragma"} fabric ${name}[LENGTH]`;
      throw new InputError(`the size of '${name}' is not known; give it with ${ways}`, place);
    }
    const { rank, shape: lengths } = compared(array, array.lengths.length, given);
    const [inner, parts] = [known.slice(0, Math.max(0, rank - 1)), known.slice(Math.max(0, rank - 1))];
    const isTable = known.length === 0 && lengths.every((length) => length > 1);
    const rows =
      inner.length === 1 && lengths.length === 2 ? lengths[0] : Math.ceil(product(lengths) / (product(inner) || 1));
    shape = isTable ? [...lengths] : [rows, ...inner, ...parts];
  }
  if (given) checkShape(array, shape, given, because);
  return shape;
}

/**
 * Settles the scalars and the arrays' shapes: by --arg first, then by the shapes of files, then by the defaults. No file
 * overrides the default of a scalar that is `compiledIn`.
 */
export function bindArguments(
  signature: Signature,
  args: ReadonlyMap<string, string>,
  given: ReadonlyMap<string, GivenShape>,
  compiledIn?: ReadonlySet<string>,
): Arguments {
  const scalars = signature.parameters.filter((parameter) => parameter.kind === "scalar");
  const arrays = [...signature.parameters.filter((parameter) => parameter.kind === "array"), ...signature.globals];
  const solver = new Solver(scalars);
  for (const [name, text] of args) {
    const scalar = scalars.find((each) => each.name === name);
    if (arrays.some((array) => array.name === name && array.complex === "parameter")) continue;
    if (arrays.some((array) => array.name === name))
      throw new InputError(`--arg: '${name}' is in memory; give its data with --in`);
    if (!scalar)
      throw unknownName(
        "--arg",
        name,
        signature.name,
        "scalar parameter",
        scalars.map((each) => each.name),
      );
    solver.set(name, parseArgument(scalar, text), "from --arg");
  }
  for (const scalar of scalars) if (compiledIn?.has(scalar.name)) solver.applyDefault(scalar, "in the image");
  const equations = arrays.flatMap((array) => {
    const { name, lengths } = array;
    const table = given.get(name);
    if (!table) return [];
    const { file } = table;
    const { rank, shape } = compared(array, lengths.length, table);
    return spans(rank, shape).flatMap(({ start, end, total }): Equation[] => {
      const part = lengths.slice(start, end).flatMap((length) => length ?? []);
      return part.length === end - start ? [{ lengths: part, total, file }] : [];
    });
  });
  while (equations.some((equation) => solver.solve(equation)) || scalars.some((scalar) => solver.applyDefault(scalar)));
  for (const scalar of scalars) solver.checkRange(scalar);
  return {
    values: solver.values,
    complex: args,
    defaulted: [...solver.reasons].flatMap(([name, reason]) => (reason === BY_DEFAULT ? name : [])),
    shapes: new Map(arrays.map((array) => [array.name, shapeOf(array, given.get(array.name), solver)])),
  };
}
