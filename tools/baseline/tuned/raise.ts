import { Affine } from "../../../compiler/affine/affine.ts";
import { Polyhedron } from "../../../compiler/affine/polyhedron.ts";
import type { Loop as IrLoop } from "../../../compiler/analysis/control-flow.ts";
import { type Block, type Instruction, incoming, isAccess, type Phi, type Value } from "../../../compiler/ir/ir.ts";
import { SIGNED, sole } from "../../../compiler/loops/forms.ts";
import { operation } from "../../../fabric/isa/operations.ts";
import type { Analysis } from "./analyse.ts";
import {
  bodyOf,
  isTemporary,
  type Loop,
  loopsIn,
  move,
  type Node,
  type Operand,
  partOf,
  runOf,
  type Statement,
  statementsIn,
  type Temporary,
  temporary,
  tidied,
} from "./nest.ts";

/** An analysed nest as a tree. What only computes addresses and bounds is left behind. */
export interface Raised {
  nodes: Node[];
  /** Where the tree leaves each value that is used after the nest. */
  results: Map<Instruction | Phi, Temporary>;
}

/** Bounds and conditions stay this near to zero, so that a few of them can be added in 32 bits. */
const LIMIT = 2 ** 28;

class Raiser {
  isRefused = false;
  readonly results = new Map<Instruction | Phi, Temporary>();
  private readonly analysis: Analysis;
  private readonly temporaries = new Map<Value, Temporary>();
  private readonly statements = new Map<Value, Statement[]>();
  private readonly phis = new Map<Phi, Temporary>();

  constructor(analysis: Analysis) {
    this.analysis = analysis;
    const { tree, outline } = analysis;
    const outputs = new Map([...outline.outputs].map(([value, { extent }]) => [extent, value]));
    const pending = tree.flow.order.flatMap(({ instructions }): Value[] =>
      instructions.filter(({ kind }) => kind === "store"),
    );
    const operandOf = (value: Value): Operand => {
      if (tree.homeOf(value) && !this.temporaries.has(value)) {
        this.temporaries.set(value, temporary(value.type));
        pending.push(value);
      }
      return this.operandOf(value);
    };
    for (const value of pending) {
      const result = value.kind === "store" && value.extent && outputs.get(value.extent);
      if (result) {
        this.results.set(result, temporary(result.type, 1, true));
        this.statements.set(value, [move(this.results.get(result), operandOf(value.operands[1]), value.place)]);
      } else if (value.kind === "phi") this.statements.set(value, [this.phiStatement(value, operandOf)]);
      else if (value.kind === "operation" || isAccess(value))
        this.statements.set(value, this.statementsOf(value, operandOf));
      else this.isRefused = true;
    }
  }

  /** The blocks and loops that lie directly in a loop, whose iterations are `context`. */
  nodesOf(level: IrLoop | undefined, context: Polyhedron): Node[] {
    const { tree } = this.analysis;
    const { flow } = tree;
    const under = (domain: readonly Polyhedron[], statements: Statement[]): Node[] =>
      statements.length === 0 ? [] : domain.map((part) => runOf(statements, this.conditionOf(part, context)));
    const nodes = (level?.blocks ?? flow.order).flatMap((block): Node[] => {
      const loop = flow.loopOf(block);
      if (loop === level) {
        const own = [...block.phis, ...block.instructions].flatMap((each) => this.statements.get(each) ?? []);
        const onward = block.targets.filter((target) => !level || flow.contains(level, target));
        return under(tree.domainOf(block), [...own, ...this.movesFor(block, onward)]);
      }
      if (loop?.header !== block || loop.parent !== level) return [];
      const [latch] = loop.latches;
      const exits = latch.targets.filter((target) => target !== block);
      return [...this.loopOf(loop, context), ...under(tree.entryOf(loop), this.movesFor(latch, exits))];
    });
    return tidied(nodes);
  }

  private operandOf(value: Value): Operand {
    return this.temporaries.get(value) ?? this.analysis.outline.outerOf(value);
  }

  private isPlain(sum: Affine): boolean {
    const { guard } = this.analysis.symbols;
    return sum.variables.every((each) => !each.quotient || guard.isInvariant(Affine.of(each)));
  }

  private phiStatement(phi: Phi, operandOf: (value: Value) => Operand): Statement {
    const { tree } = this.analysis;
    const { type, place } = phi;
    const [to, home, index] = [this.temporaries.get(phi), tree.homeOf(phi), sole(tree.counterForm(phi))];
    if (index && type === "i32") return move(to, index, place);
    if (index && home && tree.withinAt(phi, home, SIGNED, false))
      return { kind: "compute", operation: operation("to_i64.i32"), to, operands: [index], place };
    const variable = temporary(type, 1, true);
    this.phis.set(phi, variable);
    phi.operands.forEach(operandOf);
    return move(to, variable, place);
  }

  private statementsOf(each: Instruction, operandOf: (value: Value) => Operand): Statement[] {
    const { gathers, references } = this.analysis.accesses;
    const [to, { place }] = [this.temporaries.get(each), each];
    if (each.kind === "operation")
      return [{ kind: "compute", operation: each.operation, to, operands: each.operands.map(operandOf), place }];
    if (!isAccess(each)) return [];
    if (each.kind === "load" && gathers.has(each))
      return [{ kind: "gather", access: each, to, operands: each.operands.map(operandOf), place }];
    const own = references.get(each);
    if (!own?.every(({ address }) => address.equals(own[0].address) && this.isPlain(address))) this.isRefused = true;
    // Its pieces differ only in their domains, and the dependences are those of all of them.
    return (own ?? []).slice(0, 1).map((reference) => {
      const { address, counters } = reference;
      const site = { reference, address, at: counters.map(Affine.of), lanes: 1, along: undefined };
      return { kind: each.kind, site, to, operands: each.operands.slice(1).map(operandOf), place };
    });
  }

  /** They need no condition of their own: of a phi's predecessors that run, the last is the one that it is reached from. */
  private movesFor(from: Block, targets: readonly Block[]): Statement[] {
    return targets
      .flatMap(({ phis }) => phis)
      .flatMap((phi) => {
        const variable = this.phis.get(phi);
        return variable ? move(variable, this.operandOf(incoming(phi, from)), phi.place) : [];
      });
  }

  private conditionOf(domain: Polyhedron, context: Polyhedron): readonly Affine[] {
    const { guard } = this.analysis.symbols;
    const { constraints } = domain.simplified(context.and(guard.context));
    this.confine(constraints, context);
    return constraints;
  }

  private confine(sums: readonly Affine[], domain: Polyhedron): void {
    const pieces = sums.map((value) => ({ domain, value }));
    if (!this.analysis.symbols.guard.requireWithin(pieces, [-LIMIT, LIMIT])) this.isRefused = true;
  }

  private loopOf(loop: IrLoop, context: Polyhedron): Loop[] {
    const { tree, symbols } = this.analysis;
    const axis = tree.axesOf(loop.header).at(-1);
    const [domain, more] = tree.domainOf(loop.header);
    if (!domain) return [];
    if (axis?.loop !== loop || more) {
      this.isRefused = true;
      return [];
    }
    const { counter } = axis;
    const own = domain.simplified(context.and(symbols.guard.context));
    const [lows, highs] = [own.bounds(counter, 1), own.bounds(counter, -1)];
    const when = own.constraints.filter((each) => !each.mentions(counter));
    if (lows.length === 0 || highs.length === 0 || own.constraints.some((each) => each.hides([counter]))) {
      this.isRefused = true;
      return [];
    }
    this.confine([...lows, ...highs, ...when], context);
    const entries = tree.entryOf(loop);
    return [
      {
        kind: "loop",
        counter,
        when,
        entry: entries.length === 1 ? this.conditionOf(entries[0], context) : undefined,
        lows,
        highs,
        parts: [partOf(this.nodesOf(loop, domain))],
        carried: loop.header.phis.flatMap((phi) => this.phis.get(phi) ?? []),
        hasResults: false,
        place: loop.latches[0].place,
      },
    ];
  }
}

function noteResults(nodes: readonly Node[]): void {
  const all = statementsIn(nodes);
  for (const loop of loopsIn(nodes)) {
    const inside = new Set(statementsIn(bodyOf(loop)));
    const made = new Set([...inside].map(({ to }) => to));
    for (const { to, operands } of inside)
      if (to && loop.carried.includes(to) && isTemporary(operands[0])) made.delete(operands[0]);
    loop.hasResults = all.some(
      (each) => !inside.has(each) && each.operands.some((operand) => isTemporary(operand) && made.has(operand)),
    );
  }
}

/** Undefined if a bound or a subscript has cases, or if the guard could never pass. */
export function raise(analysis: Analysis): Raised | undefined {
  const { tree, symbols } = analysis;
  const { guard } = symbols;
  const raiser = new Raiser(analysis);
  const nodes = raiser.isRefused ? [] : raiser.nodesOf(undefined, guard.context);
  if (raiser.isRefused || tree.refusal || tree.dataConditions.size > 0) return undefined;
  if (guard.clauses.some((clause) => clause.every((each) => guard.rulesOut(Polyhedron.ALL.and([each])))))
    return undefined;
  noteResults(nodes);
  return { nodes, results: raiser.results };
}
