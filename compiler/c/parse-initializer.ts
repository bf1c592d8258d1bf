import { grouped, InputError } from "../diagnostic.ts";
import { LIMITS } from "../limits.ts";
import type { Expression, InitialValue } from "./ast.ts";
import { coerce, constantInteger, integer } from "./check.ts";
import { stringLiteral } from "./literals.ts";
import { adjacentStrings, assignmentExpression, conditionalExpression } from "./parse-expression.ts";
import { name } from "./parse-type.ts";
import type { Parser } from "./parser.ts";
import {
  type BitField,
  type CType,
  compatible,
  findMember,
  fixedSizeOf,
  isInteger,
  isScalar,
  partOf,
  typeName,
} from "./types.ts";

/** A part of the object being initialised. */
interface Part {
  type: CType;
  offset: number;
  bitField?: BitField;
}

/** An aggregate, and which of its elements or members comes next. */
interface Level extends Part {
  index: number;
}

/** GNU's `[first ... last]`. */
interface Range {
  count: number;
  stride: number;
}

/** Of the values that ranges may make in one initialiser. */
const MAX_REPEATED = 1 << 20;

/** Whether it takes one initialiser. */
function isSingle(type: CType): boolean {
  return isScalar(type) || partOf(type) !== undefined;
}

function countOf({ type }: Part): number {
  if (isSingle(type)) return 1;
  if (type.kind === "array") return typeof type.length === "number" ? type.length : Number.POSITIVE_INFINITY;
  return type.kind === "record" ? (type.layout.members?.length ?? 0) : 1;
}

function childOf({ type, offset, index, bitField }: Level): Part {
  if (type.kind === "array") return { type: type.of, offset: offset + index * (fixedSizeOf(type.of) ?? 0) };
  const member = type.kind === "record" && !isSingle(type) ? type.layout.members?.[index] : undefined;
  return member ? { ...member, offset: offset + member.offset } : { type, offset, bitField };
}

function advance(level: Level): void {
  const isUnion = level.type.kind === "record" && level.type.layout.keyword === "union";
  level.index = isUnion ? countOf(level) : level.index + 1;
}

class InitializerParser {
  values: InitialValue[] = [];
  private readonly p: Parser;
  /** No value so far lies at or beyond this offset. */
  private reach = 0;

  constructor(p: Parser) {
    this.p = p;
  }

  /** initializer = assignment | string+ | "{" (designators? initializer ",")* "}". Returns how many elements it gave. */
  parse(part: Part): number {
    const { p } = this;
    if (this.atStringFor(part)) return this.string(part);
    if (!p.at("{")) {
      if (part.type.kind === "array") throw p.expected("'{'");
      this.add(part, assignmentExpression(p));
      return 1;
    }
    p.next();
    // A later initialiser for a part replaces all of an earlier one.
    const end = part.offset + (fixedSizeOf(part.type) ?? 0);
    if (part.offset < this.reach && !part.bitField) {
      this.values = this.values.filter(({ offset }) => offset < part.offset || offset >= end);
    }
    const count = this.atStringFor(part) ? this.string(part) : p.nested(() => this.list(part));
    p.accept(",");
    p.expect("}");
    return count;
  }

  private add({ type, offset, bitField }: Part, value: Expression): void {
    if (offset > LIMITS.memoryBytes) throw new InputError("this initialiser lies beyond the memory limit", value.place);
    this.values.push({ offset, bitField, value: coerce(value, type) });
    this.reach = Math.max(this.reach, offset + 1);
  }

  private atStringFor({ type }: Part): boolean {
    const { p } = this;
    return p.token.kind === "string" && p.peek(1).text !== "[" && type.kind === "array" && isInteger(type.of);
  }

  private string(part: Part): number {
    const { token } = this.p;
    const { type, units } = stringLiteral(adjacentStrings(this.p));
    const element = (index: number): Part => childOf({ ...part, index });
    if (fixedSizeOf(type) !== fixedSizeOf(element(0).type) || units.length - 1 > countOf(part)) {
      throw new InputError(`this string does not fit '${typeName(part.type)}'`, token);
    }
    for (const [index, unit] of units.slice(0, countOf(part)).entries())
      this.add(element(index), integer(unit, type, token));
    return units.length;
  }

  /** The stack holds the aggregates whose braces were left out, or that designators have entered. */
  private list(whole: Part): number {
    const { p } = this;
    const stack: Level[] = [{ ...whole, index: 0 }];
    const top = (): Level => stack[stack.length - 1];
    let count = 0;
    for (let more = !p.at("}"); more; more = p.accept(",") && !p.at("}")) {
      const ranges = p.at("[") || p.at(".") ? this.designate(stack) : [];
      const start = p.token;
      let value: Expression | undefined;
      for (;;) {
        while (top().index >= countOf(top())) {
          if (stack.length === 1) throw new InputError(`too many initialisers for '${typeName(whole.type)}'`, start);
          stack.pop();
          advance(top());
        }
        const part = childOf(top());
        if (!value && (p.at("{") || this.atStringFor(part))) {
          this.repeated(part, ranges, () => this.parse(part));
          break;
        }
        if (isSingle(part.type) || p.token.kind !== "string") value ??= assignmentExpression(p);
        if (value && (isSingle(part.type) || (part.type.kind === "record" && compatible(part.type, value.type)))) {
          const given = value;
          this.repeated(part, ranges, () => this.add(part, given));
          break;
        }
        if (fixedSizeOf(part.type) === 0 && stack.length === 1 && whole.type.kind === "array")
          throw p.expected("'{'", start);
        stack.push({ ...part, index: 0 });
      }
      count = Math.max(count, stack[0].index + 1);
      advance(top());
    }
    return count;
  }

  /** Gives a part its values, and the same to its place in each earlier element of the ranges. */
  private repeated(part: Part, ranges: readonly Range[], give: () => unknown): void {
    if (ranges.length === 0) {
      give();
      return;
    }
    const { values: earlier, p } = this;
    const { token } = p;
    this.values = [];
    give();
    const given = this.values;
    if (ranges.reduce((total, { count }) => total * count, given.length || 1) + earlier.length > MAX_REPEATED)
      throw new InputError(`ranges may give at most ${grouped(MAX_REPEATED)} values`, token);
    const shifts = ranges.reduce(
      (all, { count, stride }) =>
        all.flatMap((shift) => Array.from({ length: count }, (_, at) => shift - (count - 1 - at) * stride)),
      [0],
    );
    const isReplaced = ({ offset }: InitialValue): boolean => {
      const within = (rest: number, { count, stride }: Range): number =>
        rest >= 0 && rest < count * stride ? rest % stride : -1;
      const rest = ranges.reduce(within, offset - part.offset - shifts[0]);
      return !part.bitField && rest >= 0 && rest < (fixedSizeOf(part.type) ?? 0);
    };
    this.values = earlier.filter((value) => !isReplaced(value));
    for (const shift of shifts) for (const value of given) this.values.push({ ...value, offset: value.offset + shift });
  }

  /** designators = ("[" constant ("..." constant)? "]" | "." name)+ "=". A range leaves the stack at its last element. */
  private designate(stack: Level[]): Range[] {
    const { p } = this;
    const ranges: Range[] = [];
    const index = (): number => Number(constantInteger(conditionalExpression(p), "a designator"));
    stack.length = 1;
    for (let level = stack[0]; ; stack.push(level)) {
      const start = p.next();
      if (start.text === "[") {
        const first = index();
        level.index = p.accept("...") ? index() : first;
        if (level.type.kind !== "array" || first < 0 || level.index >= countOf(level)) {
          throw new InputError(`'${typeName(level.type)}' has no element ${first < 0 ? first : level.index}`, start);
        }
        if (level.index < first) throw new InputError("this range is empty", start);
        if (level.index > first)
          ranges.push({ count: level.index - first + 1, stride: fixedSizeOf(level.type.of) ?? 0 });
        p.expect("]");
      } else {
        const member = name(p);
        const path = level.type.kind === "record" ? findMember(level.type.layout, member.text) : undefined;
        if (!path) throw new InputError(`'${typeName(level.type)}' has no member '${member.text}'`, member);
        for (const [depth, step] of path.entries()) {
          if (depth > 0) {
            level = { ...childOf(level), index: 0 };
            stack.push(level);
          }
          level.index = level.type.kind === "record" ? (level.type.layout.members?.indexOf(step) ?? 0) : 0;
        }
      }
      if (!p.at("[") && !p.at(".")) break;
      level = { ...childOf(level), index: 0 };
    }
    p.expect("=");
    return ranges;
  }
}

/** Parses an initialiser. What it does not mention is zero. An array without a length gets one. */
export function initializer(p: Parser, type: CType): { type: CType; values: InitialValue[] } {
  const open = type.kind === "array" && type.length === undefined;
  if (fixedSizeOf(open ? type.of : type) === undefined) {
    throw new InputError(`'${typeName(type)}' has no fixed size, so it cannot be initialised`, p.token);
  }
  const parser = new InitializerParser(p);
  const length = parser.parse({ type, offset: 0 });
  return { type: open ? { ...type, length } : type, values: parser.values };
}
