import { Dice } from "./dice.ts";

/** Random nests whose sizes and pointers the compiler may not know, and that are large enough to fold into tiles. */

export interface Sized {
  text: string;
  /** The largest values of the parameters `n` and `m`. */
  arg: [string, string][];
  /** Those that are not compiled in, and further values to run the image at. */
  dynamic: string[];
  reruns: [string, string][][];
}

/** The largest size, and the deepest nest at that size. */
const SCALES = [
  [5, 3],
  [9, 3],
  [13, 3],
  [14, 2],
  [23, 2],
  [36, 2],
  [70, 1],
  [210, 1],
];

class SizeWriter {
  private readonly random: Dice;
  private readonly seed: number;
  private readonly type: string;
  private readonly floating: boolean;
  /** Every size and counter is from 0 to this. */
  private readonly most: number;
  private readonly depth: number;
  private readonly sizes: string[];
  /** Names for flat arrays. They may overlap. */
  private readonly pointers: string[];
  private readonly pitch: string;
  private readonly scalars = ["sum", "last"];
  private names = 0;

  constructor(seed: number) {
    const random = new Dice(seed, "sizes");
    this.random = random;
    this.seed = seed;
    this.type = random.pick(["float", "float", "double", "int", "unsigned", "long", "short", "unsigned char"]);
    this.floating = /float|double/.test(this.type);
    [this.most, this.depth] = random.pick(SCALES);
    const holder = random.pick(["local.", `shared_${seed}.`]);
    this.sizes = random.choose(
      [5, () => ["n", "m"]],
      [1, () => ["rows", "cols"]],
      [1, () => ["n", "lengths[1]"]],
      [2, () => [`${holder}rows`, `${holder}cols`]],
    );
    this.pointers = random.choose(
      [3, () => ["u", "v"]],
      [1, () => ["p", "q"]],
      [1, () => [`${holder}p`, `${holder}q`]],
    );
    this.pitch = random.pick([this.sizes[1], this.sizes[1], `(${this.sizes[0]} + 1)`, String(this.most + 1)]);
  }

  private subscript(counters: string[], usual: string): string {
    const { random } = this;
    const [a, b] = [random.pick(counters), random.pick(counters)];
    return random.choose(
      [24, () => usual],
      [4, () => a],
      [6, () => `${usual} + ${random.between(1, 3)}`],
      [1, () => `${a} + ${b}`],
      [1, () => `${this.most} - ${a}`],
      [1, () => `${random.pick(this.sizes)} + ${this.most} - ${a}`],
      [1, () => `2 * ${a} + ${random.below(2)}`],
      [1, () => `${a} + ${random.pick(this.sizes)}`],
      [1, () => random.pick([...this.sizes, "0", "2"])],
    );
  }

  private element(counters: string[], isRead: boolean): string {
    const { random } = this;
    const [first, second = first] = random.chance(50)
      ? counters.slice(-2)
      : [random.pick(counters), random.pick(counters)];
    const [row, column] = [this.subscript(counters, first), this.subscript(counters, second)];
    const isPlane = this.depth > 1 && counters.length > 1;
    return random.choose(
      [isPlane ? 6 : 0, () => `${random.pick(isRead ? ["A", "A", "B", "T"] : ["B", "B", "T"])}[${row}][${column}]`],
      [isPlane ? 2 : 0, () => `${random.pick(this.pointers)}[${first} * ${this.pitch} + ${second}]`],
      [2, () => `${random.pick(this.pointers)}[${column}]`],
      [2, () => `${random.pick(isRead ? ["x", "x", "y", "w"] : ["y", "w"])}[${column}]`],
    );
  }

  private value(counters: string[], depth: number): string {
    const { random } = this;
    const inner = (): string => this.value(counters, depth - 1);
    if (depth === 0) {
      return random.choose(
        [30, () => this.element(counters, true)],
        [4, () => random.pick([...this.scalars, "alpha", "3"])],
        [1, () => this.subscript(counters, random.pick(counters))],
        [1, () => `${random.pick(["x", "w", "bytes"])}[z[${random.pick(counters)}] & 7]`],
      );
    }
    return random.choose(
      [4, () => `(${inner()} ${random.pick(["+", "-"])} ${inner()})`],
      [3, () => `(${inner()} * ${inner()})`],
      [1, () => (this.floating ? `(${inner()} / (3 + x[${random.pick(counters)}]))` : `(${inner()} ^ ${inner()})`)],
      [1, () => `(${this.condition(counters)} ? ${inner()} : -(${inner()}))`],
    );
  }

  private condition(counters: string[]): string {
    const { random } = this;
    const sides = random.chance(65)
      ? [random.pick(counters), random.pick([...counters, ...this.sizes, "0", "2"])]
      : [0, 1].map(() => this.value(counters, 0));
    return sides.map((side) => `(${side})`).join(random.pick([" < ", " == ", " >= ", " != "]));
  }

  private statement(counters: string[]): string {
    const { random, type } = this;
    const value = this.value(counters, random.pick([0, 1, 1, 2]));
    const target = this.element(counters, false);
    const [a, b] = [counters[0], counters[counters.length - 1]];
    const vector = random.pick([...this.pointers, "y"]);
    const text = random.choose(
      [5, () => `${target} = ${value};`],
      [6, () => `${target} ${random.pick(["+=", "-="])} ${value};`],
      [2, () => `sum ${random.pick(this.floating ? ["+=", "-="] : ["+=", "-=", "^=", "|=", "*="])} ${value};`],
      [1, () => `last = ${value};`],
      [1, () => `{ ${type} old = last; last = ${value}; ${target} = old; }`],
      [1, () => `${vector}[${b} + ${random.below(3)}] = ${vector}[${b} + ${random.below(3)}] + ${value};`],
      // These sums are exact in any order.
      [1, () => `exact += z[${this.subscript(counters, b)}] & 255;`],
      [1, () => `count += ${this.condition(counters)};`],
      [this.depth > 1, () => `{ ${type} old = B[${a}][${b}]; B[${a}][${b}] = B[${b}][${a}]; B[${b}][${a}] = old; }`],
    );
    return random.chance(12) ? `if (${this.condition(counters)}) ${text}` : text;
  }

  private head(counter: string, outer: string[]): string {
    const { random } = this;
    const size = random.pick(this.sizes);
    const other = random.pick(outer.length > 0 ? outer : this.sizes);
    const [low, high] = random.choose(
      [8, () => ["0", size]],
      [2, () => ["1", `${size} - 1`]],
      [2, () => ["0", String(random.between(1, random.chance(50) ? 4 : this.most))]],
      [
        outer.length > 0 ? 6 : 0.5,
        () =>
          random.pick([
            [other, size],
            [`${other} + 1`, size],
            ["0", other],
          ]),
      ],
      [0.5, () => ["0", `(${other} < ${size} ? ${other} : ${size})`]],
      [0.5, () => [`${size} / 2`, size]],
    );
    if (random.chance(8)) {
      // The same iterations, counted from far away.
      const [type, far] = [random.pick(["int", "long"]), `far_${counter}`];
      const from =
        random.pick(["-1000", "-2000000000", "1073741820", "2000000000"]) + random.pick(["", " + (z[4] & 7)"]);
      return `for (${type} ${far} = ${from} + ${low}; ${far} < ${from} + ${high}; ${far}++) { int ${counter} = ${far} - (${from});`;
    }
    return random.chance(12)
      ? `for (int ${counter} = ${high} - 1; ${counter} >= ${low}; ${counter}--) {`
      : `for (int ${counter} = ${low}; ${counter} < ${high}; ${counter} += ${random.chance(8) ? 2 : 1}) {`;
  }

  private loop(outer: string[], depth: number): string {
    const { random } = this;
    const counters = [...outer, "ijk"[outer.length]];
    const around = (): string[] => (random.chance(25) ? [this.statement(counters)] : []);
    const body =
      depth === 1
        ? [this.statement(counters), ...around()]
        : [
            ...around(),
            ...random.several(1, random.chance(20) ? 2 : 1, () => this.loop(counters, depth - 1)),
            ...around(),
          ];
    // A way out that is never taken keeps a loop generic.
    const exit = depth > 1 && random.chance(20) ? [`if (z[${counters.at(-1)}] == -77777) break;`] : [];
    return `${this.head(counters[outer.length], outer)}\n${[...exit, ...body].join("\n")}\n}`;
  }

  /** A nest, or code between nests whose values later nests use. */
  private step(): string {
    const { random, most } = this;
    const size = (value: string): string => {
      const name = `size${this.names++}`;
      this.sizes.push(name);
      return `int ${name} = ${value};`;
    };
    const counted = (): string => {
      const [end, bound] = [`end${this.names++}`, random.pick(this.sizes)];
      const body = this.statement(["i"]);
      const loop = random.pick([
        `for (; ${end} < ${bound}; ${end}++) { int i = ${end}; ${body} }`,
        `for (int i = 0; i < ${bound}; i++) { ${end} += z[i] & 1; ${body} }`,
        `for (int i = 1; i < ${most}; i++) { ${end} = (z[i] & 3) + 1; ${body} }`,
      ]);
      return `int ${end} = 0;\n${loop}\n${size(end)}`;
    };
    return random.choose(
      [14, () => this.loop([], random.chance(70) ? this.depth : random.between(1, this.depth))],
      [1, () => size(`(count & 255) % ${most + 1}`)],
      [
        1,
        () =>
          size(
            random.pick([`${most} - ${random.pick(this.sizes)}`, `(${this.sizes.join(" + ")}) / ${this.sizes.length}`]),
          ),
      ],
      [3, counted],
      [1, () => size(`(z[${random.below(8)}] & 3) + 1`)],
      [1, () => this.statement([random.pick(this.sizes)])],
    );
  }

  sized(): Sized {
    const { random, type, most, seed } = this;
    const side = 2 * most + 8;
    const square = this.depth > 1 ? `[${side}][${side}]` : "[1][1]";
    const flat = this.depth > 1 ? (most + 2) ** 2 + side : side;
    const uses = (name: string): boolean => [...this.sizes, ...this.pointers].some((each) => each.startsWith(name));
    const sizeFrom = (at: number | string): string => `(z[${at}] & 255) % ${most + 1}`;
    const pointer = (at: number): string =>
      random.pick(["u", "v", `u + (z[${at}] & 3)`, `(z[${at}] & 1 ? u : v)`, `(z[${at}] & 1 ? u + 2 : v)`]);
    // Stores that may not happen keep the fields in memory.
    const filled = (name: string): string =>
      `${name}.rows = ${name}.cols = 1; ${name}.p = u; ${name}.q = v;\n` +
      `if (z[6] != -77777) { ${name}.rows = rows; ${name}.cols = cols; ${name}.p = p; ${name}.q = q; }`;
    const text = [
      "#pragma fabric alpha=3",
      `struct view_${seed} { int rows, cols; ${type} *p, *q; };`,
      ...(uses("shared") ? [`static struct view_${seed} shared_${seed};`] : []),
      `double kernel_${seed}(int n, int m, ${type} alpha, const ${type} A${square}, ${type} B${square}, const ${type} x[${side}],`,
      `  ${type} y[${side}], ${type} u[${flat + 4}], ${type} v[${flat + 4}], const int z[${side}], const signed char bytes[8], ${type} out[2]) {`,
      `${type} sum = 1, last = x[1], T${square}, w[${side}], *p = ${pointer(2)}, *q = ${pointer(3)};`,
      `int rows = ${sizeFrom(0)}, cols = ${sizeFrom(1)}, count = 0, lengths[2];`,
      "double exact = 0;",
      ...(uses("lengths") ? [`for (int i = 0; i < 2; i++) lengths[i] = ${sizeFrom("i")};`] : []),
      ...(uses("local") ? [`struct view_${seed} local;`, filled("local")] : []),
      ...(uses("shared") ? [filled(`shared_${seed}`)] : []),
    ];
    const steps = [...random.several(0, 3, () => this.step()), this.loop([], this.depth)].join("\n");
    if (steps.includes("w[")) text.push(`for (int i = 0; i < ${side}; i++) w[i] = y[i];`);
    if (steps.includes("T["))
      text.push(
        `for (int i = 0; i < ${side}; i++) for (int j = 0; j < ${side}; j++) T[i][j] = ${random.pick(["1", "A[j][i]"])};`,
      );
    text.push(steps, "out[0] = sum; out[1] = last;", "return exact + count;", "}");

    const largest = ["n", "m"].map((name): [string, number] => [name, random.between(most >> 1, most)]);
    const dynamic = uses("n") ? random.pick([[], [], ["n"], ["n", "m"], ["n", "m"]]) : [];
    const at = (choose: (value: number) => number): [string, string][] =>
      largest.map(([name, value]) => [name, String(dynamic.includes(name) ? choose(value) : value)]);
    const reruns = [
      () => random.below(2),
      (value: number) => random.pick([0, 1, 2, value]),
      (value: number) => random.between(1, value),
    ];
    return {
      text: text.join("\n"),
      arg: at((value) => value),
      dynamic,
      reruns: dynamic.length > 0 ? reruns.map(at) : [],
    };
  }
}

export function randomSized(seed: number): Sized {
  return new SizeWriter(seed).sized();
}
