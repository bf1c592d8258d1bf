import { Dice } from "./dice.ts";

/** Random affine loop nests, which the systolic mapper should take. */

const SIDE = 16;

class NestWriter {
  private readonly random: Dice;
  private readonly type: string;
  private readonly floating: boolean;
  private temporaries = 0;

  constructor(seed: number) {
    this.random = new Dice(seed, "nest");
    this.type = this.random.pick(["float", "float", "double", "int", "long", "short"]);
    this.floating = /float|double/.test(this.type);
  }

  /** Counters stay from 0 to 5, so these stay inside the arrays. */
  private subscript(counters: string[]): string {
    const { random } = this;
    const [a, b] = [random.pick(counters), random.pick(counters)];
    const unusual = [
      `${a} + 1`,
      `${a} + 2`,
      `${a} + ${b}`,
      `7 - ${a}`,
      `${a} - ${b} + 5`,
      `2 * ${a}`,
      `${random.below(4)}`,
    ];
    return this.random.chance(65) ? a : random.pick(unusual);
  }

  private element(counters: string[], arrays: string[]): string {
    const array = this.random.pick(arrays);
    const subscripts = /[A-Z]/.test(array) ? 2 : 1;
    return array + Array.from({ length: subscripts }, () => `[${this.subscript(counters)}]`).join("");
  }

  private value(counters: string[], scalars: string[], depth: number): string {
    const { random } = this;
    const inner = (): string => this.value(counters, scalars, depth - 1);
    if (depth === 0 || this.random.chance(15)) {
      if (this.random.chance(20)) return random.pick([...scalars, "alpha", "2", random.pick(counters)]);
      return this.element(counters, ["A", "A", "B", "C", "T", "x", "y"]);
    }
    const forms = [
      () => `(${inner()} + ${inner()})`,
      () => `(${inner()} - ${inner()} * ${inner()})`,
      () => `(${inner()} * ${inner()})`,
      () => `(-(${inner()}))`,
      () => (this.floating ? `(${inner()} / (3 + ${this.element(counters, ["A"])}))` : `(${inner()} ^ ${inner()})`),
      () => `(${this.condition(counters, scalars)} ? ${inner()} : ${inner()})`,
    ];
    return random.pick(forms)();
  }

  private condition(counters: string[], scalars: string[]): string {
    const sides = this.random.chance(50)
      ? [0, 1].map(() => this.subscript(counters))
      : [0, 1].map(() => this.value(counters, scalars, 0));
    return sides.join(this.random.pick([" < ", " == ", " >= "]));
  }

  private statement(counters: string[], scalars: string[]): string {
    const { random } = this;
    const value = this.value(counters, scalars, random.below(3));
    if (this.random.chance(15)) {
      scalars.push(`t${this.temporaries++}`);
      return `${this.type} ${scalars.at(-1)} = ${value};`;
    }
    const target = this.random.chance(15) ? random.pick(scalars) : this.element(counters, ["B", "B", "C", "T", "y"]);
    const assignment = `${target} ${random.pick(["=", "+=", "+=", "-="])} ${value};`;
    return this.random.chance(15) ? `if (${this.condition(counters, scalars)}) ${assignment}` : assignment;
  }

  private loop(outer: string[], visible: string[], depth: number): string {
    const { random } = this;
    const counter = "ijk"[outer.length];
    const [counters, scalars] = [[...outer, counter], [...visible]];
    const other = outer.length > 0 && this.random.chance(35) && random.pick(outer);
    const size = 1 + random.below(6);
    const [low, high] = !other
      ? [0, size]
      : random.pick<(string | number)[]>([
          [`${other} + 1`, 6],
          [0, other],
          [other, size],
        ]);
    const head = this.random.chance(15)
      ? `for (int ${counter} = ${high} - 1; ${counter} >= ${low}; ${counter}--)`
      : `for (int ${counter} = ${low}; ${counter} < ${high}; ${counter} += ${this.random.chance(10) ? 2 : 1})`;
    const statements = (most: number): string[] =>
      Array.from({ length: random.below(most + 1) }, () => this.statement(counters, scalars));
    const inner = (): string =>
      `${this.random.chance(8) ? `if (${this.condition(counters, scalars)}) ` : ""}${this.loop(counters, scalars, depth - 1)}`;
    const body =
      depth === 1
        ? [this.statement(counters, scalars), ...statements(1)]
        : [...statements(1), inner(), ...(this.random.chance(15) ? [inner()] : []), ...statements(1)];
    return `${head} {\n${body.join("\n")}\n}`;
  }

  kernel(name: string): string {
    const { type, random } = this;
    const square = `[${SIDE}][${SIDE}]`;
    const nests = Array.from({ length: 1 + random.below(3) }, () => this.loop([], ["sum"], 1 + random.below(3)));
    return [
      "#pragma fabric alpha=3",
      `${type} ${name}(${type} alpha, const ${type} A${square}, ${type} B${square}, ${type} C${square},`,
      `  const ${type} x[${SIDE}], ${type} y[${SIDE}]) {`,
      `${type} sum = 1, T${square};`,
      `for (int i = 0; i < ${SIDE}; i++) for (int j = 0; j < ${SIDE}; j++) T[i][j] = ${random.pick(["0", "B[j][i]", "-A[i][j]"])};`,
      ...nests,
      "return sum;",
      "}",
    ].join("\n");
  }
}

export function randomNests(seed: number): string {
  return new NestWriter(seed).kernel(`kernel_${seed}`);
}
