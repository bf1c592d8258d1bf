import { Affine, Variable } from "./affine.ts";
import { lexmax } from "./lexmax.ts";
import { greater, type Piece } from "./pieces.ts";
import { between, equal, type Polyhedron } from "./polyhedron.ts";

/** Where bounded polyhedra end. The work follows their constraints, and not their sizes. */

/** With the numbers of the constraints that are zero there. */
interface Vertex {
  at: number[];
  tight: number[];
}

const ROUNDING = 1e-6;

/** One step of the double description method. `row` is a constant and then the coefficients. */
function cut(vertices: readonly Vertex[], [constant, ...row]: readonly number[], id: number): Vertex[] {
  const margins = vertices.map(({ at }) => at.reduce((sum, each, axis) => sum + each * row[axis], constant));
  return vertices.flatMap((inner, a) => {
    if (margins[a] < ROUNDING) return margins[a] < -ROUNDING ? [] : { ...inner, tight: [...inner.tight, id] };
    const crossings = vertices.flatMap((outer, b) => {
      if (margins[b] >= -ROUNDING) return [];
      const tight = inner.tight.filter((each) => outer.tight.includes(each));
      const onFace = (other: Vertex): boolean => tight.every((each) => other.tight.includes(each));
      if (tight.length < row.length - 1 || vertices.filter(onFace).length > 2) return [];
      const share = margins[a] / (margins[a] - margins[b]);
      return { at: inner.at.map((each, axis) => each + share * (outer.at[axis] - each)), tight: [...tight, id] };
    });
    return [inner, ...crossings];
  });
}

/** Branches on each coordinate that is not whole. */
function wholeVertices(vertices: readonly Vertex[], id: number): number[][] {
  const isFraction = (value: number): boolean => Math.abs(value - Math.round(value)) > ROUNDING;
  const { at } = vertices.find((each) => each.at.some(isFraction)) ?? {};
  if (!at) return vertices.map((each) => each.at.map(Math.round));
  const axis = at.findIndex(isFraction);
  return [1, -1].flatMap((sign) => {
    const row = [Math.floor(-sign * at[axis]), ...at.map((_, each) => (each === axis ? sign : 0))];
    return wholeVertices(cut(vertices, row, id), id + 1);
  });
}

/** The values of some expressions at integer points, among which are all the vertices of the integer hull. */
export function cornersOf(polyhedron: Polyhedron, expressions: readonly Affine[]): number[][] {
  const constraints = new Set(polyhedron.constraints);
  const columns = new Set(expressions.flatMap(({ variables }) => variables));
  for (let known = -1; known < constraints.size; ) {
    known = constraints.size;
    for (const { variables } of constraints) for (const variable of variables) columns.add(variable);
    for (const { definingConstraints } of columns) for (const each of definingConstraints) constraints.add(each);
  }
  const variables = [...columns];
  let vertices: Vertex[] = polyhedron.isEmpty ? [] : [{ at: [], tight: [] }];
  for (const [axis, variable] of variables.entries()) {
    const ends = polyhedron.range(Affine.of(variable));
    const sidesAt = (end: number): number[] => [0, 1].flatMap((side) => (ends[side] === end ? 2 * axis + side : []));
    vertices = vertices.flatMap(({ at, tight }) =>
      [...new Set(ends)].map((end) => ({ at: [...at, end], tight: [...tight, ...sidesAt(end)] })),
    );
  }
  const rowOf = (each: Affine): number[] => [each.constant, ...variables.map((variable) => each.coefficient(variable))];
  let id = 2 * variables.length;
  for (const each of constraints) vertices = cut(vertices, rowOf(each), id++);
  const rows = expressions.map(rowOf);
  return wholeVertices(vertices, id).map((at) =>
    rows.map(([constant, ...row]) => at.reduce((sum, each, axis) => sum + each * row[axis], constant)),
  );
}

/** The least values of some expressions, in lexicographic order. Undefined if the polyhedron is empty. */
export function leastOf(polyhedron: Polyhedron, expressions: readonly Affine[]): number[] | undefined {
  if (polyhedron.isEmpty) return undefined;
  let rest = polyhedron;
  const values = expressions.map((each) => {
    let [low, high] = rest.range(each);
    // The lower bound is usually reached, so that is tried first.
    for (let middle = low; low < high; middle = Math.floor((low + high) / 2)) {
      if (rest.and([Affine.of(middle).minus(each)]).isEmpty) low = middle + 1;
      else high = middle;
    }
    rest = rest.and(equal(each, low));
    return low;
  });
  return rest.isEmpty ? undefined : values;
}

/** The solver gave up on a set that its symbols leave unbounded. */
export class Unsolved extends Error {}

/** What a solver makes of a polyhedron. Where it cannot tell, it is given the two halves of the widest unknown. */
export function inHalves<T>(
  polyhedron: Polyhedron,
  unknowns: readonly Variable[],
  solve: (part: Polyhedron) => T[] | undefined,
): T[] {
  const solved = solve(polyhedron);
  if (solved) return solved;
  const ranges = unknowns.map((unknown) => [Affine.of(unknown), ...polyhedron.range(Affine.of(unknown))] as const);
  const [widest, low, high] = ranges.reduce((a, b) => (b[2] - b[1] > a[2] - a[1] ? b : a));
  if (high - low === Infinity) throw new Unsolved();
  if (low >= high) return solve(polyhedron.and(ranges.flatMap(([unknown, value]) => equal(unknown, value)))) ?? [];
  const middle = Math.floor((low + high) / 2);
  return [between(widest, [low, middle]), between(widest, [middle + 1, high])].flatMap((half) =>
    inHalves(polyhedron.and(half), unknowns, solve),
  );
}

/** Pieces that may overlap. The greatest of them is the greatest value over the unknowns, for all the other variables. */
export function maximaOf({ domain, value }: Piece<Affine>, unknowns: readonly Variable[]): Piece<Affine>[] {
  const objective = new Variable("objective");
  const solve = (part: Polyhedron): Piece<Affine[]>[] | undefined => lexmax(part, [objective, ...unknowns]);
  const solutions = inHalves(domain.and(equal(value, Affine.of(objective))), unknowns, solve);
  return solutions.map((each) => ({ domain: each.domain, value: each.value[0] }));
}

/** The same of several, in pieces that are disjoint. */
export function maximumOf(pieces: readonly Piece<Affine>[], unknowns: readonly Variable[]): Piece<Affine>[] {
  return pieces
    .flatMap((piece) => maximaOf(piece, unknowns))
    .reduce<Piece<Affine>[]>((best, piece) => greater(best, [piece], (a, b) => [[a], [b]]), []);
}
