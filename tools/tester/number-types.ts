import { Dice } from "./dice.ts";

/** Kernels on halves and complex numbers, and on structs that attributes and pragmas lay out. */

const COMPLEX = ["float _Complex", "double _Complex"];
const FIELD_TYPES = ["char", "unsigned char", "short", "unsigned short", "int", "unsigned", "long"];
const BITS: Record<string, number> = { char: 8, short: 16, int: 32, unsigned: 32, long: 64 };
/** How far a subscript may lie beyond its counter. */
const REACH = 3;

interface Operand {
  name: string;
  type: string;
}

class TypesWriter {
  private readonly seed: number;
  private readonly dice: Dice;
  /** The two halves have no common type, so a program has one of them. */
  private readonly half: string;
  private readonly arrays: Operand[];
  private readonly length: number;

  constructor(seed: number) {
    const dice = new Dice(seed, "types");
    this.seed = seed;
    this.dice = dice;
    this.half = dice.pick(["_Float16", "_Float16", "__bf16"]);
    const usual = dice.pick([this.half, this.half, ...COMPLEX]);
    const others = [this.half, "float", "double", ...COMPLEX];
    this.arrays = [..."ABCD"].map((name) => ({ name, type: dice.chance(80) ? usual : dice.pick(others) }));
    this.length = dice.pick([8, 12, 16, 17, 24, 31]);
  }

  private element({ name }: Operand, index: string): string {
    const { dice } = this;
    return `${name}[${dice.choose([10, () => index], [3, () => `${index} + ${dice.between(1, REACH)}`], [1, () => `${dice.below(4)}`])}]`;
  }

  private real(index: string, depth: number): string {
    const value = this.value(index, depth, true);
    return `(${this.dice.pick(["__real__", "__real__", "__imag__"])} ${value})`;
  }

  /** Any number. `mayBeComplex` is false where it is compared by order. */
  private value(index: string, depth: number, mayBeComplex: boolean): string {
    const { dice, half } = this;
    const arrays = this.arrays.filter(({ type }) => mayBeComplex || !COMPLEX.includes(type));
    const mixes = mayBeComplex && this.arrays.some(({ type }) => COMPLEX.includes(type));
    const inner = (): string => this.value(index, depth - 1, mayBeComplex);
    const ordered = (): string =>
      dice.chance(80) ? this.value(index, depth - 2, false) : `(float)${this.value(index, 0, true)}`;
    const deep = depth > 0 ? 1 : 0;
    return dice.choose(
      [arrays.length > 0 && 5, () => this.element(dice.pick(arrays), index)],
      [1, () => dice.pick(["h", "h", "2", "0", `(${half})0.3`, `(${half})(-1e-6)`, "0.7f", `(${index} - 3)`])],
      // gcc folds the products and quotients of complex constants exactly, so this one is data.
      [mixes && 0.5, () => "CMPLXF(h, 1 - h)"],
      [8 * deep, () => `(${inner()} ${dice.pick(["+", "-", "*", "*", "/"])} ${inner()})`],
      [2 * deep, () => `(${inner()} ${dice.pick(["+", "-"])} ${inner()} * ${inner()})`],
      [deep, () => `(-${inner()})`],
      [deep, () => `(${ordered()} ${dice.pick(["<", "<=", ">", "==", "!="])} ${ordered()} ? ${inner()} : ${inner()})`],
      [0.5 * deep, () => `((${dice.pick([half, "float", "double", ...(mixes ? COMPLEX : [])])})${inner()})`],
      [mixes && deep, () => `${dice.pick(["conjf", "conj", "crealf", "cimag"])}(${inner()})`],
      [mixes && 0.5 * deep, () => `(${inner()} == ${inner()} ? h : ${this.real(index, depth - 1)})`],
    );
  }

  private statement(index: string): string {
    const { dice } = this;
    const target = dice.pick(this.arrays.slice(0, 2));
    const place = dice.chance(85) ? `${target.name}[${index}]` : this.element(target, index);
    const value = (): string => this.value(index, dice.between(0, 3), true);
    return dice.choose(
      [8, () => `${place} ${dice.pick(["=", "=", "=", "+=", "-=", "*=", "/="])} ${value()};`],
      [1, () => `if (${this.value(index, 0, false)} > 0) ${place} = ${value()}; else ${place} = ${value()};`],
      [0.5, () => `if (${this.value(index, 1, true)}) ${place}${dice.pick(["++", "--"])};`],
      [1, () => `sum += ${value()};`],
    );
  }

  private loop(): string {
    const { dice } = this;
    const body = (index: string): string =>
      `{ ${dice.several(1, dice.pick([1, 1, 3]), () => this.statement(index)).join(" ")} }`;
    const end = this.length - REACH;
    const columns = dice.between(2, end >> 1);
    const counter = dice.pick(["int", "int", "long", "unsigned"]);
    return dice.choose(
      [5, () => `for (${counter} i = ${dice.below(3)}; i < ${end - dice.below(2)}; i++) ${body("i")}`],
      [1, () => `for (int i = 0; i < (count & 31) % ${end}; i++) ${body("i")}`],
      [
        2,
        () =>
          `for (int r = 0; r < ${Math.floor(end / columns)}; r++) for (int i = 0; i < ${columns}; i++) ${body(`r * ${columns} + i`)}`,
      ],
    );
  }

  /** A struct, and statements that show its size, and its bytes after each member has been set. */
  private record(): [definition: string, uses: string[]] {
    const { dice, seed } = this;
    const attribute = (): string =>
      dice.choose(
        [6, () => ""],
        [1, () => " __attribute__((packed))"],
        [1, () => ` __attribute__((aligned(${1 << dice.below(6)})))`],
      );
    const fields = dice.several(2, 6, (index) => {
      const type = dice.pick(FIELD_TYPES);
      const most = Math.min(56, BITS[type.replace(/^unsigned /, "")]);
      const gap = dice.chance(10) ? `${type} : ${dice.pick([0, 3])}; ` : "";
      return `${gap}${type} m${index}${dice.chance(50) ? ` : ${dice.between(1, most)}` : ""}${attribute()};`;
    });
    const name = `${dice.chance(85) ? "struct" : "union"} R_${seed}`;
    const definition = `${name} { ${fields.join(" ")} }${dice.chance(25) ? " __attribute__((packed))" : attribute()};`;
    const uses = [
      `static union { ${name} r; unsigned char bytes[sizeof(${name})]; } u;`,
      ...fields.map((_, index) => `u.r.m${index} = count * ${dice.word()}L;`),
      `check = sizeof u.r * 100 + _Alignof(${name});`,
      ...fields.map((_, index) => `check = check * 31 + (long)u.r.m${index};`),
      "for (int i = 0; i < sizeof u.r; i++) check = check * 3 + u.bytes[i];",
    ];
    return [
      dice.chance(35) ? `#pragma pack(push, ${1 << dice.below(4)})\n${definition}\n#pragma pack(pop)` : definition,
      uses,
    ];
  }

  write(): string {
    const { dice, arrays, half, length, seed } = this;
    const [record, uses] = dice.chance(30) ? this.record() : ["", []];
    const parameters = arrays.map(({ name, type }, index) => `${index > 1 ? "const " : ""}${type} ${name}[${length}]`);
    const { type } = arrays[0];
    const lines = [
      "unsigned long check = 0;",
      `${type} sum = 0;`,
      ...dice.several(1, 3, () => this.loop()),
      "total[0] = sum;",
      ...uses,
      "return check;",
    ];
    return [
      "#include <complex.h>",
      record,
      `#pragma fabric h=${dice.between(-40, 40) / 8}`,
      `unsigned long kernel_${seed}(${half} h, const int counts[1], ${parameters.join(", ")}, ${type} total[1]) {`,
      ...["int count = counts[0];", ...lines].map((line) => `  ${line}`),
      "}\n",
    ].join("\n");
  }
}

/** A kernel named `kernel_SEED`. */
export function randomTypedKernel(seed: number): string {
  return new TypesWriter(seed).write();
}
