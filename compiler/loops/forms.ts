import { Affine } from "../affine/affine.ts";
import type { Piece } from "../affine/pieces.ts";
import { equal, Polyhedron } from "../affine/polyhedron.ts";
import type { Computation, Value } from "../ir/ir.ts";

/** An integer value as expressions in counters and symbols. They equal it modulo 2^32, or 2^64 if it has 64 bits. */
export type Form = Piece<Affine>[];

/** Past this many cases a value counts as data. */
export const MAX_CASES = 32;

export type Range = readonly [low: number, high: number];
export const SIGNED: Range = [-(2 ** 31), 2 ** 31 - 1];
const UNSIGNED: Range = [0, 2 ** 31 - 1];

/** What an operation's form is built from. */
export interface Operands {
  form(value: Value): Form | undefined;
  /** A form that equals the value, which lies in this range. Unless `assuming`, that must need no check. */
  within(value: Value, range: Range, assuming: boolean): Form | undefined;
  /** Whether the operation may run there. */
  reaches(domain: Polyhedron): boolean;
  /** Whether it is the start or the step of a narrow counter, which is taken not to wrap. */
  steps(narrowing: Computation): boolean;
}

/** The range of a conversion to a char or a short. */
export function narrowRangeOf(value: Value): Range | undefined {
  if (value.kind !== "operation") return undefined;
  const { name } = value.operation;
  if (name === "sext8.i32") return [-0x80, 0x7f];
  if (name === "sext16.i32") return [-0x8000, 0x7fff];
  const mask = name === "and.i32" ? value.operands[1] : undefined;
  return mask?.kind === "constant" && (mask.value === 0xff || mask.value === 0xffff) ? [0, mask.value] : undefined;
}

export function plain(value: Affine): Form {
  return [{ domain: Polyhedron.ALL, value }];
}

/** The one expression of a form that has no cases. */
export function sole(form: Form | undefined): Affine | undefined {
  return form?.length && form.every(({ value }) => value.equals(form[0].value)) ? form[0].value : undefined;
}

/** The cases in which a condition is not zero, or is zero. */
export function casesOf(condition: Form, holds: boolean): Polyhedron[] {
  return condition.flatMap(({ domain, value }) => {
    if (value.isConstant) return (value.constant !== 0) === holds ? domain : [];
    return holds ? [domain.and([value.minus(1)]), domain.and([value.times(-1).minus(1)])] : domain.and(equal(value, 0));
  });
}

function flag(constraints: Affine[], holds: boolean): Piece<Affine> {
  return { domain: Polyhedron.ALL.and(constraints), value: Affine.of(Number(holds)) };
}

function compared(verb: string, a: Affine, b: Affine): Form {
  const [below, above] = [b.minus(a).minus(1), a.minus(b).minus(1)];
  if (verb.endsWith("lt")) return [flag([below], true), flag([above.plus(1)], false)];
  if (verb.endsWith("le")) return [flag([below.plus(1)], true), flag([above], false)];
  return [flag(equal(a, b), verb === "eq"), flag([below], verb === "ne"), flag([above], verb === "ne")];
}

const BITWISE: Record<string, (a: number, b: number) => number> = {
  and: (a, b) => a & b,
  or: (a, b) => a | b,
  xor: (a, b) => a ^ b,
};

/** Undefined unless the operation is affine, case by case. */
export function formOf(instruction: Computation, of: Operands): Form | undefined {
  const [verb, type] = instruction.operation.name.split(".");
  const [a, b, c] = instruction.operands;
  const by = b?.kind === "constant" ? Number(b.value) : Number.NaN;
  const map = (form: Form | undefined, make: (value: Affine) => Affine): Form | undefined =>
    form?.map(({ domain, value }) => ({ domain, value: make(value) }));
  const cases = (x: Form | undefined, then: (value: Affine) => Form | undefined): Form | undefined => {
    const result: Form = [];
    for (const outer of x ?? []) {
      const inner = then(outer.value);
      if (!inner) return undefined;
      for (const { domain, value } of inner) {
        const both = outer.domain.and(domain);
        if (both === Polyhedron.ALL || of.reaches(both)) result.push({ domain: both, value });
      }
    }
    return x && result.length <= MAX_CASES ? result : undefined;
  };
  const binary = (make: (x: Affine, y: Affine) => Form | undefined, range?: Range): Form | undefined => {
    // Nothing is assumed of one operand until both are known to have forms.
    if (!of.form(a) || !of.form(b)) return undefined;
    const [x, y] = [a, b].map((each) => (range ? of.within(each, range, true) : of.form(each)));
    return cases(x, (left) => cases(y, (right) => make(left, right)));
  };
  const remainder = (value: Affine, divisor: number): Affine => value.plus(value.over(divisor), -divisor);
  if (!/^[iu]/.test(type)) return undefined;
  switch (verb) {
    case "add":
    case "sub":
      return binary((x, y) => plain(x.plus(y, verb === "add" ? 1 : -1)));
    case "mul":
      return binary((x, y) => plain(x.times(y)));
    case "shl":
      return by >= 0 && by < 31 ? map(of.form(a), (x) => x.times(2 ** by)) : undefined;
    case "shr":
    case "ushr":
      return by >= 0 && by < 31
        ? map(of.within(a, verb === "shr" ? SIGNED : UNSIGNED, true), (x) => x.over(2 ** by))
        : undefined;
    case "div":
    case "udiv":
    case "rem":
    case "urem":
      return by > 0 && by < 2 ** 31
        ? map(of.within(a, UNSIGNED, true), (x) => (verb.endsWith("div") ? x.over(by) : remainder(x, by)))
        : undefined;
    case "and":
    case "or":
    case "xor":
      if (verb === "and" && by > 0 && by < 2 ** 31 && (by & (by + 1)) === 0) {
        const steps = narrowRangeOf(instruction) !== undefined && of.steps(instruction);
        return of.within(a, [0, by], steps) ?? (steps ? undefined : map(of.form(a), (x) => remainder(x, by + 1)));
      }
      return binary((x, y) =>
        [x, y].every(({ isConstant, constant }) => isConstant && constant === (constant | 0))
          ? plain(Affine.of(BITWISE[verb](x.constant, y.constant)))
          : undefined,
      );
    case "sext8":
    case "sext16":
      return of.within(a, narrowRangeOf(instruction) ?? SIGNED, of.steps(instruction));
    case "eq":
    case "ne":
    case "lt":
    case "le":
    case "ult":
    case "ule":
      return binary((x, y) => compared(verb, x, y), verb.startsWith("u") ? UNSIGNED : SIGNED);
    case "select": {
      const condition = of.form(b) && of.form(c) && of.within(a, SIGNED, true);
      const choice = cases(condition, (x) => compared("ne", x, Affine.ZERO));
      return cases(choice, ({ constant }) => of.form(constant ? b : c));
    }
    case "to_i64":
      return of.within(a, type === "u32" ? UNSIGNED : SIGNED, true);
    case "to_i32":
    case "move":
      return of.form(a);
    default:
      return undefined;
  }
}
