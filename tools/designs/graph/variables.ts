import type { Area, Traced } from "./trace.ts";

/** A single-assignment variable: a statement's result, or one of its operands. */
export class Variable {
  /** What the source calls it. */
  stem: string;
  /** What it is called here, once that is needed. */
  name: string | undefined;
  /** How many cases read it. */
  readers = 0;
  readonly cases: Case[] = [];

  constructor(stem = "") {
    this.stem = stem;
  }

  add(from: Case["from"], negated: boolean, node: number, at = 0): void {
    let found = this.cases.find((each) => each.from === from && each.negated === negated);
    if (!found) {
      found = { from, negated, nodes: [], at: [] };
      this.cases.push(found);
      if (from instanceof Variable) from.readers++;
    }
    found.nodes.push(node);
    found.at.push(at);
  }

  /** Where an operand repeats another of its node but for constants that the other has too, it is just that other. */
  mergeIntoTwin(): void {
    const copy = this.cases.find(({ from }) => from instanceof Variable && !(from instanceof Result));
    if (!(copy?.from instanceof Variable) || copy.negated || copy.nodes.some((node, place) => node !== copy.at[place]))
      return;
    const twin = copy.from;
    const isShared = ({ from, negated, nodes, at }: Case): boolean => {
      const other = twin.cases.find((each) => each.from === from && each.negated === negated);
      const atNode = new Map(other?.nodes.map((node, place) => [node, other.at[place]]));
      return nodes.every((node, place) => atNode.get(node) === at[place]);
    };
    if (!this.cases.every((each) => each === copy || isShared(each))) return;
    const nodes = this.cases.splice(0).flatMap((each) => each.nodes);
    this.cases.push({ ...copy, nodes, at: nodes });
  }
}

export class Result extends Variable {
  readonly traced: Traced;
  readonly operands: Variable[];
  readonly nodes: number[] = [];

  constructor(traced: Traced, stem: string) {
    super(stem);
    this.traced = traced;
    this.operands = traced.operandTypes.map(() => new Variable());
  }
}

/**
 * The nodes at which an operand comes from one place: a variable, an array, a fixed text, or an integer. For each, `at`
 * holds that variable's node, that element's address, or the integer.
 */
export interface Case {
  from: Variable | Area | string | undefined;
  negated: boolean;
  nodes: number[];
  at: number[];
}
