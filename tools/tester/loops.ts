import { Dice } from "./dice.ts";

/** Random long loops, for each thing that the pipelined mapping does. */

/** Each counter stays below its bound, and each subscript inside the arrays. */
const BOUNDS: Record<string, number> = { t: 40, i: 48, j: 12, k: 4 };
const LENGTH = 200;

class LoopWriter {
  private readonly random: Dice;
  private readonly type: string;
  private readonly floating: boolean;
  /** A branch on data rules lookups out. */
  private readonly looksUp: boolean;
  private readonly scalars = ["p", "q", "sum"];

  constructor(seed: number) {
    this.random = new Dice(seed, "loops");
    this.type = this.random.pick(["float", "float", "double", "double", "unsigned", "unsigned long", "unsigned char"]);
    this.floating = /float|double/.test(this.type);
    this.looksUp = this.random.chance(20);
  }

  private subscript(counters: string[]): string {
    const { random } = this;
    const [a, b] = [counters[counters.length - 1], random.pick(counters)];
    if (random.chance(55)) return `${a} + ${16 + random.below(4)}`;
    return random.pick([
      `${a} + ${random.below(32)}`,
      `${b} + 16`,
      `${a} + ${b}`,
      `2 * ${a} + ${random.below(3)}`,
      `${BOUNDS[a] + 16} - ${a}`,
      `${a} - ${b} + 60`,
      `3 * ${b} + ${a}`,
      `(${a} + ${b}) % ${random.between(2, 20)}`,
      `${a} / ${random.between(2, 9)}`,
      `(${a} & 7) + (${a} >> 3)`,
      `${a} * ${b} % 50`,
      `(${a} < 5 ? 5 : ${a})`,
      `${random.between(10, 30)}`,
    ]);
  }

  private element(counters: string[], arrays: string[]): string {
    const array = this.random.pick(arrays);
    const row = this.random.pick([...counters.filter((counter) => BOUNDS[counter] <= BOUNDS.j), "3"]);
    return `${array}${/[A-Z]/.test(array) ? `[${row}]` : ""}[${this.subscript(counters)}]`;
  }

  private value(counters: string[], depth: number): string {
    const { random } = this;
    const inner = (): string => this.value(counters, depth - 1);
    if (this.looksUp && random.chance(15))
      return `${random.pick(["x", "table"])}[${this.element(counters, ["z"])} & 31]`;
    if (depth === 0) {
      if (random.chance(20))
        return random.pick([...this.scalars, "alpha", "3", `(${this.type})${random.pick(counters)}`]);
      return this.element(counters, ["x", "x", "A", "u", "v", "B"]);
    }
    return random.pick([
      () => `(${inner()} + ${inner()})`,
      () => `(${inner()} - ${inner()})`,
      () => `(${inner()} + ${this.element(counters, ["x", "A"])} * ${inner()})`,
      () => (this.floating ? `(${inner()} / (3 + ${this.element(counters, ["x"])}))` : `(${inner()} ^ ${inner()})`),
      () => `(${this.condition(counters)} ? ${inner()} : ${inner()})`,
    ])();
  }

  private condition(counters: string[]): string {
    const { random } = this;
    const relation = random.pick(["<", "==", ">=", "!="]);
    if (this.looksUp || random.chance(40)) return `${this.subscript(counters)} ${relation} ${random.between(0, 40)}`;
    return `${this.value(counters, 0)} ${relation} ${this.value(counters, 0)}`;
  }

  private statement(counters: string[]): string {
    const { random } = this;
    const value = this.value(counters, random.pick([0, 1, 1, 2, 2, 3]));
    const target = (): string => this.element(counters, ["u", "v", "B"]);
    const [a, b] = [target(), target()];
    const last = counters[counters.length - 1];
    const text = random.pick([
      `${a} = ${value};`,
      `${a} = ${value};`,
      `${a} += ${value};`,
      `${random.pick(["u", "v"])}[${last}] += ${value};`,
      `sum += ${value};`,
      `{ q = p; p = ${value}; }`,
      `{ ${this.type} w = ${a}; ${a} = ${b}; ${b} = w; }`,
      `{ ${this.type} w = ${value}; ${a} = w; ${b} = w + p; }`,
    ]);
    return random.chance(15) ? `if (${this.condition(counters)}) ${text}` : text;
  }

  private head(counter: string, outer: string[]): string {
    const { random } = this;
    const bound = BOUNDS[counter];
    const smaller = outer.filter((other) => BOUNDS[other] <= bound);
    const high = smaller.length > 0 && random.chance(25) ? random.pick(smaller) : random.between(1, bound);
    const type = random.pick(["int", "int", "int", "long", "unsigned", "unsigned long"]);
    if (random.chance(15)) return `for (int ${counter} = ${high}; ${counter}-- > 0; )`;
    const step = random.pick([1, 1, 1, 1, 2, 3]);
    return `for (${type} ${counter} = 0; ${counter} ${step === 1 && random.chance(15) ? "!=" : "<"} ${high}; ${counter} += ${step})`;
  }

  private loop(shape: string, outer: string[]): string {
    const { random } = this;
    const counters = [...outer, shape[0]];
    // Nests that are the same in each step of time are launched again, and not spelled out.
    const visible = shape[0] === "t" && random.chance(70) ? [] : counters;
    const statements = (count: number): string[] => Array.from({ length: count }, () => this.statement(counters));
    const inner = (): string => this.loop(shape.slice(1), visible);
    const around = (): string[] => statements(Number(random.chance(25)));
    const body =
      shape.length === 1
        ? statements(random.pick([1, 1, 1, 2, 3]))
        : [...around(), inner(), ...(random.chance(25) ? [inner()] : []), ...around()];
    return `${this.head(shape[0], outer)} {\n${body.join("\n")}\n}`;
  }

  kernel(name: string): string {
    const { type, random } = this;
    const [vector, matrix] = [`[${LENGTH}]`, `[${BOUNDS.j}][${LENGTH}]`];
    const shapes = ["i", "i", "i", "ji", "ji", "ij", "ik", "ki", "jki", "jik", "ti", "tji"];
    return [
      "#pragma fabric alpha=3",
      `${type} ${name}(${type} alpha, const ${type} x${vector}, const ${type} A${matrix}, ${type} u${vector}, ${type} v${vector},`,
      `  ${type} B${matrix}, const int z${vector}, const ${type} table[32]) {`,
      `${type} p = 1, q = x[0], sum = 0;`,
      ...Array.from({ length: random.pick([1, 1, 2, 3]) }, () => this.loop(random.pick(shapes), [])),
      `return ${random.pick(["sum", "sum + p", "sum - q"])};`,
      "}",
    ].join("\n");
  }
}

export function randomLoops(seed: number): string {
  return new LoopWriter(seed).kernel(`kernel_${seed}`);
}
