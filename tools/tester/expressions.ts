import type { Dice } from "./dice.ts";
import {
  BOOL,
  FLOATS,
  type Helper,
  INTEGERS,
  LENGTH,
  type NumberType,
  type Parameter,
  type Scope,
  type Shape,
  type Variable,
  WINDOW,
} from "./scope.ts";

const EDGES = [
  ...["0", "1", "(-1)", "2", "8", "31", "32", "127", "128", "255", "256", "(-128)", "32767", "65535", "65536", "'a'"],
  ...["2147483647", "(-2147483647 - 1)", "0x80000000", "0xffffffffu", "4294967296", "1u", "1L", "(-1L)", "16777217"],
  ...["9007199254740993", "0x7fffffffffffffff", "0x8000000000000000", "0xffffffffffffffff", "0x8000008000000001"],
];
const FRACTIONS = ["0.5", "1.0", "2.0", "(-1.0)", "0.1", "3.25", "(-7.5)", "1e10", "1e-10", "1e-40", "0x1.fffffep23"];
const COMPARISONS = ["<", "<=", ">", ">=", "==", "!="];
/** Their results are exact, so every library agrees on them. */
const EXACT = ["fabs", "floor", "ceil", "trunc", "round", "rint", "sqrt"];
/** Statements that one function may run. */
export const BUDGET = 250;

/** Writes expressions that have no effect, and a defined value whatever the variables hold. */
export class Expressions {
  readonly dice: Dice;
  readonly helpers: readonly Helper[];
  /** Subscripts are mostly affine, and nothing steers control by data. */
  readonly regular: boolean;
  /** About how many statements the function runs so far. */
  cost = 0;

  constructor(dice: Dice, helpers: readonly Helper[], regular: boolean) {
    this.dice = dice;
    this.helpers = helpers;
    this.regular = regular;
  }

  constant({ floating }: NumberType): string {
    const { dice } = this;
    if (floating) return dice.pick(FRACTIONS).replace(/\d(?=\)?$)/, dice.chance(60) ? "$&f" : "$&");
    return dice.choose([4, () => `${dice.between(1, 12)}`], [4, () => dice.pick(EDGES)], [1, () => `${dice.word()}u`]);
  }

  /** From 0 to below `length`, which is a power of two. */
  subscript(scope: Scope, length: number, depth: number): string {
    const { dice, regular } = this;
    const counter = (): string => dice.pick(scope.counters);
    const counted = scope.counters.length > 0;
    const whole = counted && length === LENGTH;
    const data = depth > 0 ? (regular ? 0.4 : 3) : 0;
    return dice.choose(
      [2, () => `${dice.below(length)}`],
      [whole && 8, counter],
      [whole && 2, () => `${LENGTH - 1} - ${counter()}`],
      [counted && 1, () => `(${counter()} + ${dice.pick([counter(), "1", "3"])}) % ${length}`],
      [counted && 1, () => `${counter()} / ${(2 * LENGTH) / length} + ${dice.below(length / 2 + 1)}`],
      [data, () => `${this.integer(scope, depth - 2)} & ${dice.pick([1, length - 1])}`],
      [data / 3, () => `(unsigned)${this.integer(scope, depth - 2)} % ${dice.between(1, length)}`],
    );
  }

  place(scope: Scope, { path, length = 1 }: Pick<Variable, "path" | "length">, depth: number): string {
    return path.replaceAll("#", () => this.subscript(scope, length, depth));
  }

  /** Arrays are favoured, since they are what memory order is about. */
  variable(candidates: readonly Variable[]): Variable {
    const first = this.dice.pick(candidates);
    return first.length && !first.path.includes(".") ? first : this.dice.pick(candidates);
  }

  private leaf(scope: Scope, floating: boolean, depth: number): string {
    const { dice } = this;
    const candidates = scope.variables.filter(({ type }) => type.floating === floating);
    return dice.choose(
      [candidates.length > 0 && 7, () => this.place(scope, this.variable(candidates), depth)],
      [2, () => this.constant(floating ? FLOATS[0] : INTEGERS[0])],
      [!floating && scope.counters.length > 0, () => dice.pick(scope.counters)],
    );
  }

  /** A value that may be assigned to the type. */
  value(scope: Scope, type: NumberType, depth: number): string {
    if (type.floating) return this.dice.chance(85) ? this.floating(scope, depth) : this.integer(scope, depth);
    return this.integer(scope, depth);
  }

  private number(scope: Scope, depth: number): string {
    return this.dice.chance(25) ? this.floating(scope, depth) : this.integer(scope, depth);
  }

  condition(scope: Scope, depth: number): string {
    const { dice } = this;
    const inner = (): string => this.condition(scope, depth - 1);
    const pointers = scope.variables.filter(({ isPointer }) => isPointer).map(nameOf);
    return dice.choose(
      [5, () => `(${this.number(scope, depth - 1)} ${dice.pick(COMPARISONS)} ${this.number(scope, depth - 1)})`],
      [3, () => `(${this.integer(scope, depth - 1)} & ${1 << dice.below(3)})`],
      [1, () => this.number(scope, depth - 1)],
      [
        scope.counters.length > 0 && 2,
        () => `(${dice.pick(scope.counters)} ${dice.pick(COMPARISONS)} ${dice.pick([...scope.counters, 1, 2])})`,
      ],
      [depth > 0 && 3, () => `(${inner()} ${dice.pick(["&&", "||"])} ${inner()})`],
      [depth > 0, () => `(!${inner()})`],
      [pointers.length > 1 && 0.5, () => `((void *)${dice.pick(pointers)} == (void *)${dice.pick(pointers)})`],
    );
  }

  /** Whether a division by this is defined, whatever is divided. */
  divides(divisor: string): string {
    return this.dice.pick([`${divisor} > 0`, `${divisor} != 0 && ${divisor} != -1`]);
  }

  private division(scope: Scope, depth: number): string {
    const { dice } = this;
    const [left, sign] = [this.integer(scope, depth - 1), dice.pick(["/", "%"])];
    const right = this.integer(scope, depth - 2);
    return dice.choose(
      [3, () => `(${this.divides(right)} ? ${left} ${sign} ${right} : ${this.integer(scope, 0)})`],
      [1, () => `(${this.divides(right)} && ${left} ${sign} ${right})`],
      [1, () => `(${left} ${sign} ((${right} & 63) + 1))`],
      [2, () => `(${left} ${sign} ${dice.pick(["1", "2", "3", "8", "16u", "(-4)", "10L", "4ul", "4294967296"])})`],
    );
  }

  private shift(scope: Scope, depth: number): string {
    const { dice } = this;
    const [cast, bits] = dice.pick<[string, number]>([
      ["", 32],
      ["", 32],
      ["(long)", 64],
      ["(unsigned long)", 64],
    ]);
    const count = dice.chance(50) ? dice.below(bits) : `(${this.integer(scope, depth - 1)} & ${bits - 1})`;
    return `(${cast}${this.integer(scope, depth - 1)} ${dice.pick(["<<", ">>"])} ${count})`;
  }

  private truncation(scope: Scope, depth: number): string {
    const { name, low, high } = this.dice.pick([...INTEGERS, BOOL]);
    const value = `(${this.floating(scope, depth - 2)} * ${this.dice.pick(["1", "100", "3e9f", "1e19"])})`;
    return `(${value} >= ${low} && ${value} <= ${high} ? (${name})${value} : ${this.integer(scope, 0)})`;
  }

  /** An access that would be out of bounds but for its test. */
  guarded(scope: Scope, { path, length }: Variable): [test: string, place: string] {
    const { dice } = this;
    const near = scope.counters.length > 0 && dice.chance(60);
    const index = near
      ? `(${dice.pick(scope.counters)} ${dice.pick(["- 1", "+ 1", "- 2", "+ 5", "* 3"])})`
      : `(${this.integer(scope, 0)} ${dice.pick(["% 16", ">> 3", "- 1"])})`;
    const test = dice.pick([`${index} >= 0 && ${index} < ${length}`, `(unsigned long)${index} < ${length}`]);
    return [test, path.replaceAll("#", index)];
  }

  private guardedLoad(scope: Scope, floating: boolean): string {
    const arrays = scope.variables.filter(({ type, length }) => length && type.floating === floating);
    const other = this.leaf(scope, floating, 0);
    if (arrays.length === 0) return other;
    const [test, place] = this.guarded(scope, this.variable(arrays));
    return `(${test} ? ${place} : ${other})`;
  }

  private distance(scope: Scope): string {
    const array = this.dice.pick(scope.arrays);
    const [row, length = 1] = [this.row(scope, array), array.length];
    const end = (): string => `&${row}[${this.subscript(scope, length, 1)}]`;
    return `(${end()} ${this.dice.pick(["-", "-", "<", ">="])} ${end()})`;
  }

  /** The array itself, or one row of a matrix. */
  row(scope: Scope, { path, length }: Variable): string {
    return this.place(scope, { path: path.slice(0, -"[#]".length), length }, 0);
  }

  integer(scope: Scope, depth: number): string {
    const { dice } = this;
    if (depth <= 0) return this.leaf(scope, false, depth + 1);
    const inner = (): string => this.integer(scope, depth - 1);
    const calls = this.callable(scope, ({ pure, result }) => pure && "floating" in result && !result.floating);
    return dice.choose(
      [3, () => this.leaf(scope, false, depth)],
      [9, () => `(${inner()} ${dice.pick(["+", "+", "-", "-", "*", "*", "&", "|", "^", "^"])} ${inner()})`],
      [1.5, () => `(${dice.pick(["-", "-", "~", "!", "+"])}${inner()})`],
      [2, () => `((${dice.pick([...INTEGERS, BOOL]).name})${inner()})`],
      [2, () => this.division(scope, depth)],
      [2, () => this.shift(scope, depth)],
      [1.5, () => `(${this.condition(scope, depth - 1)} ? ${inner()} : ${inner()})`],
      [1, () => `(${this.condition(scope, depth)} ${dice.pick(["!=", "=="])} 0)`],
      [1, () => this.truncation(scope, depth)],
      [0.7, () => this.guardedLoad(scope, false)],
      [0.2, () => `(${this.number(scope, 0)}, ${inner()})`],
      [scope.arrays.length > 0 && 0.3, () => this.distance(scope)],
      [0.2, () => `sizeof(${this.number(scope, 1)} + 0)`],
      [calls.length > 0 && 2, () => this.call(scope, dice.pick(calls))],
    );
  }

  floating(scope: Scope, depth: number): string {
    const { dice } = this;
    if (depth <= 0) return this.leaf(scope, true, depth + 1);
    const inner = (): string => this.floating(scope, depth - 1);
    const suffix = dice.pick(["", "f"]);
    const calls = this.callable(scope, ({ pure, result }) => pure && "floating" in result && result.floating);
    return dice.choose(
      [3, () => this.leaf(scope, true, depth)],
      [7, () => `(${inner()} ${dice.pick(["+", "-", "*", "/"])} ${this.number(scope, depth - 1)})`],
      [4, () => `(${inner()} ${dice.pick(["+", "-", "*", "/"])} ${inner()})`],
      [3, () => `(${dice.pick(["", "-"])}${inner()} ${dice.pick(["+", "-"])} ${inner()} * ${inner()})`],
      [1.5, () => `(-${inner()})`],
      [2, () => `((${dice.pick(FLOATS).name})${dice.chance(50) ? inner() : this.integer(scope, depth - 1)})`],
      [1.5, () => `${dice.pick(EXACT)}${suffix}(${inner()})`],
      // Either zero may come out of these when they are given both.
      [0.5, () => `(${dice.pick(["fmin", "fmax"])}${suffix}(${inner()}, ${inner()}) + 0.25f)`],
      // A NaN's sign is not specified, so none is copied.
      [0.3, () => `copysign${suffix}(${inner()}, ${this.integer(scope, 0)})`],
      [0.3, () => `fmod${suffix}(${inner()}, ${inner()})`],
      [1.5, () => `(${this.condition(scope, depth - 1)} ? ${inner()} : ${this.number(scope, depth - 1)})`],
      [0.7, () => this.guardedLoad(scope, true)],
      [calls.length > 0 && 2, () => this.call(scope, dice.pick(calls))],
    );
  }

  /** The arrays that a pointer to the type may point into. Integers of any wider type are among them. */
  targets(scope: Scope, type: NumberType): Variable[] {
    const isPlain = (each: NumberType): boolean => !each.floating && each !== BOOL;
    return scope.arrays.filter(
      (array) =>
        !array.readOnly &&
        (array.type === type || (isPlain(type) && isPlain(array.type) && array.type.bytes >= type.bytes)),
    );
  }

  pointer(scope: Scope, type: NumberType, depth = 1): string {
    const { dice } = this;
    const inner = (): string => this.pointer(scope, type, 0);
    if (depth > 0 && dice.chance(this.regular ? 5 : 30))
      return `(${this.condition(scope, 1)} ? ${inner()} : ${inner()})`;
    const array = dice.pick(this.targets(scope, type));
    const row = this.row(scope, array);
    const start = array.type === type ? row : `(${type.name} *)${row}`;
    return array.length === WINDOW ? start : `(${start} + (${this.subscript(scope, WINDOW, 1)}))`;
  }

  aggregate(scope: Scope, shape: Shape): string | undefined {
    const candidates = scope.aggregates.filter((each) => each.shape === shape);
    return candidates.length > 0 ? this.place(scope, this.dice.pick(candidates), 1) : undefined;
  }

  aggregateValue(scope: Scope, shape: Shape): string {
    const named = this.dice.chance(75) && this.aggregate(scope, shape);
    return named || `(${shape.name})${shape.initialiser((type) => this.value(scope, type, 0))}`;
  }

  canPass(scope: Scope, parameter: Parameter): boolean {
    if (parameter.kind === "pointer") return this.targets(scope, parameter.type).length > 0;
    return parameter.kind !== "reference" || scope.aggregates.some(({ shape }) => shape === parameter.shape);
  }

  callable(scope: Scope, wanted: (helper: Helper) => boolean): Helper[] {
    return this.helpers.filter(
      (helper) =>
        wanted(helper) &&
        this.cost + helper.cost * scope.trips < BUDGET &&
        helper.parameters.every((parameter) => this.canPass(scope, parameter)),
    );
  }

  argument(scope: Scope, parameter: Parameter): string {
    if ("type" in parameter)
      return parameter.kind === "number" ? this.value(scope, parameter.type, 1) : this.pointer(scope, parameter.type);
    const { kind, shape } = parameter;
    return kind === "value" ? this.aggregateValue(scope, shape) : `&${this.aggregate(scope, shape)}`;
  }

  call(scope: Scope, { name, parameters, recursive, cost, twins }: Helper): string {
    const { dice } = this;
    this.cost += cost * scope.trips;
    const callee = dice.choose(
      [1, () => name],
      [twins !== undefined, () => `(${this.condition(scope, 0)} ? ${twins?.names.join(" : ")})`],
      [twins !== undefined, () => `${twins?.table}[${this.subscript(scope, 2, 1)}]`],
    );
    const depth = recursive ? [this.subscript(scope, 4, 1)] : [];
    return `${callee}(${[...depth, ...parameters.map((parameter) => this.argument(scope, parameter))].join(", ")})`;
  }
}

/** The name of an array or a pointer. */
export function nameOf({ path }: Variable): string {
  return path.replaceAll("[#]", "");
}
