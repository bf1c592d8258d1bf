import { Dice } from "./dice.ts";

/** Random loops whose bounds, exits and subscripts depend on data, for each thing that lanes do. */

/** The most iterations of an outer loop, of an inner one, and places that a cursor can fill. */
const [OUTER, INNER, ROOM] = [96, 12, 4096];

interface Scope {
  /** Counters, each below `OUTER`, and other values. The first counter is the outermost loop's. */
  counters: string[];
  values: string[];
  /** It may do what ties one outer iteration to another. */
  isFree: boolean;
  depth: number;
}

class IrregularWriter {
  private readonly dice: Dice;
  private readonly declarations: string[] = [];
  private readonly results: string[] = [];
  private names = 0;
  private hasCursor = false;

  constructor(seed: number) {
    this.dice = new Dice(seed, "irregular");
  }

  kernel(name: string): string {
    const { dice } = this;
    const loops = dice.several(1, dice.pick([1, 1, 2]), () =>
      dice.choose([6, () => this.outer(false)], [3, () => this.outer(true)], [2, () => this.search()]),
    );
    const bins = dice.pick(["unsigned", "unsigned", "unsigned char", "unsigned short", "unsigned long"]);
    return [
      `#pragma fabric a=random(1000) b=random(${dice.pick([2, 7, 1000])}) key=random(${dice.pick([1, 3, 200])}) m=${dice.pick([0, 1, 7, OUTER])}`,
      `unsigned long ${name}(int m, const unsigned a[256], const unsigned b[256], const unsigned char key[256], const float f[256],`,
      `  const unsigned short table[16], unsigned out[256], unsigned rows[${OUTER}][${INNER}], unsigned columns[${INNER}][${OUTER}],`,
      `  ${bins} bins[32], unsigned list[${ROOM}], ${bins} shared[16], unsigned long cell[2]) {`,
      // No one array is known to be behind it.
      `const unsigned *either = a[1] % 4 ? b : ${dice.pick(["a", "a", "out"])};`,
      ...this.declarations,
      ...loops,
      `return ${["0ul", ...this.results].reduce((sum, each) => `(${sum}) * 31 + (unsigned long)(${each})`)};`,
      "}",
    ].join("\n");
  }

  private variable(type: string, start: string | number, result = (name: string): string => name): string {
    const name = `v${this.names++}`;
    this.declarations.push(`${type} ${name} = ${start};`);
    this.results.push(result(name));
    return name;
  }

  private index(scope: Scope): string {
    const { dice } = this;
    const counter = dice.pick(scope.counters);
    return dice.choose(
      [5, () => `${counter} + ${dice.below(4)}`],
      [1, () => `${counter} + ${dice.pick(scope.counters)}`],
      [1, () => `200 - ${counter}`],
      [2, () => `key[${counter}]`],
      [2, () => `${this.value(scope, 0)} & ${dice.pick([15, 255])}`],
    );
  }

  private value(scope: Scope, depth: number): string {
    const { dice } = this;
    const inner = (): string => this.value(scope, depth - 1);
    if (depth <= 0)
      return dice.choose(
        [4, () => `${dice.pick(["a", "b", "key"])}[${this.index(scope)}]`],
        [2 * Math.min(2, scope.values.length), () => dice.pick(scope.values)],
        [1, () => `(unsigned)${dice.pick(scope.counters)}`],
        [0.6, () => `either[${this.index(scope)}]`],
        [0.5, () => `table[key[${dice.pick(scope.counters)}] & 15]`],
        [
          1.5 * Number(scope.isFree),
          () => `(unsigned)${dice.pick([`shared[${this.index(scope)} & 15]`, `out[${this.index(scope)}]`])}`,
        ],
      );
    return dice.choose(
      [4, () => `((unsigned)${inner()} ${dice.pick(["+", "-", "^", "*"])} ${inner()})`],
      [1, () => `(${inner()} >> ${dice.between(1, 3)})`],
      [1, () => `(${this.condition(scope)} ? ${inner()} : ${inner()})`],
      [0.5, () => `((unsigned)${inner()} ${dice.pick(["/", "%"])} (1 + key[${this.index(scope)}]))`],
    );
  }

  private condition(scope: Scope): string {
    const { dice } = this;
    const simple = (): string =>
      dice.choose(
        [3, () => `${this.value(scope, 0)} % ${dice.pick([2, 4, 8])} ${dice.pick(["==", "!="])} 1`],
        [2, () => `${this.value(scope, 0)} < ${this.value(scope, 0)}`],
        [1, () => `f[${this.index(scope)}] > 0.25f`],
        [1, () => `key[${this.index(scope)}]`],
      );
    return dice.chance(20) ? `(${simple()} ${dice.pick(["&&", "||"])} ${simple()})` : simple();
  }

  private extremum(scope: Scope): string {
    const { dice } = this;
    const isReal = dice.chance(30);
    const best = isReal
      ? this.variable("float", 0.25, (name) => `(int)(1000 * ${name})`)
      : this.variable("unsigned", dice.pick([0, 1, 500, 2000]));
    const position = dice.chance(60) ? `${this.variable("int", -1)} = ${dice.pick(scope.counters)};` : "";
    const candidate = isReal ? `float c = f[${this.index(scope)}]` : `unsigned c = ${this.value(scope, dice.below(2))}`;
    return `{ ${candidate}; if (c ${dice.pick(["<", "<=", ">", ">="])} ${best}) { ${best} = c; ${position} } }`;
  }

  private append(scope: Scope): string {
    const { dice } = this;
    const value = this.value(scope, dice.below(2));
    this.hasCursor = true;
    if (dice.chance(25)) return `*${this.variable("unsigned *", "list", (name) => `${name} - list`)}++ = ${value};`;
    const at = this.variable(dice.pick(["int", "int", "unsigned", "short", "unsigned long"]), dice.below(3));
    return dice.pick([
      `list[${at}++] = ${value};`,
      `list[++${at}] = ${value};`,
      `{ list[${at}] = ${value}; list[${at} + 1] = 7; ${at} += ${dice.between(1, 2)}; }`,
      `{ list[${at}] = ${value}; ${at} += ${this.condition(scope)} ? 1 : 0; }`,
      `{ ${at}++; out[${scope.counters[0]}] = ${at}; }`,
    ]);
  }

  private statement(scope: Scope): string {
    const { dice } = this;
    const { counters, values, isFree, depth } = scope;
    const value = (): string => this.value(scope, dice.pick([0, 1, 1, 2]));
    const within = (): string =>
      depth > 0 && dice.chance(70) ? counters[counters.length - 1] : `${this.value(scope, 0)} % ${INNER}`;
    const type = dice.pick(["unsigned", "unsigned", "unsigned long", "unsigned char", "unsigned short"]);
    const text = dice.choose(
      [3, () => `${dice.pick(values)} ${dice.pick(["+=", "^=", "="])} ${value()};`],
      [2, () => `out[${counters[0]}] ${dice.pick(["=", "+="])} ${value()};`],
      // Whether it stays in its row depends on the data.
      [
        1.5,
        () =>
          `list[${counters[0]} * 8 + ${dice.pick(["b", "key"])}[${this.index(scope)}]] ${dice.pick(["=", "=", "+="])} ${value()};`,
      ],
      [
        2,
        () =>
          `${dice.pick([`rows[${counters[0]}][${within()}]`, `columns[${within()}][${counters[0]}]`])} ${dice.pick(["=", "+="])} ${value()};`,
      ],
      [1, () => `${dice.pick(values)} += rows[${counters[0]}][${within()}];`],
      [2, () => `${this.variable(type, dice.below(9))} ${dice.pick(["+=", "+=", "-=", "^=", "|=", "&="])} ${value()};`],
      [0.5, () => `cell[${dice.below(2)}] += ${value()};`],
      [0.5, () => `${this.variable("unsigned", 5)} = ${value()};`],
      [1.5, () => this.extremum(scope)],
      [1.5, () => `bins[${this.value(scope, 0)} & 31]${dice.pick(["++", "++", ` += ${value()}`, ` |= ${value()}`])};`],
      [1.5 * Number(!this.hasCursor && depth < 2), () => this.append(scope)],
      [
        3 * Number(isFree),
        () =>
          `${dice.pick([`shared[${this.index(scope)} & 15]`, `out[${this.index(scope)}]`])} ${dice.pick(["=", "+="])} ${value()};`,
      ],
      [
        depth > 0 || isFree ? 1.5 : 0,
        () =>
          `if (${this.condition(scope)} && ${this.condition(scope)}) ${dice.pick(["break", "break", ...(isFree ? ["return 3"] : [])])};`,
      ],
      [0.7, () => `if (${this.condition(scope)}) continue;`],
      [
        0.7,
        () =>
          `{ unsigned own[4] = {${value()}}; own[key[${counters[0]}] & 3] += ${value()}; ${dice.pick(values)} ^= own[${this.value(scope, 0)} & 3]; }`,
      ],
      [[6, 1, 0][depth], () => this.inner(scope)],
    );
    if (!dice.chance(30)) return text;
    return `if (${this.condition(scope)}) { ${text} }${dice.chance(30) ? ` else { ${this.statement(scope)} }` : ""}`;
  }

  private body(scope: Scope): string {
    return this.dice.several(1, this.dice.pick([1, 2, 3]), () => this.statement(scope)).join("\n");
  }

  private inner(around: Scope): string {
    const { dice } = this;
    const k = `k${this.names++}`;
    const type = dice.pick(["int", "int", "unsigned", "short", "long"]);
    const body = (): string => this.body({ ...around, counters: [...around.counters, k], depth: around.depth + 1 });
    const length = (): string => `(${type})(${this.value(around, 0)} % ${INNER})`;
    const x = dice.pick(around.values);
    return dice.choose(
      [3, () => `for (${type} ${k} = 0, ${k}n = ${length()}; ${k} < ${k}n; ${k}++) {\n${body()}\n}`],
      [2, () => `for (${type} ${k} = 0; ${k} < ${dice.between(2, INNER)}; ${k}++) {\n${body()}\n}`],
      [
        2,
        () => `for (${type} ${k} = 0; ${k} < ${INNER} && ${x} % 8 != 1; ${k}++, ${x} = ${x} * 5 + 3) {\n${body()}\n}`,
      ],
      [1, () => `{ int ${k} = ${length()}; while (${k}-- > 0) {\n${body()}\n} ${x} += ${k}; }`],
      [1, () => `{ ${type} ${k} = 0; do {\n${body()}\n} while (++${k} < ${INNER} && ${this.condition(around)}); }`],
    );
  }

  private head(i: string, isFree: boolean): string {
    const { dice } = this;
    const count = dice.pick([dice.between(1, OUTER), OUTER, OUTER, "m", `(int)(a[0] % ${OUTER})`]);
    const type = dice.pick(["int", "int", "unsigned", "short", "long", "unsigned long"]);
    const kept = (): string => this.variable("int", 0);
    return dice.choose(
      [6, () => `for (${type} ${i} = 0; ${i} ${dice.pick(["<", "<", "!="])} ${count}; ${i}++) {`],
      [1, () => `for (${type} ${i} = ${dice.below(5)}; ${i} < ${count}; ${i} += ${dice.between(2, 3)}) {`],
      [1, () => `for (int ${i} = ${count} - 1; ${i} >= 0; ${i}--) {`],
      [
        1,
        () =>
          `for (const unsigned *${i}p = a; ${i}p ${dice.pick(["<", "!="])} a + ${count}; ${i}p++) { int ${i} = ${i}p - a;`,
      ],
      [1, () => `for (int ${i} = 0; ; ${i}++) { if (${i} >= ${count}) break;`],
      [1, () => ((at) => `for (; ${at} < ${count}; ${at}++) { int ${i} = ${at};`)(kept())],
      [2 * Number(isFree), () => `for (int ${i} = 0; ${i} < ${OUTER}; ${i} += 1 + key[${i}] % 3) {`],
    );
  }

  private outer(isFree: boolean): string {
    const { dice } = this;
    const [i, x] = [`i${this.names++}`, `x${this.names++}`];
    const scope: Scope = { counters: [i], values: [], isFree, depth: 0 };
    const head = this.head(i, isFree);
    const first = this.value(scope, dice.below(2));
    const body = this.body({ ...scope, values: isFree && dice.chance(60) ? [x, this.variable("unsigned", 1)] : [x] });
    return `${head}\nunsigned ${x} = ${first};\n${body}\n${dice.chance(50) ? `out[${i}] ^= ${x};\n` : ""}}`;
  }

  /** The last kind would read past its array if it went on. */
  private search(): string {
    const { dice } = this;
    const [i, found] = [`i${this.names++}`, this.variable("int", -1)];
    const scope: Scope = { counters: [i], values: [], isFree: false, depth: 0 };
    const test = `${this.value(scope, 1)} % ${dice.pick([8, 64, 512])} == 1`;
    return dice.pick([
      `${this.head(i, false)} if (${test}) { ${found} = ${i}; break; } }`,
      `${this.head(i, false)} int k = 0; while (k < 4 && b[${i} + k] == key[k]) k++; if (k == ${dice.between(1, 4)}) { ${found} = ${i}; break; } }`,
      `for (${found} = ${dice.below(200)}; a[${found}] != a[${dice.pick([255, 254, 230])}]; ) ${found}++;`,
    ]);
  }
}

export function randomIrregular(seed: number): string {
  return new IrregularWriter(seed).kernel(`kernel_${seed}`);
}
