import type { Scalar } from "../../fabric/isa/values.ts";
import type { ControlFlow } from "../analysis/control-flow.ts";
import { type Block, newMark, type Value } from "../ir/ir.ts";

/** Of the places where one expression was computed, so many are tried, the latest first. */
const CANDIDATES = 8;

/** What is computed, as the number of a label and those of up to three operands. */
export type Expression = readonly [number, number, number, number];

interface Entry {
  expression: Expression;
  value: Value;
  home: Block;
  older: Entry | undefined;
}

function hashOf(expression: Expression): number {
  let hash = 0;
  for (let at = 0; at < 4; at++) hash = Math.imul(hash ^ (hash >>> 15) ^ expression[at], 0x9e3779b1);
  return hash >>> 2;
}

/** Value numbering: the expressions that have been computed, and where. It uses the values' marks. */
export class ValueTable {
  private readonly flow: ControlFlow;
  private readonly firstMark = newMark();
  private readonly labels = new Map<string, number>();
  private readonly constants = {
    i32: new Map(),
    i64: new Map(),
    f32: new Map(),
    f64: new Map(),
    f16: new Map(),
    bf16: new Map(),
  };
  private readonly entries = new Map<number, Entry>();

  constructor(flow: ControlFlow) {
    this.flow = flow;
  }

  /** Equal numbers mean equal values. A missing operand has 0. */
  numberOf(value: Value | undefined): number {
    if (!value) return 0;
    if (value.kind === "constant")
      return this.numberIn<Scalar | "-0">(this.constants[value.type], Object.is(value.value, -0) ? "-0" : value.value);
    if (value.mark === undefined || value.mark < this.firstMark) value.mark = newMark();
    return value.mark - this.firstMark;
  }

  labelOf(text: string): number {
    return this.numberIn(this.labels, text);
  }

  /** A value for the expression that has been computed on every path to a block. */
  find(expression: Expression, block: Block): Value | undefined {
    let entry = this.entries.get(hashOf(expression));
    for (let left = CANDIDATES; entry && left > 0; entry = entry.older, left--) {
      const same = entry.expression.every((number, at) => number === expression[at]);
      if (same && this.flow.dominates(entry.home, block)) return entry.value;
    }
    return undefined;
  }

  add(expression: Expression, home: Block, value: Value): Value {
    const hash = hashOf(expression);
    this.entries.set(hash, { expression, value, home, older: this.entries.get(hash) });
    return value;
  }

  private numberIn<Key>(numbers: Map<Key, number>, key: Key): number {
    let number = numbers.get(key);
    if (number === undefined) {
      number = newMark() - this.firstMark;
      numbers.set(key, number);
    }
    return number;
  }
}
