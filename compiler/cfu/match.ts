import type { Cfu } from "../../fabric/isa/cfu.ts";
import { toWords } from "../../fabric/isa/values.ts";
import { type Computation, compute, type Instruction, sameValue, type Value } from "../ir/ir.ts";
import { complementOf, isCommutative } from "../passes/algebra.ts";

/** A piece of a dataflow graph that one CFU instruction computes. */
export interface Match {
  cfu: Cfu;
  inputs: Value[];
  /** Undefined where the code has no use for a result. */
  results: (Computation | undefined)[];
}

/** What stands for each of the pattern's values, so far. */
type Binding = readonly (Value | undefined)[];

/** The orders in which an operation's operands can be read without changing a bit. */
function readingsOf(value: Computation): Value[][] {
  const [a, b, c] = value.operands;
  if (isCommutative(value)) return [value.operands, [b, a]];
  const opposite = value.operation.name.startsWith("select.") ? complementOf(a) : undefined;
  return opposite ? [value.operands, [compute(opposite.name, opposite.operands, value.place), c, b]] : [value.operands];
}

class Matcher {
  private readonly cfu: Cfu;
  private readonly closed: ReadonlySet<Value>;

  /** A pattern may not reach into the `closed` values. */
  constructor(cfu: Cfu, closed: ReadonlySet<Value>) {
    this.cfu = cfu;
    this.closed = closed;
  }

  *bind(index: number, value: Value, binding: Binding): Generator<Binding> {
    const { inputs, constants, steps } = this.cfu;
    const bound = binding[index];
    if (bound && sameValue(bound, value)) yield binding;
    else if (index < inputs.length) {
      if (!bound && value.type === inputs[index]) yield binding.with(index, value);
    } else if (index < inputs.length + constants.length) {
      const { type, words } = constants[index - inputs.length];
      if (value.kind === "constant" && value.type === type && String(toWords(type, value.value)) === String(words)) {
        yield binding;
      }
    } else {
      const step = steps[index - inputs.length - constants.length];
      if (value.kind !== "operation" || value.operation.name !== step.op || this.closed.has(value)) return;
      for (const operands of readingsOf(value))
        yield* this.bindAll(step.operands, operands, binding.with(index, value));
    }
  }

  /** The match that has `root` for its first result and finds the most of the others. */
  at(root: Computation, others: () => readonly Computation[]): Match | undefined {
    const { cfu } = this;
    const empty = Array<undefined>(cfu.inputs.length + cfu.constants.length + cfu.steps.length).fill(undefined);
    for (let binding of this.bind(cfu.results[0], root, empty)) {
      const results: Match["results"] = [root];
      for (const index of cfu.results.slice(1)) {
        const found = others().find(
          (other) => !results.includes(other) && !this.bind(index, other, binding).next().done,
        );
        if (found) [binding] = this.bind(index, found, binding);
        results.push(found);
      }
      const inputs = binding.slice(0, cfu.inputs.length).flatMap((value) => value ?? []);
      // One result of several is a poor use of a unit: half a rotation is a multiply-add.
      const enough = results.filter(Boolean).length >= Math.min(2, results.length);
      if (enough && inputs.length === cfu.inputs.length) return { cfu, inputs, results };
    }
    return undefined;
  }

  private *bindAll(indices: readonly number[], values: readonly Value[], binding: Binding): Generator<Binding> {
    if (indices.length === 0) yield binding;
    else {
      for (const next of this.bind(indices[0], values[0], binding)) {
        yield* this.bindAll(indices.slice(1), values.slice(1), next);
      }
    }
  }
}

/** The other results of a match are first sought this near, in instructions. */
const NEAR = 200;

/** Finds CFU instructions in straight-line code. Earlier `cfus` have first choice. Inputs lie `before` the first result, unless told. */
export function findMatches(
  instructions: readonly Instruction[],
  cfus: readonly Cfu[],
  inputs: "before" | "anywhere" = "before",
): Match[] {
  const positions = new Map<Value, number>(instructions.map((each, position) => [each, position]));
  const computations = instructions.filter((each) => each.kind === "operation");
  // What comes from elsewhere is computed less often than this code runs, but a change of sign is free to take in.
  const closed = new Set<Value>();
  for (const { operands } of computations) {
    for (const value of operands)
      if (value.kind === "operation" && !positions.has(value) && !value.operation.name.startsWith("neg."))
        closed.add(value);
  }
  const matches: Match[] = [];
  for (const cfu of cfus) {
    const matcher = new Matcher(cfu, closed);
    const { op } = cfu.steps[cfu.results[0] - cfu.inputs.length - cfu.constants.length];
    const ops = cfu.results.slice(1).map((index) => cfu.steps[index - cfu.inputs.length - cfu.constants.length].op);
    const partners = computations.filter(({ operation }) => ops.includes(operation.name));
    for (let at = computations.length - 1; at >= 0; at--) {
      if (computations[at].operation.name !== op) continue;
      const others = (): Computation[] => [...computations.slice(Math.max(0, at - NEAR), at + NEAR), ...partners];
      const match = matcher.at(computations[at], others);
      if (!match) continue;
      const results = match.results.flatMap((result) => result ?? []);
      const first = Math.min(...results.map((result) => positions.get(result) ?? 0));
      if (inputs === "before" && match.inputs.some((input) => (positions.get(input) ?? -1) >= first)) continue;
      for (const result of results) closed.add(result);
      matches.push(match);
    }
  }
  return matches;
}
