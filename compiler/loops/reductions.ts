import { isFloat, type ValueType } from "../../fabric/isa/values.ts";
import { Affine, Variable } from "../affine/affine.ts";
import { agree, intersect, restrict } from "../affine/pieces.ts";
import { between, equal, Polyhedron } from "../affine/polyhedron.ts";
import { constant } from "../ir/ir.ts";
import { plain } from "./forms.ts";
import {
  type Body,
  composed,
  copyStatements,
  dependencesOf,
  type Source,
  type Statement,
  substituteWord,
} from "./graph.ts";

/** A long sum or product as partial ones side by side, and a short one of those. For integers that changes nothing. */

/** By verb: the operands that can hold the running value, what joins two partial values, and what each starts from. */
const REDUCTIONS: Record<string, { operands: number[]; joins: string; identity: number } | undefined> = {
  add: { operands: [0, 1], joins: "add", identity: -0 },
  sub: { operands: [0], joins: "add", identity: -0 },
  madd: { operands: [0], joins: "add", identity: -0 },
  msub: { operands: [0], joins: "add", identity: -0 },
  mul: { operands: [0, 1], joins: "mul", identity: 1 },
  and: { operands: [0, 1], joins: "and", identity: -1 },
  or: { operands: [0, 1], joins: "or", identity: 0 },
  xor: { operands: [0, 1], joins: "xor", identity: 0 },
};

/** A loop whose iterations are independent but for its reductions, and whose other results stay within it. */
export interface ReductionLoop {
  body: Body;
  domain: Polyhedron;
  first: Affine;
  last: Affine;
  /** With the operand that holds the running value. */
  reductions: Map<Statement, number>;
  /** It rounds. */
  isFloating: boolean;
}

function reductionOf({ op }: Statement): (typeof REDUCTIONS)[string] {
  const [verb, type] = op.split(".");
  return type && Object.hasOwn(REDUCTIONS, verb) ? REDUCTIONS[verb] : undefined;
}

function loopOf(body: Body, statements: readonly Statement[], reassociates: boolean): ReductionLoop | undefined {
  const own = statements.filter((each) => each.body === body);
  const [{ counters, domain: parts }] = own;
  const [domain] = parts;
  const counter = counters.at(-1);
  if (
    !counter ||
    own.some((each) => each.domain.length !== 1 || !each.domain[0].contains(domain) || !domain.contains(each.domain[0]))
  )
    return undefined;
  const [[first, ...lower], [last, ...upper]] = ([1, -1] as const).map((side) =>
    domain.simplified().bounds(counter, side),
  );
  if (!first || !last || lower.length + upper.length > 0 || counters.some((each) => last.minus(first).mentions(each)))
    return undefined;
  const here = counters.map(Affine.of);
  const before = here.with(-1, Affine.of(counter).minus(1));
  const later = [domain.and([Affine.of(counter).minus(first).minus(1)])];

  const reductions = new Map<Statement, number>();
  for (const statement of own.filter(({ types }) => reassociates || !isFloat(types[0]))) {
    const isCarried = ({ domain: part, value }: Statement["operands"][number][number]): boolean =>
      value.kind === "result" && value.statement === statement && agree(value.at, before, part);
    const operand = reductionOf(statement)?.operands.find((at) => {
      const pieces = restrict(statement.operands[at], later);
      return pieces.length > 0 && pieces.every(isCarried);
    });
    if (operand !== undefined) reductions.set(statement, operand);
  }
  const isLast = (at: readonly Affine[], part: Polyhedron): boolean =>
    agree(at.slice(-1), [last.substitute(new Map(counters.map((each, depth) => [each, at[depth]])))], part);
  const isAllowed = (consumer: Statement, operand: number, part: Polyhedron, source: Source): boolean => {
    if (source.kind !== "result" || source.statement.body !== body) return true;
    if (!reductions.has(source.statement)) return consumer.body === body && agree(source.at, here, part);
    if (consumer.body !== body) return isLast(source.at, part);
    return (
      reductions.get(consumer) === operand &&
      intersect([part], [domain.and(equal(Affine.of(counter), first))]).every((start) => isLast(source.at, start))
    );
  };
  const isClosed =
    statements.every((consumer) =>
      consumer.operands.every((pieces, at) =>
        pieces.every(({ domain: part, value }) => isAllowed(consumer, at, part, value)),
      ),
    ) && [...reductions.keys()].every(({ outputs }) => outputs.every((output) => isLast(here, output.domain)));
  const isFloating = [...reductions.keys()].some(({ types }) => isFloat(types[0]));
  return reductions.size > 0 && isClosed ? { body, domain, first, last, reductions, isFloating } : undefined;
}

/** Floating sums and products count only if they may be reassociated. */
export function reductionLoopsOf(statements: readonly Statement[], reassociates: boolean): ReductionLoop[] {
  const carrying = dependencesOf(statements).filter(
    ({ consumer, source }) => consumer === source.statement && reductionOf(consumer),
  );
  return [...new Set(carrying.map(({ consumer }) => consumer.body))].flatMap(
    (body) => loopOf(body, statements, reassociates) ?? [],
  );
}

/** The statements with a loop's reductions in pieces of this length. They are left as they are. */
export function withPartialReductions(given: readonly Statement[], loop: ReductionLoop, length: number): Statement[] {
  const { body, domain, first, last } = loop;
  const copies = copyStatements(given);
  const outer = body.axes.slice(0, -1);
  const [{ counter }] = body.axes.slice(-1);
  const [strip, step] = [new Variable(`${counter.name}/${length}`), new Variable(counter.name)];
  const [s, u] = [Affine.of(strip), Affine.of(step)];
  const rows = outer.map((axis) => Affine.of(axis.counter));
  const final = last.minus(first).over(length);
  const axisOf = (own: Variable, end: Affine): Body["axes"][number] => ({
    counter: own,
    first: plain(Affine.ZERO),
    last: plain(end),
  });
  const joining: Body = { ...body, position: body.position + 0.5, axes: [...outer, axisOf(strip, final)] };
  const partial: Body = { ...body, axes: [...joining.axes, axisOf(step, Affine.of(length - 1))] };
  const position = first.plus(s, length).plus(u);
  const split = (part: Polyhedron, at: Affine): Polyhedron => part.substitute(new Map([[counter, at]]));
  const steps = Polyhedron.ALL.and(between(u, [0, length - 1]));
  const strips = split(domain, first.plus(s, length)).and([s]);

  const totals = new Map<Statement, Statement>();
  for (const original of loop.reductions.keys()) {
    const own = copies.get(original) ?? original;
    const type: ValueType = own.types[0];
    const counters = joining.axes.map((axis) => axis.counter);
    totals.set(own, { ...own, op: `${reductionOf(own)?.joins}.${type}`, body: joining, counters, domain: [strips] });
  }
  const redirected = (source: Source): Source => {
    if (source.kind !== "result" || source.statement.body !== body) return source;
    const total = totals.get(source.statement);
    return total ? { ...source, statement: total, at: source.at.with(-1, final) } : { ...source, at: [...rows, s, u] };
  };
  for (const statement of copies.values())
    statement.operands = statement.operands.map((pieces) =>
      pieces.map(({ domain: part, value }) => ({ domain: part, value: redirected(value) })),
    );

  for (const [original, own] of copies) {
    if (own.body !== body) continue;
    const { operands, outputs } = own;
    const total = totals.get(own);
    const whole = split(domain, position).and(steps);
    Object.assign(own, { body: partial, counters: partial.axes.map((axis) => axis.counter), domain: [whole] });
    own.operands = operands.map((pieces) => composed(pieces, [counter], [position], whole));
    own.outputs = (total ? [] : outputs).map((output) => ({
      ...substituteWord(output, new Map([[counter, position]])),
      domain: split(output.domain, position).and(steps),
    }));
    const running = loop.reductions.get(original);
    if (!total || running === undefined) continue;
    const from = (statement: Statement, at: Affine[]): Source => ({
      kind: "result",
      statement,
      result: 0,
      at: [...rows, ...at],
    });
    const { identity = 0 } = reductionOf(own) ?? {};
    const value = constant(own.types[0], isFloat(own.types[0]) ? identity : identity + 0);
    own.operands[running] = [
      { domain: whole.and([u.times(-1)]), value: { kind: "value", value } },
      { domain: whole.and([u.minus(1)]), value: from(own, [s, u.minus(1)]) },
    ];
    const left = last.minus(first).plus(s, -length);
    total.operands = [
      [
        ...composed(operands[running], [counter], [first], strips.and([s.times(-1)])),
        { domain: strips.and([s.minus(1)]), value: from(total, [s.minus(1)]) },
      ],
      [
        { domain: strips.and([left.minus(length - 1)]), value: from(own, [s, Affine.of(length - 1)]) },
        { domain: strips.and([Affine.of(length - 2).minus(left)]), value: from(own, [s, left]) },
      ],
    ].map((pieces) => pieces.filter((piece) => !piece.domain.isEmpty));
    total.outputs = outputs.map((output) => ({
      ...substituteWord(output, new Map([[counter, last]])),
      domain: split(output.domain, last)
        .and(strips)
        .and([Affine.of(length - 1).minus(left)]),
    }));
  }
  return [...copies.values()].flatMap((statement) => [statement, ...[totals.get(statement) ?? []].flat()]);
}
