import type { Affine, Variable } from "../affine/affine.ts";
import type { Builder } from "../ir/builder.ts";
import { constant, type Instruction, newInstruction, type Value } from "../ir/ir.ts";
import type { Region } from "../loops/describe.ts";

/** The ordinary instructions that compute a region's symbols, check its guard, and count its tiles. */
export class Control {
  /** The variable of the IR that holds each counter of tiles. */
  readonly waves = new Map<Variable, number>();
  private readonly b: Builder;
  private readonly region: Region;
  private readonly early = new Map<Value, Value>();

  /** It computes, where the builder stands, the symbols that the nest itself would have. */
  constructor(b: Builder, region: Region) {
    this.b = b;
    this.region = region;
    for (const recipe of region.symbols.recipes.values()) if (recipe.kind !== "quotient") this.valueOf(recipe);
  }

  /** Undefined if nothing need be checked. */
  guard(): Value | undefined {
    const { b } = this;
    const any = (clause: readonly Affine[]): Value =>
      clause.map((each) => this.holds(each)).reduce((x, y) => b.op("or.i32", x, y));
    let checks = this.region.symbols.guard.clauses.map(any);
    // As a tree, so that its depth is small.
    while (checks.length > 1)
      checks = checks.flatMap((each, at, all) =>
        at % 2 === 1 ? [] : all[at + 1] ? b.op("and.i32", each, all[at + 1]) : each,
      );
    return checks[0];
  }

  /** Whether a sum is at least zero. It is taken in 64 bits unless it is known to fit in 32. */
  holds(sum: Affine, isSmall = false): Value {
    const { b } = this;
    const { known, wide } = this.region.symbols.guard;
    const linear = sum.minus(sum.constant);
    const fits = (value: number): boolean => Math.abs(value) < 2 ** 31;
    const isPlain = sum.variables.every((each) => !each.definition && !wide.has(each)) && fits(sum.constant);
    const isSingle = sum.variables.length === 1 && Math.abs(sum.coefficients[0]) === 1;
    const type = isSmall || (isPlain && (isSingle || known.range(linear).every(fits))) ? "i32" : "i64";
    return sum.coefficients.every((each) => each < 0)
      ? b.op(`le.${type}`, this.sum(linear.times(-1), type), constant(type, sum.constant))
      : b.op(`le.${type}`, constant(type, -sum.constant), this.sum(linear, type));
  }

  sum({ variables, coefficients, constant: offset }: Affine, type: "i32" | "i64"): Value {
    const { b } = this;
    const terms = variables.map((variable, at) => b.opWith("mul", this.variable(variable, type), coefficients[at]));
    return [...terms, constant(type, offset)].reduce((x, y) => b.op(`add.${type}`, x, y));
  }

  variable(variable: Variable, type: "i32" | "i64"): Value {
    const { b } = this;
    const { quotient, factors, definition } = variable;
    const as = (value: Value): Value => (value.type === type ? value : b.op(`to_${type}.${value.type}`, value));
    if (quotient) {
      const { dividend, divisor } = quotient;
      const own = dividend.variables.every((each) => this.waves.has(each)) ? "i32" : "i64";
      const shift = Math.log2(divisor);
      return as(
        Number.isInteger(shift)
          ? b.opWith("shr", this.sum(dividend, own), shift)
          : this.floor(this.sum(dividend, own), constant(own, divisor)),
      );
    }
    if (definition)
      return factors.map((factor) => this.variable(factor, type)).reduce((x, y) => b.op(`mul.${type}`, x, y));
    const wave = this.waves.get(variable);
    if (wave !== undefined) return as(b.get(wave));
    const recipe = this.region.symbols.recipes.get(variable);
    if (!recipe) throw new Error(`'${variable.name}' is no symbol`);
    if (recipe.kind !== "quotient") return as(this.valueOf(recipe));
    // The guard that checks the divisor needs the quotient too.
    const divisor = this.sum(recipe.divisor, "i64");
    const safe = b.op("select.i64", this.holds(recipe.divisor.minus(1)), divisor, constant("i64", 1));
    return as(this.floor(this.sum(recipe.dividend, "i64"), safe));
  }

  private floor(dividend: Value, divisor: Value): Value {
    const { b } = this;
    const { type } = dividend;
    const lowered = b.op(`sub.${type}`, b.opWith("add", dividend, 1), divisor);
    return b.op(
      `div.${type}`,
      b.op(`select.${type}`, b.op(`lt.${type}`, dividend, constant(type, 0)), lowered, dividend),
      divisor,
    );
  }

  private valueOf(given: Value): Value {
    const { outline, tree } = this.region;
    if (!tree.homeOf(given)) return outline.outerOf(given);
    let value = this.early.get(given);
    if (!value) {
      const own = given as Instruction;
      value = newInstruction(
        own,
        own.type,
        own.operands.map((operand) => this.valueOf(operand)),
        own.place,
        own.name,
      );
      this.b.block.instructions.push(value as Instruction);
      this.early.set(given, value);
    }
    return value;
  }
}
