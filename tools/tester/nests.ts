import { Dice } from "./dice.ts";

/** Random affine loop nests, which the systolic mapper should take. */

const SIDE = 16;

/** Subscripts that are data, for the pipelined mapping; or Givens rotations, for their units. */
export type Extra = "lookups" | "rotations";

class NestWriter {
  private readonly random: Dice;
  private readonly type: string;
  private readonly floating: boolean;
  private readonly extra: Extra | undefined;
  private temporaries = 0;

  constructor(seed: number, extra?: Extra) {
    this.extra = extra;
    this.random = new Dice(seed, "nest");
    const integers = extra === "rotations" ? [] : ["int", "long", "short"];
    this.type = this.random.pick(["float", "float", "double", ...integers]);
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
    if (this.extra === "lookups" && random.chance(20)) {
      const index = (): string => `${this.element(counters, ["z"])} ${random.pick(["& 15", "% 11", "/ 7"])}`;
      return random.pick([`x[${index()}]`, `A[${index()}][${this.subscript(counters)}]`, `z[${index()}]`]);
    }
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
    // A branch on data rules lookups out.
    const sides = this.random.chance(this.extra === "lookups" ? 95 : 50)
      ? [0, 1].map(() => this.subscript(counters))
      : [0, 1].map(() => this.value(counters, scalars, 0));
    return sides.join(this.random.pick([" < ", " == ", " >= "]));
  }

  private rotation(counters: string[], scalars: string[]): string {
    const { random, type } = this;
    const [a, b] = [0, 1].map(() => this.value(counters, scalars, 0));
    const [x, y] = [0, 1].map(() => this.element(counters, ["B", "C", "T", "y"]));
    const [r, c, s] = [..."rcs"].map((name) => `${name}${this.temporaries++}`);
    const quotient = (top: string, fallback: number): string =>
      random.chance(70) ? `${r} == 0 ? ${fallback} : ${top} / ${r}` : `${top} / ${r}`;
    scalars.push(r, c, s);
    const second = random.pick([`${c} * v - ${s} * u`, `-${s} * u + ${c} * v`, `${s} * u - ${c} * v`]);
    return [
      `${type} ${r} = ${type === "float" ? "sqrtf" : "sqrt"}(${a} * ${a} + ${b} * ${b});`,
      `${type} ${c} = ${quotient(a, 1)}, ${s} = ${quotient(b, 0)};`,
      `{ ${type} u = ${x}, v = ${y}; ${x} = ${c} * u + ${s} * v; ${y} = ${second}; }`,
    ].join("\n");
  }

  private statement(counters: string[], scalars: string[]): string {
    const { random } = this;
    if (this.extra === "rotations" && random.chance(40)) return this.rotation(counters, scalars);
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
      "#include <math.h>",
      "#pragma fabric alpha=3",
      `${type} ${name}(${type} alpha, const ${type} A${square}, ${type} B${square}, ${type} C${square},`,
      `  const ${type} x[${SIDE}], ${type} y[${SIDE}], const int z[${SIDE}]) {`,
      `${type} sum = 1, T${square};`,
      `for (int i = 0; i < ${SIDE}; i++) for (int j = 0; j < ${SIDE}; j++) T[i][j] = ${random.pick(["0", "B[j][i]", "-A[i][j]"])};`,
      ...nests,
      "return sum;",
      "}",
    ].join("\n");
  }
}

export function randomNests(seed: number, extra?: Extra): string {
  return new NestWriter(seed, extra).kernel(`kernel_${seed}`);
}
