import { Affine } from "../../../compiler/affine/affine.ts";
import { Control } from "../../../compiler/emit/control.ts";
import { Builder } from "../../../compiler/ir/builder.ts";
import {
  type Access,
  type Block,
  constant,
  type IrFunction,
  renamePredecessor,
  type Value,
} from "../../../compiler/ir/ir.ts";
import type { Region } from "../../../compiler/loops/describe.ts";
import { type Operation, operation } from "../../../fabric/isa/operations.ts";
import { type Shape, vectorOperation } from "../core/vectors.ts";
import type { Body } from "./aliasing.ts";
import type { Analysis } from "./analyse.ts";
import type { Distances } from "./distances.ts";
import { fusionsIn, usesIn } from "./estimate.ts";
import {
  conditionKey,
  fixedCount,
  isStraight,
  isTemporary,
  type Located,
  type Loop,
  type Node,
  type Operand,
  type Part,
  type Statement,
  type Temporary,
} from "./nest.ts";
import type { Raised } from "./raise.ts";

/** A tuned tree as IR, in variables that are yet to become SSA values. */

export interface Tuned extends Raised {
  analysis: Analysis;
  distances: Distances;
  /** Unless these hold, its loops are too short to gain. */
  lengths: Affine[];
}

function isVector(operand: Operand): boolean {
  return isTemporary(operand) && operand.lanes > 1;
}

function conditionOf(node: Node): readonly Affine[] {
  return (node.kind === "loop" && node.entry) || node.when;
}

class Lowering {
  readonly control: Control;
  private readonly b: Builder;
  private readonly distances: Distances;
  private readonly uses: Map<Operand, number>;
  private readonly variables = new Map<Temporary, number>();

  constructor(b: Builder, { analysis, distances, nodes }: Tuned) {
    const region: Partial<Region> = analysis;
    this.b = b;
    this.control = new Control(b, region as Region);
    this.distances = distances;
    this.uses = usesIn(nodes);
  }

  variableOf(each: Temporary): number {
    const variable = this.variables.get(each) ?? this.b.newVariable(each.lanes > 1 ? "f64" : each.type);
    this.variables.set(each, variable);
    return variable;
  }

  nodes(nodes: readonly Node[], body?: Body): void {
    for (let at = 0; at < nodes.length; ) {
      const when = conditionOf(nodes[at]);
      const next = nodes.findIndex(
        (node, index) => index > at && conditionKey(conditionOf(node)) !== conditionKey(when),
      );
      const group = nodes.slice(at, next < 0 ? nodes.length : next);
      const tests = when.map((each) => () => this.control.holds(each, true));
      this.under(tests, () => {
        for (const node of group) node.kind === "run" ? this.statements(node.statements, body) : this.loop(node);
      });
      at += group.length;
    }
  }

  private under(tests: readonly (() => Value)[], emit: () => void): void {
    const { b } = this;
    const after = tests.length > 0 ? b.newBlock() : undefined;
    for (const test of tests) {
      const inside = b.newBlock();
      b.end([inside, after ?? inside], test());
      b.block = inside;
    }
    emit();
    if (after) b.enter(after);
  }

  private extreme(bounds: readonly Affine[], side: "greatest" | "least"): Value {
    const { b } = this;
    return bounds
      .map((each) => this.control.sum(each, "i32"))
      .reduce((x, y) => b.op("select.i32", b.op("lt.i32", x, y), ...(side === "least" ? [x, y] : [y, x])));
  }

  private loop(loop: Loop): void {
    const { b } = this;
    const { parts, lows, highs } = loop;
    const count = fixedCount(loop);
    b.place = loop.place;
    let first = this.extreme(lows, "greatest");
    const end = this.extreme(
      highs.map((high) => high.plus(1)),
      "least",
    );
    if (count !== undefined) {
      // The tiles of a loop of known length are its one part, too.
      const [{ step }] = parts;
      const trips = Math.floor(count / step);
      if (trips > 0) this.part(loop, parts[0], first, step === 1 ? end : constant("i32", trips));
      return;
    }
    this.under(loop.entry ? [] : [() => b.op("lt.i32", first, end)], () => {
      const length = b.op("sub.i32", end, first);
      for (const [at, part] of parts.entries()) {
        const { step } = part;
        const left = at === 0 ? length : b.opWith("and", length, parts[at - 1].step - 1);
        if (at > 0) first = b.op("sub.i32", end, left);
        const trips = b.opWith("shr", left, Math.log2(step));
        const start = first;
        this.under(at === 0 && step === 1 ? [] : [() => trips], () =>
          this.part(loop, part, start, step === 1 ? end : trips),
        );
      }
    });
  }

  /** With a step of 1, the counter goes up to `end`. With any other, `end` steps are counted from 0. */
  private part({ counter }: Loop, { step, before, body, after }: Part, first: Value, end: Value): void {
    const { b, control, distances } = this;
    const [index, own] = [b.newVariable("i32"), b.newVariable("i32")];
    this.statements(before);
    b.set(index, step === 1 ? first : constant("i32", 0));
    const [header, exit] = [b.newBlock(), b.newBlock()];
    b.enter(header);
    const current = b.get(index);
    b.set(own, step === 1 ? current : b.op("add.i32", first, b.opWith("mul", current, step)));
    control.waves.set(counter, own);
    this.nodes(body, isStraight(body) ? { distances, counter, step } : undefined);
    const next = b.opWith("add", current, 1);
    b.set(index, next);
    // The loop's test must stay a comparison, even with zero, for a pointer to take it over.
    b.end([header, exit], b.op(end.kind === "constant" && end.value === 0 ? "lt.i32" : "ne.i32", next, end));
    b.block = exit;
    this.statements(after);
  }

  private valueFor(operand: Operand): Value {
    if (operand instanceof Affine) return this.control.sum(operand, "i32");
    return isTemporary(operand) ? this.b.get(this.variableOf(operand)) : operand;
  }

  private vector(scalar: Operation, lanes: number, shape: Shape, operands: readonly Operand[]): Value {
    const own = vectorOperation(scalar, lanes, shape, operands.map(isVector));
    const values = operands.map((each) => this.valueFor(each));
    return this.b.emit({ kind: "operation", operation: own }, own.result, values);
  }

  /** A scalar is repeated in every lane. */
  private widened(operand: Operand, lanes: number): Value {
    if (lanes === 1 || isVector(operand)) return this.valueFor(operand);
    const type = operand instanceof Affine ? "i32" : operand.type;
    return this.vector(operation(`move.${type}`), lanes, { kind: "map" }, [operand]);
  }

  private access({ kind, site, operands }: Located, body: Body | undefined): Value {
    const { lanes, reference } = site;
    const { element, extent, type, name } = reference.access;
    const values = [this.valueFor(site.address), ...operands.map((each) => this.widened(each, lanes))];
    const access = this.b.emit(
      { kind, element: lanes > 1 ? "f64" : element, extent },
      lanes > 1 ? "f64" : type,
      values,
      name,
    );
    return Object.assign(access, lanes > 1 && { vector: { element, lanes } }, body && { site, body });
  }

  private statements(statements: readonly Statement[], body?: Body): void {
    const { b } = this;
    const fusions = fusionsIn(statements, this.uses);
    for (const each of statements) {
      b.place = each.place;
      const value = this.statement(each, fusions.get(each), body);
      if (each.to) b.set(this.variableOf(each.to), value);
    }
  }

  private statement(each: Statement, product: Statement | undefined, body: Body | undefined): Value {
    const { b } = this;
    const { operands } = each;
    const lanes = each.to?.lanes ?? 1;
    switch (each.kind) {
      case "move":
        return this.widened(operands[0], lanes);
      case "load":
      case "store":
        return this.access(each, body);
      case "gather": {
        const { element, extent, type, name }: Access = each.access;
        return b.emit({ kind: "load", element, extent }, type, [this.valueFor(operands[0])], name);
      }
      case "ramp":
        return this.vector(operation("add.i32"), lanes, each, operands);
      case "reduce":
        return this.vector(each.operation, isTemporary(operands[0]) ? operands[0].lanes : 1, each, operands);
      case "compute": {
        if (lanes === 1) return b.op(each.operation.name, ...operands.map((operand) => this.valueFor(operand)));
        if (product?.kind !== "compute") return this.vector(each.operation, lanes, { kind: "map" }, operands);
        const isProductFirst = operands[0] === product.to;
        const shape: Shape = { kind: "multiplyAdd", product: product.operation, sum: each.operation, isProductFirst };
        return this.vector(each.operation, lanes, shape, [operands[Number(isProductFirst)], ...product.operands]);
      }
    }
  }
}

/** Has each nest's tree run where its guard passes, and the loops as they were written elsewhere. */
export function lower(fn: IrFunction, nests: readonly Tuned[]): void {
  const merged = new Map<Value, { value: Value; inside: Set<Block> }>();
  for (const nest of nests) {
    const { entry, exit, blocks } = nest.analysis.outline.around;
    const b = new Builder(fn, entry.to.place);
    entry.from.targets = [b.block];
    const lowering = new Lowering(b, nest);
    const [tuned, written, left, join] = [b.newBlock(), b.newBlock(), b.newBlock(), b.newBlock()];
    for (const length of nest.lengths) {
      const long = b.newBlock();
      b.end([long, written], lowering.control.holds(length, true));
      b.block = long;
    }
    b.end([tuned, written], lowering.control.guard() ?? constant("i32", 1));
    b.block = written;
    b.end([entry.to]);
    renamePredecessor(entry.to, entry.from, written);
    exit.from.targets = exit.from.targets.map((target) => (target === exit.to ? left : target));
    b.block = left;
    for (const [value, result] of nest.results) b.set(lowering.variableOf(result), value);
    b.end([join]);
    b.block = tuned;
    lowering.nodes(nest.nodes);
    b.enter(join);
    const inside = new Set([...blocks, left]);
    for (const [value, result] of nest.results)
      merged.set(value, { value: b.get(lowering.variableOf(result)), inside });
    b.end([exit.to]);
    renamePredecessor(exit.to, exit.from, join);
  }
  for (const block of merged.size > 0 ? fn.blocks : []) {
    const seen = (value: Value): Value => {
      const own = merged.get(value);
      return own && !own.inside.has(block) ? own.value : value;
    };
    for (const each of [...block.phis, ...block.instructions]) each.operands = each.operands.map(seen);
    block.operand &&= seen(block.operand);
  }
}
