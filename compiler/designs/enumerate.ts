import { ELEMENTS, toWords, type ValueType } from "../../fabric/isa/values.ts";
import type { Affine, Variable } from "../affine/affine.ts";
import { grouped } from "../diagnostic.ts";
import type { Axis } from "../loops/axis.ts";
import { alike } from "../loops/dependences.ts";
import type { Region } from "../loops/describe.ts";
import { dependencesOf, type Source, type Statement, type Word } from "../loops/graph.ts";
import { Refusal } from "../loops/refusal.ts";
import { type AtPoint, evaluatorOf, membershipOf, rangeOf, selectorOf } from "./iterations.ts";
import { verbOf } from "./notation.ts";
import { byLastStore } from "./store-order.ts";
import { type Area, Origin, REFERENCE, Trace } from "./trace.ts";

/** The only code that visits the points of an iteration space. It evaluates the solved sources at each. */

/** Each costs a design some hundred bytes. */
export const MAX_OPERATIONS = 2_200_000;
/** Loop iterations that are visited, for each operation that may be kept. */
const ITERATIONS_PER_OPERATION = 20;

/** Appends a reference to a list. */
type Fetch = (point: ArrayLike<number>, into: number[]) => void;

/** Does the work of a loop or a statement in one numbered iteration of the loop around it. */
type Visit = (iteration: number) => void;

function typeOf(source: Source): ValueType {
  if (source.kind === "result") return source.statement.types[source.result];
  if (source.kind === "memory") return ELEMENTS[source.element].value;
  return source.kind === "value" ? source.value.type : "i32";
}

/** The statements of one of a region's nests that lead to memory or to another nest, and the copies around it. */
export function statementsOf({ statements }: Region, nest: number): Statement[] {
  const isOwn = ({ body, counters, op }: Statement): boolean =>
    body.nest === nest && (counters.length > 0 || verbOf(op) === "move");
  const needed = new Set(statements.filter((each) => each.outputs.length > 0 || !isOwn(each)));
  for (const statement of needed) for (const { source } of dependencesOf([statement])) needed.add(source.statement);
  return statements.filter((each) => isOwn(each) && needed.has(each));
}

function expressionsIn(source: Source): Affine[] {
  if (source.kind === "result") return source.at;
  if (source.kind === "memory") return [source.address];
  return source.kind === "index" ? [source.form] : [];
}

/** Why these statements have no graph that is known when compiling, if they have none. */
function obstacleIn({ symbols }: Region, statements: readonly Statement[]): Refusal | undefined {
  const elements = new Map<Word["array"], Word["element"]>();
  for (const { table, place, body, domain, operands, outputs } of statements) {
    if (table) return new Refusal(`the subscript of '${table.name}' depends on data`, place);
    const sources = operands.flat();
    const forms = body.axes.flatMap(({ first, last }) => [...first, ...last]);
    const symbol = [
      ...[...domain, ...[...sources, ...outputs, ...forms].map((each) => each.domain)].flatMap(
        ({ constraints }) => constraints,
      ),
      ...forms.map(({ value }) => value),
      ...sources.flatMap(({ value }) => expressionsIn(value)),
      ...outputs.map(({ address }) => address),
    ]
      .flatMap(({ roots }) => roots)
      .find((root) => symbols.recipes.has(root));
    if (symbol) return new Refusal(`it depends on '${symbol.name}', which is not known when compiling`, place);
    for (const { array, element } of [
      ...outputs,
      ...sources.flatMap(({ value }) => (value.kind === "memory" ? value : [])),
    ]) {
      if (!array.object) return new Refusal("this access may reach more than one array", place);
      if (!alike(element, elements.get(array) ?? element))
        return new Refusal(`${array.name} is accessed as more than one type`, place);
      elements.set(array, element);
    }
  }
  return undefined;
}

class Enumeration {
  readonly trace = new Trace();
  refusal: Refusal | undefined;
  private readonly region: Region;
  private readonly limit: number;
  private readonly point: number[] = [];
  private iterations = 0;
  /** Each loop numbers all its iterations. By iteration of the loop around it: what that adds to its counter. */
  private readonly offsets = new Map<Variable, number[]>();
  /** By statement, and then by iteration of its loop: the reference to its first result. */
  private readonly results: Map<Statement, number[]>;
  private readonly areas = new Map<Word["array"] | Statement, Area>();
  /** What other nests hand to this one gets addresses below zero. */
  private readonly handed = new Map<string, number>();
  private statements = 0;

  constructor(region: Region, statements: readonly Statement[], limit: number) {
    this.region = region;
    this.limit = limit;
    this.results = new Map(statements.map((each) => [each, []]));
    this.visitorOf(statements, [])(0);
  }

  /** Of statements that lie in these loops, and perhaps in deeper ones. */
  private visitorOf(statements: readonly Statement[], around: Axis[]): Visit {
    const { tree } = this.region;
    const axes = tree.flow.loops.flatMap(({ header }) => tree.axesOf(header));
    const itemOf = (statement: Statement): Axis | Statement =>
      axes.find(({ counter }) => counter === statement.counters[around.length]) ?? statement;
    const visits = [...new Set(statements.map(itemOf))].map((item) => {
      if ("op" in item) return this.statement(item, around);
      const inside = statements.filter(({ counters }) => counters.includes(item.counter));
      return this.loop(item, around, inside);
    });
    return (iteration) => {
      for (const visit of visits) if (!this.refusal) visit(iteration);
    };
  }

  private offsetsOf(counter: Variable): number[] {
    const offsets = this.offsets.get(counter) ?? [];
    this.offsets.set(counter, offsets);
    return offsets;
  }

  private loop(axis: Axis, around: Axis[], inside: readonly Statement[]): Visit {
    const { point } = this;
    const depth = around.length;
    const rangeAt = rangeOf(axis, inside[0].counters.slice(0, depth));
    const offsets = this.offsetsOf(axis.counter);
    const visit = this.visitorOf(inside, [...around, axis]);
    let count = 0;
    return (outer) => {
      const [first, last] = rangeAt(point);
      if (first > last) return;
      offsets[outer] = count - first;
      for (point[depth] = first; point[depth] <= last && !this.refusal; point[depth]++) {
        if (++this.iterations > ITERATIONS_PER_OPERATION * this.limit)
          this.refusal = new Refusal("the loop has too many iterations to follow", axis.loop.latches[0].place, true);
        visit(count++);
      }
    };
  }

  private statement(statement: Statement, axes: Axis[]): Visit {
    const { trace, point } = this;
    const { references } = trace;
    const { op, counters, domain, operands, place } = statement;
    const operandTypes = operands.map(([{ value }]) => typeOf(value));
    const verb = this.widensCounter(statement) ? "counter" : verbOf(op);
    const traced = { id: this.statements++, statement, verb, axes, operandTypes };
    const runsAt = membershipOf(domain, counters);
    const fetchers = operands.map((pieces) =>
      selectorOf(
        pieces.map((piece) => ({ ...piece, value: this.fetchOf(piece.value, counters) })),
        counters,
      ),
    );
    const outputs = statement.outputs.map((output) => ({
      holdsAt: membershipOf([output.domain], counters),
      addressAt: evaluatorOf(output.address, counters),
      area: this.areaOf(output),
      result: output.result,
    }));
    const results = this.results.get(statement) ?? [];
    return (iteration) => {
      if (!runsAt(point)) return;
      const start = references.length;
      for (const fetcherAt of fetchers) {
        const fetch = fetcherAt(point);
        if (!fetch) throw new Error(`an operand of ${op} has no source at (${point})`);
        fetch(point, references);
      }
      let [origin, first, second] = [references[start], references[start + 1], references[start + 2]];
      // A copy needs no cell, nor does a change of sign of a word on its way in.
      const negates = verb === "neg" && (origin === Origin.memory || origin === Origin.negated);
      if (negates) origin = origin === Origin.memory ? Origin.negated : Origin.memory;
      if (verb === "counter") second = first >> 31;
      if (negates || verb === "move" || verb === "counter") references.length = start;
      else [origin, first, second] = [Origin.computed, trace.add(traced, point), 0];
      results[REFERENCE * iteration] = origin;
      results[REFERENCE * iteration + 1] = first;
      results[REFERENCE * iteration + 2] = second;
      for (const { holdsAt, addressAt, area, result } of outputs) {
        if (!holdsAt(point)) continue;
        trace.finals.push({ area, address: addressAt(point), reference: [origin + result, first, second] });
        if (origin >= Origin.computed) trace.stored.set(trace.statements[first], area);
      }
      if (trace.statements.length > this.limit)
        this.refusal = new Refusal(
          `it has more than ${grouped(this.limit)} operations; give smaller sizes`,
          place,
          true,
        );
    };
  }

  /** The analysis gives a counter of 64 bits as one of 32 and a conversion, which the source does not have. */
  private widensCounter({ op, place }: Statement): boolean {
    const { loops } = this.region.tree.flow;
    return (
      op === "to_i64.i32" &&
      loops.some(({ header }) => header.phis.some((phi) => phi.type === "i64" && phi.place === place))
    );
  }

  private fetchOf(source: Source, counters: readonly Variable[]): Fetch {
    if (source.kind === "value") {
      const { value } = source;
      const [origin, first, second = 0] =
        value.kind === "constant"
          ? [Origin.constant, ...toWords(value.type, value.value)]
          : [Origin.input, this.region.outline.inputs.indexOf(value)];
      return (_, into) => into.push(origin, first | 0, second | 0);
    }
    const parts = expressionsIn(source).map((each) => evaluatorOf(each, counters));
    if (source.kind === "index") return (point, into) => into.push(Origin.constant, parts[0](point) | 0, 0);
    if (source.kind === "memory") {
      const [origin, { id }] = [source.negated ? Origin.negated : Origin.memory, this.areaOf(source)];
      return (point, into) => into.push(origin, parts[0](point), id);
    }
    const { statement, result } = source;
    const results = this.results.get(statement);
    if (!results) return this.handedBy(statement, result, parts);
    const offsets = statement.counters.map((counter) => this.offsetsOf(counter));
    return (point, into) => {
      let iteration = 0;
      for (let depth = 0; depth < parts.length; depth++) iteration = offsets[depth][iteration] + parts[depth](point);
      const at = REFERENCE * iteration;
      if (results[at] === undefined) throw new Error(`a result of ${statement.op} is used before it is made`);
      into.push(results[at] + result, results[at + 1], results[at + 2]);
    };
  }

  /** To this nest, a result of another is like a word of memory. */
  private handedBy(statement: Statement, result: number, at: readonly AtPoint<number>[]): Fetch {
    const { handed } = this;
    const object = { name: statement.name ?? verbOf(statement.op), address: 0, bytes: 0, stride: 0 };
    const { id } = this.areaFor(statement, object, statement.types[result]);
    return (point, into) => {
      const key = `${id}.${result} ${at.map((each) => each(point))}`;
      const address = handed.get(key) ?? -1 - handed.size;
      handed.set(key, address);
      into.push(Origin.memory, address, id);
    };
  }

  private areaOf({ array, element }: Word): Area {
    if (!array.object) throw new Error(`${array.name} is in no known object`);
    return this.areaFor(array, array.object, element);
  }

  private areaFor(owner: Word["array"] | Statement, object: Area["object"], element: Area["element"]): Area {
    const { areas } = this.trace;
    const area = this.areas.get(owner) ?? areas[areas.push({ id: areas.length, object, element }) - 1];
    this.areas.set(owner, area);
    return area;
  }
}

/** Gives up past `limit` operations. */
export function enumerate(region: Region, statements: readonly Statement[], limit: number): Trace | Refusal {
  const obstacle = obstacleIn(region, statements);
  if (obstacle) return obstacle;
  const { trace, refusal } = new Enumeration(region, statements, limit);
  if (refusal) return refusal;
  const written = byLastStore(region).map(({ object }) => object);
  const ranks = trace.areas.map(({ object }) => written.indexOf(object));
  trace.finals.sort((a, b) => ranks[a.area.id] - ranks[b.area.id] || a.address - b.address);
  return trace;
}
