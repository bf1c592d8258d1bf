import { Dice } from "./dice.ts";
import { Expressions } from "./expressions.ts";
import {
  addAggregate,
  BOOL,
  FLOATS,
  type Helper,
  INT,
  INTEGERS,
  inside,
  LENGTH,
  type NumberType,
  type Parameter,
  type Scope,
  type Shape,
  type Variable,
  WINDOW,
} from "./scope.ts";
import { braced, NUMBERS, Statements } from "./statements.ts";

export interface ProgramOptions {
  /** Keeps to counted loops and mostly affine subscripts, which the systolic mapper can take. */
  regular: boolean;
}

const CHECKSUM = INTEGERS.find(({ name }) => name === "unsigned long") ?? INT;
/** Of the arrays in and of structs. */
const SHORT = 2;

function definition(head: string, lines: string[]): string {
  return `${head} ${braced(lines)}`;
}

function declarator(parameter: Parameter, name: string): string {
  const type = "type" in parameter ? parameter.type : parameter.shape;
  return `${type.name} ${parameter.kind === "pointer" || parameter.kind === "reference" ? "*" : ""}${name}`;
}

/** Writes one translation unit: types, globals, helpers and the kernel. */
class ProgramWriter {
  private readonly seed: number;
  private readonly options: ProgramOptions;
  private readonly dice: Dice;
  private readonly constants: Expressions;
  private readonly lines = ["#include <math.h>", "#include <string.h>"];
  private readonly shapes: Shape[] = [];
  private readonly helpers: Helper[] = [];
  /** Few types, so that pointers and arrays often have the same one. */
  private readonly palette: NumberType[];
  private readonly globals: Scope = {
    variables: [],
    aggregates: [],
    counters: [],
    arrays: [],
    labels: [],
    canBreak: false,
    canContinue: false,
    trips: 1,
  };
  private names = 0;

  constructor(seed: number, options: ProgramOptions) {
    this.seed = seed;
    this.options = options;
    this.dice = new Dice(seed, "program");
    this.constants = new Expressions(this.dice, [], true);
    this.palette = [this.dice.pick(INTEGERS), ...this.dice.several(1, 3, () => this.dice.pick(NUMBERS))];
  }

  /** Names at file scope end in the seed, so that gcc can build many programs as one. */
  private fresh(prefix: string): string {
    return `${prefix}${this.names++}_${this.seed}`;
  }

  private structure(): Shape {
    const { dice } = this;
    const members: Variable[] = [];
    const fields = dice.several(2, 4, (index): [string, Shape["initialiser"]] => {
      const [path, type] = [`m${index}`, dice.pick(NUMBERS)];
      const inner = dice.chance(15) && this.shapes.at(-1);
      if (inner) {
        members.push(...inner.members.map((member) => ({ ...member, path: `${path}.${member.path}` })));
        return [`${inner.name} ${path};`, inner.initialiser];
      }
      if (dice.chance(15)) {
        members.push({ path: `${path}[#]`, type, length: SHORT });
        return [`${type.name} ${path}[${SHORT}];`, (value) => `{${value(type)}}`];
      }
      // gcc computes with a wider bit-field in that field's own width, which C leaves open.
      const isPacked = !type.floating && type.bytes <= 4 && dice.chance(55);
      members.push({ path, type, isPacked });
      const width = isPacked ? ` : ${type === BOOL ? 1 : dice.between(1, 8 * type.bytes)}` : "";
      return [`${type.name} ${path}${width};`, (value) => value(type)];
    });
    const name = `struct ${this.fresh("S")}`;
    this.lines.push(`${name} { ${fields.map(([field]) => field).join(" ")} };`);
    return { name, members, initialiser: (value) => `{${fields.map(([, write]) => write(value)).join(", ")}}` };
  }

  /** Only of integers, since the bits of a NaN are not specified. */
  private union(): Shape {
    const [one, pair] = [this.dice.pick(INTEGERS), this.dice.pick(INTEGERS.filter(({ bytes }) => bytes <= 4))];
    const name = `union ${this.fresh("U")}`;
    this.lines.push(`${name} { ${CHECKSUM.name} all; ${one.name} one; ${pair.name} pair[${SHORT}]; };`);
    const members = [
      { path: "all", type: CHECKSUM },
      { path: "one", type: one },
      { path: "pair[#]", type: pair, length: SHORT },
    ];
    return {
      name,
      members: members.map((member) => ({ ...member, isPacked: true })),
      initialiser: (value) => `{${value(CHECKSUM)}}`,
    };
  }

  private global(): void {
    const { dice, globals } = this;
    const [name, type] = [this.fresh("g"), dice.pick(this.palette)];
    const constant = (of = type): string => this.constants.constant(of);
    const storage = dice.pick(["", "static "]);
    if (this.shapes.length > 0 && dice.chance(40)) {
      const shape = dice.pick(this.shapes);
      const length = dice.chance(40) ? SHORT : undefined;
      const value = (): string => shape.initialiser(constant);
      addAggregate(globals, { path: length ? `${name}[#]` : name, shape, length });
      this.lines.push(
        `${storage}${shape.name} ${name}${length ? `[${length}] = {${value()}, ${value()}}` : ` = ${value()}`};`,
      );
    } else if (dice.chance(50)) {
      const array = { path: `${name}[#]`, type, length: LENGTH, readOnly: dice.chance(35) };
      globals.variables.push(array);
      globals.arrays.push(array);
      const values = dice.several(5, LENGTH, () => constant()).join(", ");
      this.lines.push(`${storage}${array.readOnly ? "const " : ""}${type.name} ${name}[${LENGTH}] = {${values}};`);
    } else {
      globals.variables.push({ path: name, type });
      this.lines.push(`${storage}${type.name} ${name}${dice.chance(80) ? ` = ${constant()}` : ""};`);
    }
  }

  private locals(writer: Statements, scope: Scope, most: number): string[] {
    const { dice, shapes } = this;
    return dice.several(1, most, () =>
      dice.choose(
        [4, () => writer.declareNumber(scope)],
        [1, () => writer.declareArray(scope)],
        [shapes.length > 0, () => writer.declareAggregate(scope, dice.pick(shapes))],
      ),
    );
  }

  /** Returns about how many statements a call runs. */
  private defineHelper({ name, parameters, result, pure, recursive }: Helper): number {
    const { dice } = this;
    const scope = inside(this.globals, { arrays: [...this.globals.arrays] });
    const declarators = parameters.map((parameter, index) => {
      const path = `x${index}`;
      if ("shape" in parameter)
        addAggregate(scope, { path: parameter.kind === "value" ? path : `(*${path})`, shape: parameter.shape });
      else if (parameter.kind === "number") scope.variables.push({ path, type: parameter.type });
      else {
        const window = { path: `${path}[#]`, type: parameter.type, length: WINDOW };
        scope.variables.push(window, window);
        scope.arrays.push(window);
      }
      return declarator(parameter, path);
    });
    if (pure) {
      scope.variables = scope.variables.map((variable) => ({ ...variable, readOnly: true }));
      scope.arrays = scope.arrays.map((array) => ({ ...array, readOnly: true }));
    }
    const writer = Object.assign(new Statements(dice, this.helpers, this.options.regular), { result, pure });
    const statements = (): string[] => dice.several(recursive ? 0 : 1, 2, () => writer.statement(scope, 1));
    const lines = [...this.locals(writer, scope, 1), ...statements()];
    const descents = recursive ? dice.between(1, 2) : 0;
    if (recursive) lines.push(`if (depth <= 0) ${writer.returned(scope)}`);
    for (let step = 1; step <= descents; step++) {
      const passed = parameters.map((parameter, index) =>
        writer.canPass(scope, parameter) ? writer.argument(scope, parameter) : `x${index}`,
      );
      lines.push(writer.keep(scope, result, `${name}(${[`depth - ${step}`, ...passed].join(", ")})`), ...statements());
    }
    const head = `static ${result.name} ${name}(${[...(recursive ? ["int depth"] : []), ...declarators].join(", ")})`;
    this.lines.push(definition(head, [...lines, writer.returned(scope)]));
    return (writer.cost + 3) * (1 + 3 * descents);
  }

  private helper(): void {
    const { dice, shapes, palette } = this;
    const parameter = (): Parameter =>
      dice.choose<Parameter>(
        [3, () => ({ kind: "number", type: dice.pick(NUMBERS) })],
        [3, () => ({ kind: "pointer", type: dice.pick(palette) })],
        [
          shapes.length > 0 && 2,
          () => ({ kind: dice.pick(["value", "reference"] as const), shape: dice.pick(shapes) }),
        ],
      );
    const helper: Helper = {
      name: this.fresh("f"),
      parameters: dice.several(1, 3, parameter),
      result: shapes.length > 0 && dice.chance(25) ? dice.pick(shapes) : dice.pick(NUMBERS),
      pure: dice.chance(45),
      recursive: dice.chance(40),
      cost: 0,
    };
    helper.cost = this.defineHelper(helper);
    if (!helper.recursive && dice.chance(25)) {
      const [twin, table] = [this.fresh("f"), this.fresh("table")];
      helper.cost += this.defineHelper({ ...helper, name: twin });
      helper.twins = { names: [helper.name, twin], table };
      const types = helper.parameters.map((each) => declarator(each, "").trim()).join(", ");
      this.lines.push(`static ${helper.result.name} (*const ${table}[2])(${types}) = {${helper.name}, ${twin}};`);
    }
    this.helpers.push(helper);
  }

  /** Whatever is not an output of its own is folded into the result. */
  private checksum({ variables }: Scope): string[] {
    const hidden = variables.filter(({ path, readOnly }) => !readOnly && /^[vas]|^g.*\./.test(path));
    const sums = hidden.map(({ path, type, length = 1 }) => {
      const place = path.replaceAll("#", () => `${this.dice.below(length)}`);
      return type.floating ? `real[${this.dice.below(LENGTH)}] = ${place};` : `sum = sum * 31 + ${place};`;
    });
    return [`${CHECKSUM.name} sum = 0;`, ...sums, "return sum;"];
  }

  private kernel(): void {
    const { dice, options } = this;
    const scope = inside(this.globals, { arrays: [...this.globals.arrays] });
    const scalars = dice.several(1, 3, (index) => {
      const [path, type] = [`n${index}`, dice.pick([...INTEGERS, ...FLOATS])];
      scope.variables.push({ path, type });
      const value = type.floating ? dice.between(-40, 40) / 8 : dice.between(type.low === "0" ? 0 : -20, 100);
      this.lines.push(`#pragma fabric ${path}=${value}`);
      return `${type.name} ${path}`;
    });
    const arrays = dice.several(2, 4, (index) => {
      const [type, axes] = [this.palette[index % this.palette.length], dice.chance(25) ? 2 : 1];
      const readOnly = index > 0 && dice.chance(options.regular ? 45 : 20);
      const array = { path: "ABCD"[index] + "[#]".repeat(axes), type, length: LENGTH, readOnly };
      scope.variables.push(array, array);
      scope.arrays.push(array);
      return `${readOnly ? "const " : ""}${type.name} ${array.path.replaceAll("#", `${LENGTH}`)}`;
    });
    const writer = Object.assign(new Statements(dice, this.helpers, options.regular), { result: CHECKSUM });
    const lines = [
      ...this.locals(writer, scope, 3),
      ...(options.regular
        ? dice.several(1, 3, () => writer.loop(scope, dice.between(0, 2)))
        : dice.several(2, 5, () => writer.statement(scope, dice.between(1, 3)))),
    ];
    const parameters = [...scalars, ...arrays, `double real[${LENGTH}]`].join(", ");
    this.lines.push(
      definition(`${CHECKSUM.name} kernel_${this.seed}(${parameters})`, [...lines, ...this.checksum(scope)]),
    );
  }

  write(): string {
    const { dice } = this;
    const most = this.options.regular ? 1 : 2;
    dice.several(0, most, () => this.shapes.push(dice.chance(30) ? this.union() : this.structure()));
    dice.several(0, 2 * most, () => this.global());
    dice.several(0, most, () => this.helper());
    this.kernel();
    return `${this.lines.join("\n")}\n`;
  }
}

/** A kernel named `kernel_SEED` that is free of undefined behaviour under the flags of tools/native/gcc.ts. */
export function randomProgram(seed: number, options: ProgramOptions): string {
  return new ProgramWriter(seed, options).write();
}
