import { indicesTo } from "../../../compiler/designs/vectors.ts";
import type { Layout } from "../../../compiler/image/schema.ts";
import { formatScalar } from "../../../compiler/numerals.ts";
import { fromWords } from "../../../fabric/isa/values.ts";
import type { IsolatedNest } from "../isolate.ts";
import { conditionFor, countedName } from "./conditions.ts";
import { fitSum, sumName } from "./fit.ts";
import type { DependenceGraph } from "./graph.ts";
import { ATOM, applied, type Expression, subscriptsOf } from "./notation.ts";
import { Origin } from "./trace.ts";
import { type Case, Result, Variable } from "./variables.ts";

interface Piece {
  text: string;
  nodes: number[];
}

/** A dependence that is not affine is split into this many uniform ones at most. */
const MAX_PIECES = 12;

class Recurrences {
  readonly lines: string[] = [];
  private readonly nest: IsolatedNest;
  private readonly graph: DependenceGraph;
  private readonly layout: Layout;
  /** By statement. */
  private readonly results: Result[] = [];
  /** The variables that have been named, and so need an equation. */
  private readonly named: Variable[] = [];

  constructor(nest: IsolatedNest, layout: Layout) {
    this.nest = nest;
    this.graph = nest.graph;
    this.layout = layout;
    this.gather();
    const stores = this.gatherStores();
    const results = this.results.filter(Boolean);
    for (const operand of results.flatMap(({ operands }) => operands)) operand.mergeIntoTwin();
    const inlined = new Set(results.flatMap(({ operands }) => operands.map((each) => this.localSourceOf(each))));
    for (const result of results) if (!inlined.has(result)) this.nameOf(result);
    for (const variable of this.named) this.lines.push(`${this.here(variable)} = ${this.definitionOf(variable)}`);
    for (const [result, { cases }] of stores) {
      for (const each of cases)
        this.lines.push(`${this.textOf(each, "...")} = ${this.here(result)}${this.where(each.nodes, result.nodes)}`);
    }
  }

  private resultOf(instance: number): Result {
    const traced = this.graph.trace.statements[instance];
    this.results[traced.id] ??= new Result(traced, this.graph.stemOf(traced));
    return this.results[traced.id];
  }

  private gather(): void {
    const { graph } = this;
    const { trace, nodes } = graph;
    const { areas } = trace;
    const { inputs, routes } = this.nest;
    const variables = Array<Variable>(graph.useOf.length);
    for (const instance of graph.instances.items) {
      const [result, node] = [this.resultOf(instance), nodes.of[instance]];
      result.nodes.push(node);
      for (const [index, variable] of result.operands.entries()) {
        const operand = trace.firstOperand[instance] + index;
        const [source, first, second] = trace.referenceOf(operand);
        const [use, negated] = [graph.useOf[operand], source === Origin.negated];
        const holder = use < 0 ? -1 : graph.operandOf[use] !== operand ? use : routes.from[use];
        const type = result.traced.operandTypes[index];
        variables[operand] = variable;
        if (use >= 0) variable.stem ||= graph.nameOf(graph.used[use]);
        if (holder >= 0) {
          const held = graph.operandOf[holder];
          variable.add(
            variables[held],
            negated !== (trace.sourceOf(held) === Origin.negated),
            node,
            graph.userOf[holder],
          );
        } else if (source >= Origin.computed) variable.add(this.resultOf(first), false, node, nodes.of[first]);
        else if (use >= 0) variable.add(areas[second], negated, node, first);
        else if (source === Origin.input) variable.add(inputs[first], false, node);
        else if (type === "i32" || (type === "i64" && second === first >> 31))
          variable.add(undefined, false, node, first);
        else variable.add(formatScalar(type, fromWords(type, [first, second])), false, node);
      }
    }
  }

  /** For each statement, the words of memory that its results end in. */
  private gatherStores(): Map<Result, Variable> {
    const stores = new Map<Result, Variable>();
    for (const { area, address, reference } of this.graph.trace.finals) {
      if (reference[0] < Origin.computed) continue;
      const result = this.resultOf(reference[1]);
      if (!stores.has(result)) stores.set(result, new Variable());
      stores.get(result)?.add(area, false, this.graph.nodes.of[reference[1]], address);
      result.readers++;
    }
    return stores;
  }

  /** The statement that an operand always comes from, in its own node, if nothing else reads that. */
  private localSourceOf({ cases, readers }: Variable): Result | undefined {
    const [{ from, nodes, at }] = cases;
    const isLocal = cases.length === 1 && readers === 0 && nodes.every((node, place) => node === at[place]);
    return isLocal && from instanceof Result && from.readers === 1 ? from : undefined;
  }

  private nameOf(variable: Variable): string {
    if (variable.name) return variable.name;
    const stem = variable.stem || "t";
    const isTaken = (name: string): boolean => this.named.some((other) => other.name === name);
    variable.name =
      [stem, ...indicesTo(this.named.length).map((at) => `${stem}_${at + 1}`)].find((name) => !isTaken(name)) ?? stem;
    this.named.push(variable);
    return variable.name;
  }

  private here(variable: Variable): string {
    return `${this.nameOf(variable)}(${this.graph.axes})`;
  }

  private conditionOf(inside: readonly number[], outside: readonly number[]): string | undefined {
    return conditionFor(this.graph.nodes, this.graph.axes, inside, outside);
  }

  private where(inside: readonly number[], all: readonly number[]): string {
    const own = new Set(inside);
    const condition = this.conditionOf(
      inside,
      all.filter((node) => !own.has(node)),
    );
    return condition === "" ? "" : `, ${condition ? `where ${condition}` : countedName(inside)}`;
  }

  private definitionOf(variable: Variable): string {
    if (variable instanceof Result)
      return this.expressionOf(variable)[0] + this.where(variable.nodes, indicesTo(this.graph.nodes.count));
    const pieces = this.piecesOf(variable).sort((a, b) => a.nodes.length - b.nodes.length);
    const parts: string[] = [];
    while (pieces.length > 1) {
      const conditions = pieces.map((piece) =>
        this.conditionOf(
          piece.nodes,
          pieces.flatMap((other) => (other === piece ? [] : other.nodes)),
        ),
      );
      // The shortest condition goes first, and so need not be repeated in the later ones.
      const lengths = conditions.map((condition) => condition?.split(/ and | or /).length ?? Infinity);
      const next = lengths.indexOf(Math.min(...lengths));
      const [{ text, nodes }] = pieces.splice(next, 1);
      parts.push(`${text} ${conditions[next] ? `if ${conditions[next]}` : countedName(nodes)}`);
    }
    return [...parts, pieces[0].text].join(", else ");
  }

  private expressionOf({ traced, operands }: Result): Expression {
    return applied(
      traced.verb,
      operands.map((operand) => this.operandOf(operand)),
    );
  }

  private operandOf(operand: Variable): Expression {
    const source = this.localSourceOf(operand);
    if (source) return this.expressionOf(source);
    const pieces = operand.readers > 0 ? [] : this.piecesOf(operand);
    if (pieces.length !== 1) return [this.here(operand), ATOM];
    const isSum = operand.cases[0].from === undefined && !/^-?(\d+|[a-z_]\w*'?)$/i.test(pieces[0].text);
    return [pieces[0].text, isSum ? 0 : ATOM];
  }

  private piecesOf({ cases }: Variable): Piece[] {
    return cases.flatMap((whole) => {
      const text = this.textOf(whole);
      if (text) return [{ text, nodes: whole.nodes }];
      const { keys } = this.graph.nodes;
      const offsets = whole.at.map((at, place) =>
        whole.from instanceof Variable ? keys[at] - keys[whole.nodes[place]] : at,
      );
      const distinct = [...new Set(offsets)];
      if (distinct.length > MAX_PIECES) return [{ text: this.textOf(whole, "...") ?? "", nodes: whole.nodes }];
      return distinct.map((offset) => {
        const [nodes, at] = [whole.nodes, whole.at].map((list) => list.filter((_, place) => offsets[place] === offset));
        return { text: this.textOf({ ...whole, nodes, at }) ?? "", nodes };
      });
    });
  }

  /** Undefined if some subscript is not affine, unless there is something to put `instead`. */
  private textOf({ from, negated, nodes: points, at }: Case, instead?: string): string | undefined {
    const { nodes, axes } = this.graph;
    // Where the points leave a choice, an offset from `axis` is taken, so that a uniform dependence looks like one.
    const formula = (valueAt: (place: number) => number, axis?: number): string | undefined => {
      const offsetAt = (place: number): number => valueAt(place) - nodes.coordinate(points[place], axis ?? 0);
      const isOffset = axis !== undefined && points.every((_, place) => offsetAt(place) === offsetAt(0));
      const sum = isOffset
        ? { factors: axes.map((_, each) => Number(each === axis)), constant: offsetAt(0) }
        : fitSum(nodes, points, valueAt);
      return sum ? sumName(sum, axes) : instead;
    };
    if (from === undefined) return formula((place) => at[place]);
    if (typeof from === "string") return from;
    const sign = negated ? "-" : "";
    if (from instanceof Variable) {
      const parts = axes.map((_, axis) => formula((place) => nodes.coordinate(at[place], axis), axis));
      return parts.includes(undefined) ? undefined : `${sign}${this.nameOf(from)}(${parts})`;
    }
    const { name } = from.object;
    const parts = subscriptsOf(from, this.layout).map((subscript) => formula((place) => subscript(at[place])));
    return parts.includes(undefined) ? undefined : `${sign}${name}${parts.map((part) => `[${part}]`).join("")}`;
  }
}

/** The nest as equations, with its broadcasts localised. Round brackets hold an iteration, and square ones a subscript in memory. */
export function recurrencesOf(nest: IsolatedNest, layout: Layout): string[] {
  return new Recurrences(nest, layout).lines;
}
