import { Affine, type Substitution, substitution, Variable } from "../affine/affine.ts";
import { lexmax } from "../affine/lexmax.ts";
import { equal, Polyhedron } from "../affine/polyhedron.ts";
import {
  type Dependence,
  dependencesOf,
  type Source,
  type Statement,
  substituteSource,
  substituteWord,
} from "../loops/graph.ts";
import { Refusal } from "../loops/refusal.ts";

/** Statements in common coordinates: a cell, and a time at which each runs there. */
export interface SpaceTime {
  cells: Variable[];
  time: Variable;
  /** The first coordinate counts wavefronts. A tile has cells of only one, and those of the one before must have ended. */
  hasWavefronts?: boolean | undefined;
  /** Their counters are the cells' coordinates and then the time. */
  statements: Statement[];
  /** With the least and the greatest distance on each coordinate. */
  dependences: (Dependence & { distances: [low: number, high: number][] })[];
}

/** Statements with each counter replaced, and each producer's point by what `pointOf` makes of it. */
function rewritten(
  statements: readonly Statement[],
  counters: Variable[],
  change: (statement: Statement) => { values: Substitution; within: readonly Affine[] },
  pointOf: (source: Extract<Source, { kind: "result" }>) => Affine[],
): Statement[] {
  const copies = new Map(statements.map((each) => [each, { ...each, counters }]));
  const domains = new Map<Statement["body"], Map<Polyhedron, Polyhedron>>();
  for (const [original, copy] of copies) {
    const { values, within } = change(original);
    // The statements of a body share their domains, and so the solver's answers.
    const known = domains.get(original.body) ?? new Map<Polyhedron, Polyhedron>();
    domains.set(original.body, known);
    const moved = (domain: Polyhedron): Polyhedron => {
      if (!known.has(domain)) known.set(domain, domain.substitute(values).and(within));
      return known.get(domain) ?? domain;
    };
    copy.domain = original.domain.map(moved);
    copy.outputs = original.outputs.map((output) => ({
      ...substituteWord(output, values),
      domain: moved(output.domain),
    }));
    copy.operands = original.operands.map((pieces) =>
      pieces.map(({ domain, value }) => {
        const source = substituteSource(value, values);
        const statement = source.kind === "result" && copies.get(source.statement);
        return { domain: moved(domain), value: statement ? { ...source, statement, at: pointOf(source) } : source };
      }),
    );
  }
  return [...copies.values()];
}

/** A statement's counters as a function of its point, and where that holds. */
function inverseOf(
  { counters }: Statement,
  point: readonly Affine[],
  coordinates: readonly Variable[],
): { values: Substitution; within: readonly Affine[] } | undefined {
  const pairs = point.flatMap((each, at) => equal(each, Affine.of(coordinates[at])));
  const axes = counters.map((counter) => point.findIndex((each) => each.equals(Affine.of(counter))));
  const solution = axes.includes(-1) ? lexmax(Polyhedron.ALL.and(pairs), counters) : undefined;
  if (axes.includes(-1) && solution?.length !== 1) return undefined;
  const values = substitution(counters, solution?.[0].value ?? axes.map((axis) => coordinates[axis]));
  return { values, within: pairs.map((each) => each.substitute(values)) };
}

/** A value must come from one cell, and be made once or once in each iteration; an address must move by a stride. */
function obstacleTo(statement: Statement, time: Variable): string | undefined {
  const { domain, operands, outputs } = statement;
  const pieces = operands.flat();
  if (
    [...domain, ...[...pieces, ...outputs].map((each) => each.domain)].some(({ constraints }) =>
      constraints.some((each) => each.hides([time])),
    )
  )
    return "it would run only in some iterations of each few";
  const isSteady = (source: Source): boolean => {
    if (source.kind === "value") return true;
    if (source.kind !== "result")
      return (source.kind === "index" ? source.form : source.address).stride(time) !== undefined;
    const stride = source.at[source.at.length - 1].stride(time);
    return (
      source.at.slice(0, -1).every((each) => !each.mentions(time)) &&
      Boolean(stride?.isConstant && stride.constant >>> 1 === 0)
    );
  };
  for (const piece of pieces) {
    if (!isSteady(piece.value)) piece.value = substituteSource(piece.value, piece.domain.fixed([time]));
    if (!isSteady(piece.value))
      return piece.value.kind === "result"
        ? "an operand would come from another cell in each iteration"
        : "an address would not move by a stride";
  }
  return outputs.every(({ address }) => address.stride(time)) ? undefined : "an address would not move by a stride";
}

function measured(statements: Statement[], cells: Variable[], time: Variable): SpaceTime {
  const dependences = dependencesOf(statements).map((each) => ({
    ...each,
    distances: each.source.at.map((from, axis) =>
      each.domain.range(Affine.of(each.consumer.counters[axis]).minus(from)),
    ),
  }));
  return { cells, time, statements, dependences };
}

/** `pointOf` gives a statement's cell and time in its own counters, one point for each of its instances. */
export function spaceTimeOf(
  statements: readonly Statement[],
  pointOf: (statement: Statement) => Affine[],
  names: readonly string[],
): SpaceTime | Refusal {
  const counters = names.map((name) => new Variable(name));
  const inverses = new Map(statements.map((each) => [each, inverseOf(each, pointOf(each), counters)]));
  const lost = statements.find((each) => !inverses.get(each));
  if (lost) return new Refusal("two of its iterations would run in one cell at once", lost.place);
  const moved = rewritten(
    statements,
    counters,
    (statement) => inverses.get(statement) ?? { values: new Map(), within: [] },
    ({ statement, at }) => pointOf(statement).map((each) => each.substitute(substitution(statement.counters, at))),
  );
  const time = counters[counters.length - 1];
  for (const statement of moved) {
    const obstacle = obstacleTo(statement, time);
    if (obstacle) return new Refusal(`with ${time.name} as time, ${obstacle}`, statement.place);
  }
  return measured(moved, counters.slice(0, -1), time);
}

/** Whether no value passes from one iteration to another, so that time can be cut into strips. */
export function isTimeParallel({ dependences, cells }: SpaceTime): boolean {
  return dependences.every(({ distances }) => distances[cells.length].every((end) => end === 0));
}

/** Time from `start` on in strips of this length, which become one more coordinate of the cells. */
export function inStrips(
  { statements, cells, time, hasWavefronts }: SpaceTime,
  start: Affine,
  length: number,
): SpaceTime {
  const [strip, within] = [new Variable(`${time.name}/${length}`), new Variable(time.name)];
  const change = {
    values: new Map([[time, start.plus(Affine.of(strip), length).plus(Affine.of(within))]]),
    within: [Affine.of(within), Affine.of(length - 1).minus(Affine.of(within))],
  };
  const counters = [...cells, strip, within];
  const moved = rewritten(
    statements,
    counters,
    () => change,
    ({ at }) => [...at.slice(0, -1), Affine.of(strip), Affine.of(within)],
  );
  return { ...measured(moved, counters.slice(0, -1), within), hasWavefronts };
}
