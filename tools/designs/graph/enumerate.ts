import type { Variable } from "../../../compiler/affine/affine.ts";
import { expressionsIn, verbOf } from "../../../compiler/designs/statements.ts";
import { grouped } from "../../../compiler/diagnostic.ts";
import type { Axis } from "../../../compiler/loops/axis.ts";
import type { Region } from "../../../compiler/loops/describe.ts";
import type { Source, Statement, Word } from "../../../compiler/loops/graph.ts";
import { Refusal } from "../../../compiler/loops/refusal.ts";
import { ELEMENTS, toWords, type ValueType } from "../../../fabric/isa/values.ts";
import { type AtPoint, evaluatorOf, membershipOf, rangeOf, selectorOf } from "./iterations.ts";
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

class Enumeration {
  readonly trace = new Trace();
  refusal: Refusal | undefined;
  private readonly region: Region;
  private readonly computing: readonly Statement[];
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

  constructor(region: Region, statements: readonly Statement[], computing: readonly Statement[]) {
    this.region = region;
    this.computing = computing;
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
        if (++this.iterations > ITERATIONS_PER_OPERATION * MAX_OPERATIONS)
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
    const [verb, computes] = [verbOf(op), this.computing.includes(statement)];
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
      if (computes) [origin, first, second] = [Origin.computed, trace.add(traced, point), 0];
      else {
        references.length = start;
        if (verb === "neg") origin = origin === Origin.memory ? Origin.negated : Origin.memory;
        else if (verb !== "move") second = first >> 31;
      }
      results[REFERENCE * iteration] = origin;
      results[REFERENCE * iteration + 1] = first;
      results[REFERENCE * iteration + 2] = second;
      for (const { holdsAt, addressAt, area, result } of outputs) {
        if (!holdsAt(point)) continue;
        trace.finals.push({ area, address: addressAt(point), reference: [origin + result, first, second] });
        if (origin >= Origin.computed) trace.stored.set(trace.statements[first], area);
      }
      if (trace.statements.length > MAX_OPERATIONS)
        this.refusal = new Refusal(
          `it has more than ${grouped(MAX_OPERATIONS)} operations; give smaller sizes`,
          place,
          true,
        );
    };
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

export function enumerate(
  region: Region,
  statements: readonly Statement[],
  computing: readonly Statement[],
): Trace | Refusal {
  const { trace, refusal } = new Enumeration(region, statements, computing);
  if (refusal) return refusal;
  const written = byLastStore(region).map(({ object }) => object);
  const ranks = trace.areas.map(({ object }) => written.indexOf(object));
  trace.finals.sort((a, b) => ranks[a.area.id] - ranks[b.area.id] || a.address - b.address);
  return trace;
}
