import { BUDGET, Expressions, nameOf } from "./expressions.ts";
import {
  addAggregate,
  BOOL,
  FLOATS,
  INT,
  INTEGERS,
  inside,
  LENGTH,
  type NumberType,
  type Scope,
  type Shape,
  type Variable,
  WINDOW,
} from "./scope.ts";

export const NUMBERS = [...INTEGERS, ...FLOATS, ...FLOATS, BOOL];

export function braced(lines: string[]): string {
  return `{\n${lines.join("\n").replace(/^/gm, "  ")}\n}`;
}

/** Writes the body of one function. Every loop is bounded, and no two effects of a statement are unsequenced. */
export class Statements extends Expressions {
  /** What the function returns, and whether it must leave everything outside itself alone. */
  result: NumberType | Shape = INT;
  pure = false;
  private names = 0;

  private fresh(prefix: string): string {
    return `${prefix}${this.names++}`;
  }

  private target(scope: Scope, wanted: (variable: Variable) => boolean = () => true): Variable | undefined {
    const candidates = scope.variables.filter((variable) => !variable.readOnly && wanted(variable));
    return candidates.length > 0 ? this.variable(candidates) : undefined;
  }

  declareNumber(scope: Scope, type = this.dice.pick(NUMBERS), value?: string): string {
    const name = this.fresh("v");
    const kept = value === undefined && !this.pure && this.dice.chance(6);
    const text = `${type.name} ${name} = ${value ?? (kept ? this.constant(type) : this.value(scope, type, 2))};`;
    scope.variables.push({ path: name, type });
    return kept ? `static ${text}` : text;
  }

  declareArray(scope: Scope): string {
    const [name, type] = [this.fresh("a"), this.dice.pick(NUMBERS)];
    const values = this.dice.several(1, 4, () => this.value(scope, type, 0));
    if (this.dice.chance(30)) values.push(`[${this.dice.between(4, LENGTH - 1)}] = ${this.constant(type)}`);
    const array = { path: `${name}[#]`, type, length: LENGTH };
    scope.variables.push(array);
    scope.arrays.push(array);
    return `${type.name} ${name}[${LENGTH}] = {${values.join(", ")}};`;
  }

  /** It ends with its block, so it is no target for the function's pointers. */
  private declareVariableArray(scope: Scope): string {
    const [name, i, type] = [this.fresh("a"), this.fresh("i"), this.dice.pick(NUMBERS)];
    const length = `${WINDOW} + (${this.subscript(scope, LENGTH, 1)})`;
    const value = this.value({ ...scope, counters: [...scope.counters, i] }, type, 1);
    this.cost += WINDOW * scope.trips;
    scope.variables.push({ path: `${name}[#]`, type, length: WINDOW });
    return `${type.name} ${name}[${length}];\nfor (int ${i} = 0; ${i} < ${WINDOW}; ${i}++) ${name}[${i}] = ${value};`;
  }

  declareAggregate(scope: Scope, shape: Shape, value?: string): string {
    const name = this.fresh("s");
    const text = `${shape.name} ${name} = ${value ?? shape.initialiser((type) => this.value(scope, type, 0))};`;
    addAggregate(scope, { path: name, shape });
    return text;
  }

  private declarePointer(scope: Scope): string {
    const { dice } = this;
    const name = this.fresh("p");
    const single = dice.chance(30) && this.target(scope, ({ isPacked }) => !isPacked);
    if (single) {
      const other = this.target(scope, ({ type, isPacked }) => type === single.type && !isPacked) ?? single;
      const value = `${this.condition(scope, 0)} ? &${this.place(scope, single, 1)} : &${this.place(scope, other, 1)}`;
      scope.variables.push({ path: `(*${name})`, type: single.type });
      return `${single.type.name} *${name} = ${value};`;
    }
    const type = dice.pick(dice.chance(25) ? INTEGERS : [INT, ...scope.arrays.map((array) => array.type)]);
    if (this.targets(scope, type).length === 0) return this.declareNumber(scope);
    if (dice.chance(20)) {
      const pointers = dice.several(WINDOW, WINDOW, () => this.pointer(scope, type, 0));
      scope.variables.push({ path: `${name}[#][#]`, type, length: WINDOW });
      return `${type.name} *${name}[] = {${pointers.join(", ")}};`;
    }
    const text = `${type.name} *${name} = ${this.pointer(scope, type)};`;
    scope.variables.push({ path: `${name}[#]`, type, length: WINDOW, isPointer: true });
    return text;
  }

  /** An expression with one effect. */
  private update(scope: Scope, variable = this.target(scope), place?: string): string {
    const { dice } = this;
    if (!variable) return "0";
    const { type, isPacked } = variable;
    const left = place ?? this.place(scope, variable, 2);
    const value = (): string => this.value(scope, type, dice.between(1, 3));
    const signs = type.floating ? ["+", "+", "-", "*", "/"] : ["+", "+", "-", "*", "^", "^", "|", "&"];
    return dice.choose(
      [5, () => `${left} = ${value()}${isPacked ? " + 1" : ""}`],
      [6, () => `${left} ${dice.pick(signs)}= ${value()}`],
      [1, () => dice.pick([`${left}++`, `${left}--`, `++${left}`, `--${left}`])],
      [!type.floating && 0.5, () => `${left} ${dice.pick(["<<", ">>"])}= ${this.integer(scope, 1)} & 7`],
      [!type.floating && 0.5, () => `${left} ${dice.pick(["/", "%"])}= (${this.integer(scope, 1)} & 15) + 1`],
    );
  }

  /** Effects in the operands that C puts in order. */
  private sequence(scope: Scope): string {
    const update = (): string => `(${this.update(scope)})`;
    const test = (): string => this.condition(scope, 1);
    return this.dice.choose(
      [2, () => `${test()} ${this.dice.pick(["&&", "||"])} ${update()};`],
      [1, () => `${update()} && ${test()} || ${update()};`],
      [1, () => `${test()} ? ${update()} : (${update()}, ${update()});`],
      [2, () => this.declareNumber(scope, this.dice.pick(FLOATS), update())],
    );
  }

  private guardedUpdate(scope: Scope): string {
    const array = this.target(scope, ({ length }) => length !== undefined);
    if (!array) return ";";
    const [test, place] = this.guarded(scope, array);
    if (array.type.floating || this.dice.chance(60)) return `if (${test}) ${this.update(scope, array, place)};`;
    const divisor = this.integer(scope, 1);
    return `if (${this.divides(divisor)}) ${this.place(scope, array, 1)} ${this.dice.pick(["/=", "%="])} ${divisor};`;
  }

  private repoint(scope: Scope): string {
    const pointer = this.target(scope, ({ isPointer, type }) => !!isPointer && this.targets(scope, type).length > 0);
    return pointer ? `${nameOf(pointer)} = ${this.pointer(scope, pointer.type)};` : this.declarePointer(scope);
  }

  private moveBytes(scope: Scope): string {
    const type = this.dice.pick(INTEGERS);
    if (this.targets(scope, type).length === 0) return ";";
    const [to, bytes] = [this.pointer(scope, type), this.dice.between(1, WINDOW) * type.bytes];
    if (this.dice.chance(40)) return `memset(${to}, ${this.integer(scope, 0)}, ${bytes});`;
    return `memmove(${to}, ${this.pointer(scope, type)}, ${bytes});`;
  }

  private copyAggregate(scope: Scope): string {
    const { shape } = this.dice.pick(scope.aggregates);
    const value = (): string => this.aggregateValue(scope, shape);
    const source = this.dice.chance(30) ? `${this.condition(scope, 1)} ? ${value()} : ${value()}` : value();
    if (this.dice.chance(30)) return this.declareAggregate(scope, shape, source);
    return `${this.aggregate(scope, shape)} = ${source};`;
  }

  /** The result goes to a new variable, since the call could change a subscript of any other target. */
  keep(scope: Scope, result: NumberType | Shape, call: string): string {
    return "floating" in result ? this.declareNumber(scope, result, call) : this.declareAggregate(scope, result, call);
  }

  returned(scope: Scope): string {
    const { result } = this;
    return `return ${"floating" in result ? this.value(scope, result, 2) : this.aggregateValue(scope, result)};`;
  }

  private jump(scope: Scope): string {
    const jump = this.dice.choose(
      [scope.canBreak && 3, () => "break;"],
      [scope.canContinue && 3, () => "continue;"],
      [scope.labels.length > 0 && 3, () => `goto ${this.dice.pick(scope.labels)};`],
      [0.5, () => this.returned(scope)],
    );
    return `if (${this.condition(scope, 1)} && (${this.integer(scope, 0)} & 1)) ${jump}`;
  }

  private branch(scope: Scope, depth: number): string {
    const first = `if (${this.condition(scope, 2)}) ${this.block(scope, depth)}`;
    return this.dice.chance(50) ? first : `${first} else ${this.block(scope, depth)}`;
  }

  private cases(scope: Scope, depth: number): string {
    const { dice } = this;
    const labels = ["default:", ...[-1, 0, 1, 2, 3, 4].map((value) => `case ${value}:`)];
    dice.shuffle(labels);
    const arm = (index: number): string =>
      `${labels[index]} ${this.block({ ...scope, canBreak: true }, depth - 1)}${dice.chance(55) ? " break;" : ""}`;
    return `switch (${this.integer(scope, 1)} ${dice.pick(["& 3", "% 5"])}) ${braced(dice.several(2, 4, arm))}`;
  }

  loop(scope: Scope, depth: number): string {
    const { dice, regular } = this;
    const [i, most] = [this.fresh("i"), dice.between(2, scope.trips > 1 ? 4 : LENGTH - 1)];
    const type = dice.chance(70) ? "int" : dice.pick(INTEGERS).name;
    const repeated = { ...scope, trips: scope.trips * most };
    const counted = { ...repeated, counters: [...scope.counters, i], canBreak: true, canContinue: true };
    const body = (): string => this.block(counted, depth);
    const bound = (): string => (dice.chance(65) ? `${most}` : `(${this.subscript(scope, LENGTH, regular ? 0 : 1)})`);
    const test = (): string => (regular || dice.chance(40) ? "" : ` && ${this.condition(scope, 1)}`);
    const walk = (): string => {
      const array = dice.pick(scope.arrays);
      const start = this.row(scope, array);
      const variables = [
        ...scope.variables,
        ...Array<Variable>(3).fill({ ...array, path: `(*${i})`, length: undefined, isPointer: false }),
      ];
      const test = `${i} ${dice.pick(["<", "!="])} ${start} + ${Math.min(most, array.length ?? 1)}`;
      const head = `${array.type.name} *${i} = (${array.type.name} *)${start}; ${test}; ${i}++`;
      return `for (${head}) ${this.block({ ...counted, variables, counters: scope.counters }, depth)}`;
    };
    // It can be entered at two places, so it is no natural loop.
    const tangle = (): string => {
      const [top, middle] = [this.fresh("top"), this.fresh("middle")];
      const part = (): string => this.block({ ...repeated, counters: counted.counters }, depth - 1);
      const entry = dice.chance(60) ? [`if (${this.condition(scope, 1)}) goto ${middle};`] : [];
      return braced([
        `int ${i} = 0;`,
        ...entry,
        `${top}: ${part()}`,
        `${middle}: ${part()}`,
        `if (++${i} < ${most}) goto ${top};`,
      ]);
    };
    return dice.choose(
      [
        6,
        () =>
          `for (${type} ${i} = ${dice.pick([0, 0, 0, 1, ...scope.counters])}; ${i} < ${bound()}; ${dice.chance(85) ? `${i}++` : `${i} += 2`}) ${body()}`,
      ],
      [1, () => `for (int ${i} = ${bound()}; ${i} >= 0; ${i}--) ${body()}`],
      [1.5, () => braced([`${type} ${i} = ${bound()};`, `while (${i}-- > 0${test()}) ${body()}`])],
      [1.5, () => braced([`${type} ${i} = 0;`, `do ${body()} while (++${i} < ${bound()}${test()});`])],
      [scope.arrays.length > 0, walk],
      [!regular, tangle],
    );
  }

  private skippable(scope: Scope, depth: number): string {
    const label = this.fresh("done");
    const inner = inside(scope, { labels: [...scope.labels, label] });
    return `${braced([this.statement(inner, depth), this.jump(inner), this.statement(inner, depth)])}\n${label}:;`;
  }

  statement(scope: Scope, depth: number): string {
    const { dice } = this;
    this.cost += scope.trips;
    const nests = depth > 0 && this.cost < BUDGET;
    const wild = this.regular ? 0.1 : 1;
    const calls = this.callable(scope, ({ pure }) => pure || !this.pure);
    const call = (): string => {
      const helper = dice.pick(calls);
      return this.keep(scope, helper.result, this.call(scope, helper));
    };
    return dice.choose(
      [9, () => `${this.update(scope)};`],
      [1.5, () => this.declareNumber(scope)],
      [1, () => this.sequence(scope)],
      [1, () => this.guardedUpdate(scope)],
      [wild, () => this.declarePointer(scope)],
      [wild / 3, () => this.declareVariableArray(scope)],
      [wild, () => this.repoint(scope)],
      [wild / 4, () => this.moveBytes(scope)],
      [scope.aggregates.length > 0 && !this.pure && wild, () => this.copyAggregate(scope)],
      [calls.length > 0 && 3, call],
      [(scope.canBreak || scope.labels.length > 0 ? 2 : 0.2) * wild, () => this.jump(scope)],
      [nests && 2.5, () => this.branch(scope, depth - 1)],
      [nests && scope.trips < 20 && 4, () => this.loop(scope, depth - 1)],
      [nests && 0.8, () => this.cases(scope, depth - 1)],
      [nests && wild, () => this.skippable(scope, depth - 1)],
    );
  }

  private block(outer: Scope, depth: number): string {
    const scope = inside(outer);
    return braced(this.dice.several(1, depth < 0 ? 1 : 3, () => this.statement(scope, depth)));
  }
}
