import { Random } from "../../compiler/random.ts";

/** Random affine loop nests, and random machines to run them on. */

const SIDE = 16;

class NestWriter {
  constructor(seed) {
    this.random = new Random(seed, "nest");
    this.type = this.random.pick(["float", "float", "double", "int", "long", "short"]);
    this.floating = /float|double/.test(this.type);
    this.temporaries = 0;
  }

  chance(percent) {
    return this.random.below(100) < percent;
  }

  /** Counters stay from 0 to 5, so these stay inside the arrays. */
  subscript(counters) {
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
    return this.chance(65) ? a : random.pick(unusual);
  }

  element(counters, arrays) {
    const array = this.random.pick(arrays);
    const subscripts = /[A-Z]/.test(array) ? 2 : 1;
    return array + Array.from({ length: subscripts }, () => `[${this.subscript(counters)}]`).join("");
  }

  value(counters, scalars, depth) {
    const { random } = this;
    const inner = () => this.value(counters, scalars, depth - 1);
    if (depth === 0 || this.chance(15)) {
      if (this.chance(20)) return random.pick([...scalars, "alpha", "2", random.pick(counters)]);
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

  condition(counters, scalars) {
    const sides = this.chance(50)
      ? [0, 1].map(() => this.subscript(counters))
      : [0, 1].map(() => this.value(counters, scalars, 0));
    return sides.join(this.random.pick([" < ", " == ", " >= "]));
  }

  statement(counters, scalars) {
    const { random } = this;
    const value = this.value(counters, scalars, random.below(3));
    if (this.chance(15)) {
      scalars.push(`t${this.temporaries++}`);
      return `${this.type} ${scalars.at(-1)} = ${value};`;
    }
    const target = this.chance(15) ? random.pick(scalars) : this.element(counters, ["B", "B", "C", "T", "y"]);
    const assignment = `${target} ${random.pick(["=", "+=", "+=", "-="])} ${value};`;
    return this.chance(15) ? `if (${this.condition(counters, scalars)}) ${assignment}` : assignment;
  }

  loop(outer, visible, depth) {
    const { random } = this;
    const counter = "ijk"[outer.length];
    const [counters, scalars] = [[...outer, counter], [...visible]];
    const other = outer.length > 0 && this.chance(35) && random.pick(outer);
    const size = 1 + random.below(6);
    const [low, high] = !other
      ? [0, size]
      : random.pick([
          [`${other} + 1`, 6],
          [0, other],
          [other, size],
        ]);
    const head = this.chance(15)
      ? `for (int ${counter} = ${high} - 1; ${counter} >= ${low}; ${counter}--)`
      : `for (int ${counter} = ${low}; ${counter} < ${high}; ${counter} += ${this.chance(10) ? 2 : 1})`;
    const statements = (most) =>
      Array.from({ length: random.below(most + 1) }, () => this.statement(counters, scalars));
    const inner = () =>
      `${this.chance(8) ? `if (${this.condition(counters, scalars)}) ` : ""}${this.loop(counters, scalars, depth - 1)}`;
    const body =
      depth === 1
        ? [this.statement(counters, scalars), ...statements(1)]
        : [...statements(1), inner(), ...(this.chance(15) ? [inner()] : []), ...statements(1)];
    return `${head} {\n${body.join("\n")}\n}`;
  }

  kernel() {
    const { type, random } = this;
    const square = `[${SIDE}][${SIDE}]`;
    const nests = Array.from({ length: 1 + random.below(3) }, () => this.loop([], ["sum"], 1 + random.below(3)));
    return [
      "#pragma fabric alpha=3",
      `${type} kernel(${type} alpha, const ${type} A${square}, ${type} B${square}, ${type} C${square},`,
      `  const ${type} x[${SIDE}], ${type} y[${SIDE}]) {`,
      `${type} sum = 1, T${square};`,
      `for (int i = 0; i < ${SIDE}; i++) for (int j = 0; j < ${SIDE}; j++) T[i][j] = ${random.pick(["0", "B[j][i]", "-A[i][j]"])};`,
      ...nests,
      "return sum;",
      "}",
    ].join("\n");
  }
}

export function randomNests(seed) {
  return new NestWriter(seed).kernel();
}

export function randomMachine(seed) {
  const random = new Random(seed, "machine");
  const set = {};
  const sometimes = (key, ...values) => {
    if (random.below(4) === 0) set[key] = random.pick(values);
  };
  sometimes("rows", 1, 2, 3, 5);
  sometimes("cols", 2, 3, 4);
  sometimes("ce.slots", 4, 7, 40);
  sometimes("ce.operandDepth", 2, 3);
  sometimes("ce.counterBits", 1, 2);
  sometimes("noc.hopCycles", 1, 5);
  sometimes("noc.fifoDepth", 1);
  sometimes("memory.banks", 1, 3);
  sometimes("memory.latency", 1, 17);
  for (const name of ["modes", "chaining", "scratchpad", "streams", "multiplyAdd"])
    sometimes(`extensions.${name}`, false, true);
  return set;
}
