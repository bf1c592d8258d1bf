import { Dice } from "../dice.ts";
import { extreme, literal, minus, modulo, over, plus, signed, type Term, times } from "./terms.ts";

/** Small kernels whose loops are mostly affine. Every access is in bounds, even in an arm that is not taken. */

export interface AffineKernel {
  text: string;
  /** The values of the sizes that are not compiled in. The source's pragma gives their largest. */
  dynamic: Map<string, number>;
  /** No pointers overlap, no subscript leaves its row, no step is a symbol, and nothing negative is divided. */
  isOrdinary: boolean;
}

const SIDE = 16;
const LENGTH = 48;
const PITCH = 7;
const FLAT = 86 * PITCH;
const PRIVATE = 8;
const COUNTER_TYPES = ["size_t", "unsigned", "short", "signed char", "unsigned char", "long"];

/** What a statement may refer to. */
interface Scope {
  counters: Term[];
  /** Integers that the loops around it have loaded. */
  loaded: Term[];
  /** Scalars, and the targets of pointers. */
  places: string[];
  privates: string[];
  /** No fewer than the times that it runs. */
  runs: number;
}

class Writer {
  isOrdinary = true;
  readonly sizes: Term[];
  private readonly dice: Dice;
  private readonly isFloat: boolean;
  private readonly offset: Term;
  private readonly step: Term;
  private readonly pitch: Term;
  /** Where the second pointer starts in the pool that the first starts. */
  private readonly gap: number;
  /** A kernel keeps to a few kinds of array, so that its accesses meet. */
  private readonly arrays: ((scope: Scope) => string)[];
  /** The chance, in percent, of each thing that is not plainly affine. */
  private readonly odd: number;
  private walked = 0;
  private names = 0;

  constructor(dice: Dice, isFloat: boolean, prefix: string) {
    this.dice = dice;
    this.isFloat = isFloat;
    this.sizes = ["n", "m"].map((name) => literal(dice.between(dice.chance(10) ? 1 : 3, 6), prefix + name));
    this.offset = literal(dice.between(0, 3), "given.offset");
    this.step = literal(dice.between(1, 3), "given.step");
    this.pitch = literal(this.sizes[1].low + dice.between(0, 3), "given.pitch");
    this.gap = dice.chance(70) ? LENGTH : dice.between(0, 6);
    this.odd = dice.pick([0, 0, 10, 25]);
    const kinds: ((scope: Scope) => string)[] = [
      (scope) => `A[${this.subscript(scope, SIDE).text}][${this.subscript(scope, SIDE).text}]`,
      (scope) => `B[${this.subscript(scope, SIDE).text}][${this.subscript(scope, SIDE).text}]`,
      (scope) => `x[${this.subscript(scope, LENGTH).text}]`,
      (scope) => `y[${this.subscript(scope, LENGTH).text}]`,
      (scope) => `V${this.sizes.map(({ low }) => `[${this.inside(scope, low).text}]`).join("")}`,
      (scope) => `F[${this.flattened(scope, this.pitch)}]`,
      (scope) => `G[${this.flattened(scope, literal(PITCH))}]`,
      (scope) => this.throughPointer(scope),
    ];
    this.arrays = dice.several(1, 3, () => dice.pick(kinds));
  }

  get globals(): string {
    const values = [...this.sizes, this.offset, this.step, this.pitch].map(({ low }) => low);
    return [
      `T pool[${2 * LENGTH}];`,
      `struct { int n, m, offset, step, pitch; T *u, *v; } given = {${values.join(", ")}, pool, pool + ${this.gap}};`,
    ].join("\n");
  }

  nests(): string[] {
    const scope = { counters: [], loaded: [], places: ["s"], privates: [], runs: 1 };
    return this.dice.several(1, this.dice.pick([1, 2, 3]), () => this.loop(scope)).flat();
  }

  private counter({ counters }: Scope): Term {
    return this.dice.pick([...counters, ...counters.slice(-1)]);
  }

  private quotient(dividend: Term): Term {
    this.isOrdinary &&= dividend.low >= 0;
    return this.dice.pick([over, modulo])(dividend, this.dice.pick([2, 2, 3, 4]));
  }

  private index(scope: Scope): Term {
    const { dice } = this;
    const counter = this.counter(scope);
    return dice.choose(
      [50, () => counter],
      [20, () => plus(counter, dice.between(-2, 2))],
      [5, () => literal(dice.between(0, 3))],
      [5, () => dice.pick([plus, minus])(counter, this.counter(scope))],
      [4, () => minus(plus(dice.pick(this.sizes), -1), counter)],
      [4, () => plus(times(literal(dice.between(2, 3)), counter), dice.below(2))],
      [3, () => plus(counter, this.offset)],
      [10 * scope.loaded.length, () => dice.pick(scope.loaded)],
      [this.odd / 2, () => this.quotient(dice.chance(70) ? plus(counter, 1) : plus(counter, this.counter(scope)))],
      [this.odd / 5, () => extreme("max", plus(counter, -1), literal(0))],
      [this.odd / 5, () => this.lookup(scope)],
      [this.odd / 20, () => times(counter, this.counter(scope))],
    );
  }

  private lookup(scope: Scope): Term {
    return { text: `(table[${this.subscript(scope, LENGTH).text}] & 3)`, low: 0, high: 3 };
  }

  /** Moved up if it could be negative. */
  private subscript(scope: Scope, length: number): Term {
    const index = this.index(scope);
    const moved = plus(index, Math.max(0, -index.low));
    return moved.high < length ? moved : this.inside(scope, length);
  }

  private inside(scope: Scope, length: number): Term {
    const candidates = [this.index(scope), ...scope.counters].filter(({ low, high }) => low >= 0 && high < length);
    return candidates.length > 0 ? this.dice.pick(candidates) : literal(0);
  }

  private flattened(scope: Scope, pitch: Term): string {
    const column = this.dice.chance(this.odd) ? this.subscript(scope, SIDE) : this.inside(scope, pitch.low);
    this.isOrdinary &&= column.high < pitch.low;
    return plus(times(this.subscript(scope, SIDE), pitch), column).text;
  }

  private throughPointer(scope: Scope): string {
    this.isOrdinary &&= this.gap === LENGTH;
    return `given.${this.dice.pick(["u", "v"])}[${this.subscript(scope, LENGTH).text}]`;
  }

  private place(scope: Scope): string {
    const { dice } = this;
    return dice.choose(
      [7, () => dice.pick(this.arrays)(scope)],
      [scope.places.length, () => dice.pick(scope.places)],
      [4 * scope.privates.length, () => `${dice.pick(scope.privates)}[${this.subscript(scope, PRIVATE).text}]`],
    );
  }

  private operand(scope: Scope): string {
    const { dice } = this;
    return dice.choose(
      [20, () => this.place(scope)],
      [3, () => `C[${this.subscript(scope, LENGTH).text}]`],
      [1, () => `C[${this.lookup(scope).text}]`],
      [1, () => `(T)${signed(this.counter(scope)).text}`],
      [1, () => `(T)${dice.between(1, 9)}`],
    );
  }

  private value(scope: Scope): string {
    const [a, b, c] = [0, 1, 2].map(() => (): string => this.operand(scope));
    return this.dice.choose(
      [2, a],
      [3, () => `${a()} ${this.dice.pick(["+", "-"])} ${b()}`],
      [3, () => `${a()} ${this.dice.pick(["+", "-"])} ${b()} * ${this.isFloat ? c() : 3}`],
      [1, () => `-${a()}`],
      [1, () => `(${this.condition(scope)} ? ${a()} : ${b()})`],
    );
  }

  private condition(scope: Scope): string {
    const { dice } = this;
    const compared = (a: Term, b: Term): string =>
      `${signed(a).text} ${dice.pick(["<", "<=", ">", ">=", "==", "!="])} ${signed(b).text}`;
    const counter = this.counter(scope);
    return dice.choose(
      [4, () => compared(counter, plus(this.counter(scope), dice.between(-1, 1)))],
      [3, () => compared(counter, dice.pick([literal(dice.below(4)), this.offset, plus(this.sizes[0], -1)]))],
      [1 + this.odd / 5, () => compared(this.quotient(plus(counter, dice.below(2))), literal(dice.below(2)))],
      [3, () => `${this.operand(scope)} < ${this.operand(scope)}`],
      [0.5, () => compared(this.offset, literal(1))],
      [1.5, () => `(${this.condition(scope)} ${dice.pick(["&&", "||"])} ${this.condition(scope)})`],
    );
  }

  private assignment(scope: Scope): string[] {
    return [`${this.place(scope)} ${this.dice.pick(["=", "=", "+=", "-="])} ${this.value(scope)};`];
  }

  private branch(scope: Scope): string[] {
    const arm = (): string[] => indented(this.dice.chance(75) ? this.assignment(scope) : this.statement(scope));
    return [`if (${this.condition(scope)}) {`, ...arm(), ...(this.dice.chance(40) ? ["} else {", ...arm()] : []), "}"];
  }

  /** A block that declares something, and uses it. */
  private declaring(scope: Scope): string[] {
    const name = `t${this.names++}`;
    const block = (head: string[], added: Partial<Scope>, result?: string): string[] => {
      const tail = result ? [`${this.dice.pick(this.arrays)(scope)} += ${result};`] : [];
      return ["{", ...indented([...head, ...this.body({ ...scope, ...added }), ...tail]), "}"];
    };
    const scalar = (): string[] =>
      block([`T ${name} = ${this.operand(scope)};`], { places: [...scope.places, name, name, name] }, name);
    const array = (): string[] => {
      const head = [`T ${name}[${PRIVATE}];`, `for (int e = 0; e < ${PRIVATE}; e++) ${name}[e] = C[e];`];
      return block(head, { privates: [name] }, `${name}[${this.subscript(scope, PRIVATE).text}]`);
    };
    const integer = (): string[] => {
      const term = this.lookup(scope);
      return block([`int ${name} = ${term.text};`], { loaded: [{ ...term, text: name }] });
    };
    return this.dice.choose([5, scalar], [2, array], [1, integer]);
  }

  private walk(scope: Scope): string[] {
    this.walked += scope.runs;
    return [this.dice.chance(60) ? `*walk++ = ${this.value(scope)};` : `${this.place(scope)} += *walk++;`];
  }

  private statement(scope: Scope): string[] {
    const isShort = this.names < 7;
    return this.dice.choose(
      [8, () => this.assignment(scope)],
      [2, () => this.branch(scope)],
      [isShort ? [0, 12, 4, 0][scope.counters.length] : 0, () => this.loop(scope)],
      [isShort && scope.counters.length < 3, () => this.declaring(scope)],
      [this.walked === 0 && scope.runs < FLAT ? 0.4 : 0, () => this.walk(scope)],
    );
  }

  private body(scope: Scope): string[] {
    return this.dice.several(1, this.dice.pick([1, 2, 3]), () => this.statement(scope)).flat();
  }

  private bounds(scope: Scope): [from: Term, to: Term] {
    const { dice } = this;
    const size = dice.chance(85) ? dice.pick(this.sizes) : literal(dice.between(2, 6));
    const start = dice.pick([literal(0), literal(0), literal(0), literal(1), literal(1), this.offset]);
    if (scope.counters.length === 0) return [start, dice.chance(80) ? size : plus(size, -1)];
    const outer = this.counter(scope);
    const band = (): [Term, Term] => [
      extreme("max", literal(0), plus(outer, -dice.between(1, 2))),
      extreme("min", size, plus(outer, dice.between(1, 3))),
    ];
    return dice.choose<[Term, Term]>(
      [10, () => [start, size]],
      [3, () => [plus(outer, dice.below(2)), size]],
      [3, () => [start, plus(outer, dice.below(2))]],
      [1, () => [start, minus(size, outer)]],
      [1, () => [outer, plus(outer, dice.between(2, 3))]],
      [2, band],
      [this.odd / 8, () => [this.quotient(plus(outer, 1)), size]],
      [this.odd / 20, () => [start, this.lookup(scope)]],
    );
  }

  private loop(scope: Scope): string[] {
    const { dice } = this;
    const [from, to] = this.bounds(scope);
    const i = `i${this.names++}`;
    const isNatural = from.low >= 0 && to.low >= 0;
    const type = isNatural && dice.chance(25) ? dice.pick(COUNTER_TYPES) : "int";
    const unsigned = type === "size_t" || type === "unsigned";
    const counter: Term = { text: i, low: from.low, high: Math.max(from.low, to.high - 1), unsigned };
    const [first, end] = [signed(from).text, signed(to).text];
    const step = dice.choose([16, () => "1"], [3, () => String(dice.between(2, 3))], [0.5, () => this.step.text]);
    const places = [...scope.places];
    this.isOrdinary &&= step !== this.step.text;
    const pointing = (): string => {
      places.push(`*p${i}`, `*p${i}`, `*p${i}`);
      return `T *p${i} = x + ${first}; for (${type} ${i} = ${first}; p${i} < x + ${end}; p${i}++, ${i}++)`;
    };
    const head = dice.choose(
      [12, () => `for (${type} ${i} = ${first}; ${i} < ${end}; ${i} += ${step})`],
      [2, () => `for (int ${i} = ${first}; ${i} <= ${end} - 1; ${i} += ${step})`],
      [from.high <= to.low ? 2 : 0, () => `for (${type} ${i} = ${first}; ${i} != ${end}; ${i}++)`],
      [3, () => `for (int ${i} = ${end} - 1; ${i} >= ${first}; ${i} -= ${step})`],
      [1, () => `for (${type} ${i} = ${end}; ${i}-- > ${first};)`],
      [isNatural, pointing],
    );
    const runs = scope.runs * (counter.high - counter.low + 1);
    return [
      `${head} {`,
      ...indented(this.body({ ...scope, counters: [...scope.counters, counter], places, runs })),
      "}",
    ];
  }
}

function indented(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

export function randomAffineKernel(seed: number): AffineKernel {
  const dice = new Dice(seed, "dependences");
  const type = dice.pick(["unsigned", "unsigned", "unsigned", "float", "double", "unsigned char", "unsigned long"]);
  const sizing = dice.pick(["constant", "dynamic", "loaded"]);
  const writer = new Writer(dice, type === "float" || type === "double", sizing === "loaded" ? "given." : "");
  const [n, m] = writer.sizes.map(({ low }) => low);
  const room = sizing === "dynamic" ? dice.between(0, 4) : 0;
  const arrays = [`A[${SIDE}][${SIDE}]`, `B[${SIDE}][${SIDE}]`, "V[n][m]", `x[${LENGTH}]`, `y[${LENGTH}]`]
    .concat(["F", "G", "W"].map((name) => `${name}[${FLAT}]`))
    .map((array) => `T ${array}`);
  const text = [
    "#include <stddef.h>",
    `typedef ${type} T;`,
    writer.globals,
    `#pragma fabric n=${n + room} m=${m + room}`,
    `T kernel(int n, int m, const int table[${LENGTH}], const T C[${LENGTH}],`,
    `         ${arrays.join(", ")}) {`,
    ...indented(["T s = C[0], *walk = W;", ...writer.nests(), "return s;"]),
    "}\n",
  ].join("\n");
  const dynamic = new Map(sizing === "dynamic" ? Object.entries({ n, m }) : []);
  return { text, dynamic, isOrdinary: writer.isOrdinary };
}
