import type { Computation, Value } from "../../compiler/ir/ir.ts";
import { isCommutative } from "../../compiler/passes/algebra.ts";
import { MAX_INPUTS, MAX_RESULTS } from "../../fabric/isa/cfu.ts";

/** Finds the pieces of a dataflow graph that one unit could compute. */

export interface Piece {
  steps: ReadonlySet<Computation>;
  inputs: Value[];
  results: Computation[];
}

const MAX_STEPS = 24;
/** Of each operation: the ways that are kept to cut the graph above it. */
const CONES = 24;
/** Of each size, the pieces that are joined with others. */
const JOINED = 1200;

/** An integer constant or a zero is built into the unit. Any other constant is likely to differ from use to use. */
export function isBuiltIn(value: Value): boolean {
  return value.kind === "constant" && (value.type.startsWith("i") || Object.is(value.value, 0));
}

function pieceOf(steps: ReadonlySet<Computation>, results: Computation[]): Piece {
  const operands = [...steps].flatMap((step) => step.operands);
  const inputs = operands.filter((value) => !isBuiltIn(value) && !(value.kind === "operation" && steps.has(value)));
  return { steps, inputs: [...new Set(inputs)], results };
}

function fits({ steps, inputs, results }: Piece): boolean {
  return steps.size <= MAX_STEPS && inputs.length <= MAX_INPUTS && results.length <= MAX_RESULTS;
}

/** By operation: itself, with each choice of the cones of its operands. */
function conesOf(operations: readonly Computation[]): Piece[] {
  const cones = new Map<Value, Piece[]>();
  for (const root of operations) {
    let own = [pieceOf(new Set([root]), [root])];
    for (const operand of new Set(root.operands)) {
      const above = cones.get(operand) ?? [];
      const grown = own.flatMap(({ steps }) =>
        above.map((cone) => pieceOf(new Set([...steps, ...cone.steps]), [root])),
      );
      // Those with the most work for their ports are kept, and the operation alone.
      const worth = ({ steps, inputs }: Piece): number => steps.size - inputs.length + steps.size / 64;
      own = [own[0], ...[...own.slice(1), ...grown.filter(fits)].sort((a, b) => worth(b) - worth(a)).slice(0, CONES)];
    }
    cones.set(root, own);
  }
  return [...cones.values()].flat();
}

/** Pairs of pieces that have most of their inputs in common, as the halves of a complex product have. */
function pairsOf(pieces: readonly Piece[], others: readonly Piece[], keyOf: (piece: Piece) => string): Piece[] {
  const pairs = new Map<string, Piece>();
  const takers = new Map<Value, Piece[]>();
  for (const piece of others)
    for (const input of piece.inputs) takers.set(input, [...(takers.get(input) ?? []), piece]);
  for (const a of pieces) {
    const shared = new Map<Piece, number>();
    for (const input of a.inputs) for (const b of takers.get(input) ?? []) shared.set(b, (shared.get(b) ?? 0) + 1);
    for (const [b, count] of shared) {
      if (count < Math.max(2, a.inputs.length - 2, b.inputs.length - 2)) continue;
      const isInside = (result: Computation, { steps, inputs }: Piece): boolean =>
        steps.has(result) || inputs.includes(result);
      if (a.results.some((result) => isInside(result, b)) || b.results.some((result) => isInside(result, a))) continue;
      const pair = pieceOf(new Set([...a.steps, ...b.steps]), [...a.results, ...b.results]);
      if (fits(pair)) pairs.set(keyOf(pair), pair);
    }
  }
  return [...pairs.values()];
}

/** A step that is used outside the piece as well would have to be computed twice. */
function isClosed({ steps, results }: Piece, users: ReadonlyMap<Value, readonly unknown[]>): boolean {
  const inside = new Set<unknown>(steps);
  return [...steps].every((step) => results.includes(step) || users.get(step)?.every((user) => inside.has(user)));
}

/** `operations` are in order, and `users` has all that use each of them. */
export function piecesOf(operations: readonly Computation[], users: ReadonlyMap<Value, readonly unknown[]>): Piece[] {
  const numbers = new Map(operations.map((each, at) => [each, at]));
  const keyOf = ({ steps }: Piece): string => String([...steps].map((step) => numbers.get(step)).sort());
  const leanest = (pieces: Piece[]): Piece[] =>
    pieces.toSorted((a, b) => a.inputs.length - b.inputs.length || b.steps.size - a.steps.size).slice(0, JOINED);
  const cones = conesOf(operations);
  const few = leanest(cones);
  const pairs = pairsOf(few, few, keyOf);
  const wider = pairsOf(leanest(pairs), leanest([...few, ...pairs]), keyOf);
  return [...cones, ...pairs, ...wider].filter((piece) => piece.steps.size > 1 && isClosed(piece, users));
}

/** The shape of the graph above a value, whatever its inputs are called and its commutative operands' order. */
export function shapeOf(value: Value, piece: Piece, known = new Map<Value, string>()): string {
  if (value.kind === "constant" && isBuiltIn(value)) return `#${value.value}`;
  if (value.kind !== "operation" || !piece.steps.has(value)) return "_";
  let shape = known.get(value);
  if (shape === undefined) {
    const operands = value.operands.map((operand) => shapeOf(operand, piece, known));
    // A digest, as a graph written out as a tree can double with each step.
    const text = `${value.operation.name}(${isCommutative(value) ? operands.sort() : operands})`;
    shape = `${[...text].reduce((hash, letter) => Math.imul(hash ^ letter.charCodeAt(0), 0x01000193), 0) >>> 0}`;
    known.set(value, shape);
  }
  return shape;
}
