import type { Cfu } from "../../fabric/isa/cfu.ts";
import { ELEMENTS, type ValueType } from "../../fabric/isa/values.ts";
import { Affine } from "../affine/affine.ts";
import { agree, coalesce, intersect, type Piece, restrict } from "../affine/pieces.ts";
import { equal, type Polyhedron } from "../affine/polyhedron.ts";
import { hasProduct } from "../affine/products.ts";
import { isMultiple } from "../analysis/multiples.ts";
import { findMatches, type Match } from "../cfu/match.ts";
import { type Access, type Block, type Instruction, incoming, isAccess, type Phi, type Value } from "../ir/ir.ts";
import { type Accesses, objectOf, type Reference } from "./accesses.ts";
import { Dependences } from "./dependences.ts";
import { casesOf, MAX_CASES, SIGNED } from "./forms.ts";
import {
  type Body,
  coalesceSources,
  composed,
  type Source,
  type Statement,
  substituteSource,
  type Word,
} from "./graph.ts";
import type { LoopTree } from "./loop-tree.ts";
import type { Outline } from "./outline.ts";
import { outputsOf } from "./outputs.ts";
import { Refusal } from "./refusal.ts";

type Sources = Piece<Source>[];

function wordOf({ array, access, address, subscripts }: Reference): Word {
  return { array, element: access.element, address, subscripts };
}

/** Turns a described nest into statements: every operation that leads to a store, with the sources of its operands. */
export class StatementBuilder {
  refusal: Refusal | undefined;
  /** The values from outside that lead to a store as data, whether or not any statement is left to take them. */
  readonly data = new Set<Value>();
  private readonly tree: LoopTree;
  private readonly accesses: Accesses;
  private readonly outline: Outline;
  private readonly context: Polyhedron;
  private readonly fixed: boolean;
  private readonly dependences: Dependences;
  private readonly matches = new Map<Value | undefined, Match>();
  private readonly domains = new Map<Block, Polyhedron[]>();
  private readonly bodies = new Map<Block, Body>();
  private readonly positions = new Map<Value, number>();
  private readonly made = new Map<Statement, number>();
  private readonly sources = new Map<Value, Sources>();
  /** The copies whose sources are being sought. One that is met again goes round in a cycle, and stays as a move. */
  private readonly open = new Map<Value, Statement | undefined>();
  private readonly unfinished: (() => void)[] = [];

  constructor(
    tree: LoopTree,
    accesses: Accesses,
    outline: Outline,
    context: Polyhedron,
    cfus: readonly Cfu[],
    fixed = false,
  ) {
    this.fixed = fixed;
    this.tree = tree;
    this.accesses = accesses;
    this.outline = outline;
    this.context = context;
    this.dependences = new Dependences(context);
    let [body, nest]: [Body | undefined, number] = [undefined, -1];
    for (const [rank, block] of tree.flow.order.entries()) {
      const loop = tree.flow.loopOf(block);
      if (loop?.header === block && loop.depth === 1) nest++;
      if (!body || loop !== tree.flow.loopOf(tree.flow.order[rank - 1]))
        body = { position: rank, nest: Math.max(0, nest), axes: tree.axesOf(block) };
      this.bodies.set(block, body);
      for (const value of [...block.phis, ...block.instructions]) this.positions.set(value, this.positions.size);
      for (const match of findMatches(block.instructions, cfus))
        for (const result of match.results) this.matches.set(result, match);
    }
  }

  /** In the order of the source. */
  build(): Statement[] {
    const stores = this.accesses.arrays.flatMap(({ references }) =>
      references.filter(({ access }) => access.kind === "store"),
    );
    for (const block of this.tree.flow.order) {
      for (const each of block.instructions) {
        if (each.owed) this.sourcesAt(each, block);
        if (isAccess(each)) this.oweIfIdle(each.operands[0], block);
        if (each.kind === "store") this.sourcesAt(each.operands[1], block);
      }
      if (block.operand) this.oweIfIdle(block.operand, block);
    }
    this.finish();
    const read = new Set(
      [...this.made.keys()]
        .flatMap(({ operands }) => operands.flat())
        .concat(stores.flatMap(({ access, block }) => this.sourcesAt(access.operands[1], block)))
        .flatMap(({ value }) => (value.kind === "memory" ? value.array : [])),
    );
    for (const store of stores)
      if (this.outline.outlives(store.array.object, read.has(store.array))) this.addOutputs(store);
      else if (this.fixed) this.nameAfter(store);
    this.finish();
    return [...this.made].sort(([, a], [, b]) => a - b).map(([statement]) => statement);
  }

  /** An access or a branch may never run, and yet the data for its address or condition have been hoisted to where they are computed. */
  private oweIfIdle(value: Value, user: Block): void {
    if (this.domainOf(user).length > 0) return;
    if (!this.tree.homeOf(value) || !this.tree.withinAt(value, user, SIGNED, false)) this.sourcesAt(value, user);
  }

  private finish(): void {
    for (let next = this.unfinished.pop(); next && !this.refusal; next = this.unfinished.pop()) next();
  }

  private domainOf(block: Block): Polyhedron[] {
    const domain = this.domains.get(block) ?? coalesce(intersect(this.tree.domainOf(block), [this.context]));
    this.domains.set(block, domain);
    return domain;
  }

  private add(
    op: string,
    types: readonly ValueType[],
    origin: Instruction | Phi,
    block: Block,
    domain = [...this.domainOf(block)],
  ): Statement {
    const body = this.bodies.get(block) as Body;
    const { place, name } = origin;
    const statement = {
      op,
      types,
      body,
      counters: body.axes.map(({ counter }) => counter),
      domain,
      operands: [],
      outputs: [],
      place,
      name,
    };
    this.made.set(statement, this.positions.get(origin) ?? 0);
    return statement;
  }

  private resultOf(statement: Statement, result = 0): Sources {
    const value: Source = { kind: "result", statement, result, at: statement.counters.map(Affine.of) };
    return statement.domain.map((domain) => ({ domain, value }));
  }

  private sourcesAt(value: Value, user: Block, within = this.domainOf(user)): Sources {
    const home = this.tree.homeOf(value);
    if (!home) this.data.add(this.outline.outerOf(value));
    // What the source computes is launched, even if its user turns out never to run.
    if (within.length === 0 && home && value.kind !== "constant" && value.kind !== "parameter")
      this.unfinished.push(() => this.sourcesOf(value, home));
    if (within.length === 0 || this.refusal) return [];
    if (!home || value.kind === "constant" || value.kind === "parameter")
      return within.map((domain) => ({ domain, value: { kind: "value", value: this.outline.outerOf(value) } }));
    return restrict(this.tree.seenFrom(this.sourcesOf(value, home), home, user, substituteSource), within);
  }

  /** In the counters of its own block. */
  private sourcesOf(value: Instruction | Phi, home: Block): Sources {
    let sources = this.sources.get(value);
    if (sources) return sources;
    if (value.kind !== "phi" && (value.kind !== "load" || this.accesses.gathers.has(value)))
      return this.decided(value, home) ?? this.compute(value, home);
    if (this.open.has(value)) {
      const move = this.open.get(value) ?? this.add(`move.${value.type}`, [value.type], value, home);
      this.open.set(value, move);
      return this.resultOf(move);
    }
    this.open.set(value, undefined);
    sources = coalesceSources(value.kind === "phi" ? this.merged(value, home) : this.loaded(value));
    if (sources.length > MAX_CASES) this.refusal ??= new Refusal("this value comes from too many places", value.place);
    const move = this.open.get(value);
    if (move) move.operands = [sources];
    this.open.delete(value);
    this.sources.set(value, move ? this.resultOf(move) : sources);
    return this.sourcesOf(value, home);
  }

  /** A select whose condition is affine only copies. */
  private decided(value: Instruction, home: Block): Sources | undefined {
    if (!this.fixed || value.kind !== "operation" || !value.operation.name.startsWith("select.")) return undefined;
    const condition = this.tree.withinAt(value.operands[0], home, SIGNED, false);
    if (!condition || condition.some((piece) => piece.domain.constraints.some(hasProduct))) return undefined;
    const sources = [true, false].flatMap((holds) =>
      this.sourcesAt(value.operands[holds ? 1 : 2], home, intersect(this.domainOf(home), casesOf(condition, holds))),
    );
    return this.sources.set(value, coalesceSources(sources)).get(value);
  }

  private compute(value: Instruction, home: Block): Sources {
    const { cfu, inputs = value.operands, results = [value] } = this.matches.get(value) ?? {};
    const first = home.instructions.find((each) => results.some((result) => result === each)) ?? value;
    const own = value.kind === "operation" ? value.operation.name : `load.${(value as Access).element}`;
    const statement = this.add(
      cfu?.op ?? own,
      results.map((result) => result?.type ?? value.type),
      first,
      home,
    );
    if (value.kind === "load") {
      statement.table = objectOf(value);
      const { bytes } = ELEMENTS[value.element];
      statement.isAligned = isMultiple(value.operands[0], bytes, (each) => this.outline.outerOf(each));
    }
    for (const [at, result] of results.entries()) if (result) this.sources.set(result, this.resultOf(statement, at));
    this.unfinished.push(() => {
      statement.operands = inputs.map((input) => coalesceSources(this.sourcesAt(input, home)));
    });
    return this.sourcesOf(value, home);
  }

  private merged(phi: Phi, home: Block): Sources {
    const { tree } = this;
    const loop = tree.flow.loopOf(home);
    const from = (source: Block): Sources =>
      this.sourcesAt(incoming(phi, source), home, intersect(tree.edgeDomain(source, home), [this.context]));
    if (loop?.header !== home) return phi.from.flatMap(from);
    const [latch] = loop.latches;
    return (
      this.counted(phi, home) ?? this.carried(phi, home, latch, phi.from.filter((each) => each !== latch).flatMap(from))
    );
  }

  /** A phi that is a counter needs no statement to step it. */
  private counted(phi: Phi, home: Block): Sources | undefined {
    const { tree } = this;
    const counter = tree.counterForm(phi);
    if (!counter || (phi.type !== "i32" && !tree.withinAt(phi, home, SIGNED, false))) return undefined;
    const indices = restrict(counter, this.domainOf(home)).map(
      ({ domain, value }): Piece<Source> => ({ domain, value: { kind: "index", form: value } }),
    );
    if (phi.type === "i32") return indices;
    const widening = this.add("to_i64.i32", ["i64"], phi, home);
    widening.operands = [coalesceSources(indices)];
    return this.resultOf(widening);
  }

  /** What enters the loop in its first iteration, and in the others what the one before has left. */
  private carried(phi: Phi, home: Block, latch: Block, entering: Sources): Sources {
    const axis = this.tree.axesOf(home).at(-1);
    if (!axis) return [];
    const own = Affine.of(axis.counter);
    const domain = this.domainOf(home);
    const starts = intersect(
      domain,
      axis.first.map((piece) => piece.domain.and(equal(own, piece.value))),
    );
    const later = intersect(
      domain,
      axis.first.map((piece) => piece.domain.and([own.minus(piece.value).minus(1)])),
    );
    const carried = this.sourcesAt(incoming(phi, latch), latch, later.length > 0 ? undefined : []);
    return [
      ...restrict(entering, starts),
      ...later.flatMap((part) => composed(carried, [axis.counter], [own.minus(1)], part)),
    ];
  }

  private loaded(load: Access): Sources {
    return (this.accesses.references.get(load) ?? []).flatMap((reference) => {
      const writers = this.dependences.lastWriters(reference);
      if (writers instanceof Refusal) {
        this.refusal ??= writers;
        return [];
      }
      return writers.flatMap(({ domain, value: writer }): Sources => {
        if (domain.isEmpty) return [];
        if (!writer) return [{ domain, value: { kind: "memory", ...wordOf(reference) } }];
        const { access, block, counters } = writer.store;
        return composed(this.sourcesAt(access.operands[1], block), counters, writer.at, domain);
      });
    });
  }

  /** A result that ends in an array which nothing reads later has no output to be called after. */
  private nameAfter(store: Reference): void {
    const last = this.dependences.lastStores(store);
    for (const { value } of last instanceof Refusal ? [] : this.sourcesAt(store.access.operands[1], store.block, last))
      if (value.kind === "result") value.statement.name ??= store.array.object?.name;
  }

  /** A word's last value leaves the statement that computes it; or a move, if it is a copy or goes to many words. */
  private addOutputs(store: Reference): void {
    const { access, block, counters } = store;
    const last = this.dependences.lastStores(store);
    if (last instanceof Refusal) {
      this.refusal ??= last;
      return;
    }
    const word = wordOf(store);
    const copies = this.sourcesAt(access.operands[1], block, last).filter(({ domain, value }) => {
      if (value.kind === "memory" && value.array === word.array && agree([value.address], [word.address], domain))
        return false;
      const outputs = value.kind === "result" && outputsOf(value, word, domain, counters);
      if (outputs) value.statement.outputs.push(...outputs);
      return !outputs;
    });
    if (copies.length === 0) return;
    const { type } = access.operands[1];
    const move = this.add(`move.${type}`, [type], access, block, coalesce(copies.map(({ domain }) => domain)));
    move.operands = [coalesceSources(copies)];
    move.outputs = move.domain.map((domain) => ({ ...word, domain, result: 0 }));
  }
}
