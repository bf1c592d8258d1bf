import type { ControlFlow } from "../analysis/control-flow.ts";
import { type Block, constant, isOperation, type Value } from "../ir/ir.ts";
import { ANY, EXACT, exactly, fits, INT32, intersection, type Range } from "./range.ts";

type Relation = "<" | "<=" | ">" | ">=" | "==" | "!=";

/** On the edge from `from` to `to`, a value plus `offset` stands in this relation to `other`. */
export interface Condition {
  from: Block;
  to: Block;
  relation: Relation;
  other: Value;
  offset: number;
  /** Otherwise it holds only where neither side is NaN. */
  ordered: boolean;
}

/** For the left and the right side where a comparison holds, and then where it fails. */
const RELATIONS: Record<string, Relation[] | undefined> = {
  "lt.f64": ["<", ">", ">=", "<="],
  "le.f64": ["<=", ">=", ">", "<"],
  "eq.f64": ["==", "==", "!=", "!="],
  "ne.f64": ["!=", "!=", "==", "=="],
};

/** The number that a comparison tests for truth, if that is what it does. */
export function truthOf(value: Value): Value | undefined {
  if (!isOperation(value, "lt.f64")) return undefined;
  const [zero, size] = value.operands;
  return zero.kind === "constant" && zero.value === 0 && isOperation(size, "fabs.f64") ? size.operands[0] : undefined;
}

/** A value as another plus a constant. */
export function offsetOf(value: Value): { base: Value; offset: number } | undefined {
  if (value.kind !== "operation" || !/^(add|sub)\.f64$/.test(value.operation.name)) return undefined;
  const [base, term] = value.operands;
  const sign = value.operation.name === "add.f64" ? 1 : -1;
  return term.kind === "constant" ? { base, offset: sign * Number(term.value) } : undefined;
}

/** What the branches of a function say about each value. */
export function findConditions(flow: ControlFlow): Map<Value, Condition[]> {
  const conditions = new Map<Value, Condition[]>();
  const add = (value: Value, condition: Condition): void => {
    if (value.kind !== "constant") conditions.get(value)?.push(condition) ?? conditions.set(value, [condition]);
  };
  for (const from of flow.order) {
    const { operand: test, targets } = from;
    if (targets.length < 2 || test?.kind !== "operation") continue;
    const tested = truthOf(test);
    const name = tested ? "ne.f64" : test.operation.name;
    const sides = tested ? [tested, constant("f64", 0)] : test.operands;
    for (const [index, relation] of (RELATIONS[name] ?? []).entries()) {
      const [side, edge] = [index % 2, index >> 1];
      const ordered = edge === 0 && name !== "ne.f64";
      const condition = { from, to: targets[edge], relation, other: sides[1 - side], offset: 0, ordered };
      add(sides[side], condition);
      const moved = offsetOf(sides[side]);
      if (moved && fits(exactly(moved.offset), INT32)) add(moved.base, { ...condition, offset: moved.offset });
    }
  }
  return conditions;
}

/** What is left of a range where a condition holds; undefined if it cannot hold. */
export function refine(range: Range, { relation, offset, ordered }: Condition, other: Range): Range | undefined {
  if ((other.nan && !ordered) || (offset !== 0 && !range.whole)) return range;
  let [low, high] = [-Infinity, Infinity];
  if (relation === "!=") {
    const excluded = other.low - offset;
    if (other.low !== other.high || !range.whole || !fits(other, INT32)) return range;
    if (range.low === excluded) low = excluded + 1;
    if (range.high === excluded) high = excluded - 1;
  } else {
    if (!relation.startsWith("<")) low = other.low;
    if (!relation.startsWith(">")) high = other.high;
    if (range.whole) {
      const limit = EXACT.high / 2;
      low = Math.abs(low) > limit ? -Infinity : (relation === ">" ? Math.floor(low) + 1 : Math.ceil(low)) - offset;
      high = Math.abs(high) > limit ? Infinity : (relation === "<" ? Math.ceil(high) - 1 : Math.floor(high)) - offset;
    }
  }
  return intersection(range, { ...ANY, low, high, nan: !ordered });
}
