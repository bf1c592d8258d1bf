import { isFloat, toWords, type ValueType } from "../../fabric/isa/values.ts";
import type { Surroundings } from "./path.ts";
import {
  advanced,
  type Operand,
  operand,
  type Port,
  type Recipe,
  Space,
  type Step,
  type Strip,
  type Term,
} from "./strip.ts";
import { tiesOf } from "./ties.ts";

/** A strip that only folds its iterations' terms into one value. */
interface Reduction {
  accumulator: Port;
  store: Port;
  /** What a piece starts from. A maximum or a minimum has none, and starts from the accumulator. */
  identity: number | undefined;
  /** Folds the pieces' results; its ports are the accumulator, a piece's result and the store. */
  gather: Recipe;
}

/** A shorter strip is not worth a second wave. */
const SHORTEST = 48;

/** For each operation: the operands that may be the accumulator, and what joins two pieces. */
const FOLDS: Record<string, { places: number[]; verb: string; identity?: number }> = {
  add: { places: [0, 1], verb: "add", identity: -0 },
  sub: { places: [0], verb: "add", identity: -0 },
  madd: { places: [0], verb: "add", identity: -0 },
  msub: { places: [0], verb: "add", identity: -0 },
  mul: { places: [0, 1], verb: "mul", identity: 1 },
  and: { places: [0, 1], verb: "and", identity: -1 },
  or: { places: [0, 1], verb: "or", identity: 0 },
  xor: { places: [0, 1], verb: "xor", identity: 0 },
  fmax: { places: [0, 1], verb: "fmax" },
  fmin: { places: [0, 1], verb: "fmin" },
};

function stepOf(term: Term | undefined): Step | undefined {
  return term?.kind === "result" ? term.step : undefined;
}

function resultOf(step: Step): Term {
  return { kind: "result", step, result: 0 };
}

/** How to fold a piece's result into the accumulator, if `last` makes the next value from it in a way that can be regrouped. */
function foldOf(
  accumulator: Port,
  last: Step,
  usersOf: (term: Term) => Step[],
): { identity?: number; join: (sum: Term, piece: Term) => Term } | undefined {
  const test = stepOf(last.operands[0]);
  if (last.op.startsWith("select.") && test && /^u?l[te]\./.test(test.op) && usersOf(accumulator).length === 2) {
    const choices = last.operands.slice(1);
    const picks =
      choices.includes(accumulator) &&
      choices[0] !== choices[1] &&
      choices.every((term) => test.operands.includes(term));
    if (!picks || usersOf(last.operands[0]).length > 1) return undefined;
    const join = (sum: Term, piece: Term): Term => {
      const swapped = (terms: Term[]): Term[] => terms.map((term) => (term === accumulator ? sum : piece));
      return resultOf({
        ...last,
        operands: [resultOf({ ...test, operands: swapped(test.operands) }), ...swapped(choices)],
      });
    };
    return { join };
  }
  let verb: string | undefined;
  let identity: number | undefined;
  for (let term: Term = accumulator; stepOf(term) !== last; ) {
    const [step, ...others]: Step[] = usersOf(term);
    const name = step?.op.split(".")[0];
    const fold = others.length === 0 && Object.hasOwn(FOLDS, name) ? FOLDS[name] : undefined;
    const place = step?.operands.findIndex((each) => each === term || (stepOf(term) && stepOf(each) === stepOf(term)));
    if (!fold?.places.includes(place) || fold.verb !== (verb ?? fold.verb)) return undefined;
    ({ verb, identity } = fold);
    term = resultOf(step);
  }
  return {
    identity,
    join: (sum, piece) => resultOf({ ...last, op: `${verb}.${accumulator.type}`, operands: [sum, piece] }),
  };
}

function reductionOf({ recipe, ties, operands }: Strip, { recipes }: Surroundings): Reduction | undefined {
  const { ports } = recipe;
  const [[accumulator, link] = [], ...others] = [...ties.links].filter(([, { distance }]) => distance > 0);
  const last = stepOf(link?.term);
  const stores = ports.filter(({ role }) => role === "store");
  const [store, ...more] = stores.filter(({ slot }) => operands[slot].stride === 0);
  if (!accumulator || !last || !store || others.length + more.length > 0 || stepOf(store.value) !== last)
    return undefined;
  // Other stores go with their pieces, if each iteration has its own word and nothing of the sum reaches it.
  const apart = ([to, from]: [Port, Port]): boolean => operands[to.slot].at !== operands[from.slot].at;
  if (operands[accumulator.slot].stride !== 0 || ties.links.size > 1 || ties.races.some(apart)) return undefined;
  const steps = new Set(stores.flatMap(({ value }) => stepOf(value) ?? []));
  for (const step of steps) for (const each of step.operands) if (each.kind === "result") steps.add(each.step);
  const same = (a: Term | undefined, b: Term): boolean => a === b || (b.kind === "result" && stepOf(a) === b.step);
  const usersOf = (term: Term): Step[] => [
    ...[...steps].flatMap((step) => step.operands.flatMap((each) => (same(each, term) ? step : []))),
    ...stores.flatMap((other) => (other !== store && same(other.value, term) ? { ...last, op: "store" } : [])),
  ];
  const fold = usersOf(resultOf(last)).length === 0 ? foldOf(accumulator, last, usersOf) : undefined;
  if (!fold || ties.races.some(([to, from]) => (to === store) !== (from === accumulator))) return undefined;

  const sum: Port = { ...accumulator, role: "value", slot: 0, space: undefined };
  const piece: Port = { ...sum, role: "load", slot: 1, value: undefined };
  sum.value = fold.join(sum, piece);
  const gather = {
    ...recipe,
    id: recipes.length,
    ports: [sum, piece, { ...store, slot: 2, value: sum.value }],
    pairs: [],
    operations: 1,
    looksUp: false,
  };
  recipes.push(gather);
  return { accumulator, store, identity: fold.identity, gather };
}

function constantOf(type: ValueType, value: number): Operand {
  const [low, high = 0] = toWords(type, value);
  return operand("constant", undefined, low, 0, high);
}

/** Cuts long reductions into pieces that run side by side. That is exact for integers, and changes floating roundings. */
export class Reductions {
  /** Whether it has cut any, and whether any of those rounds. */
  cut = false;
  reassociated = false;
  private readonly around: Surroundings;
  private readonly floating: boolean;
  private readonly emit: (strip: Strip) => void;
  private readonly known = new Map<Strip["ties"], (Reduction & { results: Space }) | undefined>();

  constructor(around: Surroundings, floating: boolean, emit: Reductions["emit"]) {
    this.around = around;
    this.floating = floating;
    this.emit = emit;
  }

  add(strip: Strip): void {
    const { ties, length, operands } = strip;
    const reduction = ties.serial && length >= SHORTEST ? this.reductionIn(strip) : undefined;
    if (!reduction) {
      this.emit(strip);
      return;
    }
    const { accumulator, store, identity, gather, results } = reduction;
    const start = identity === undefined ? operands[accumulator.slot] : constantOf(accumulator.type, identity);
    const pieces = Math.round(Math.sqrt(length));
    const all = operand("memory", results, results.length, 1);
    for (let piece = 0; piece < pieces; piece++) {
      const [first, end] = [piece, piece + 1].map((at) => Math.floor((at * length) / pieces));
      const own = operands.map((each) => advanced(each, first));
      own[accumulator.slot] = start;
      own[store.slot] = operand("memory", results, results.length++);
      this.emit({ ...strip, length: end - first, operands: own });
    }
    const ends = [operands[accumulator.slot], all, operands[store.slot]];
    this.add({ recipe: gather, length: pieces, operands: ends, ties: tiesOf(gather, ends, pieces) });
    this.cut = true;
    this.reassociated ||= isFloat(accumulator.type);
  }

  private reductionIn(strip: Strip): (Reduction & { results: Space }) | undefined {
    if (this.known.has(strip.ties)) return this.known.get(strip.ties);
    const found = reductionOf(strip, this.around);
    const allowed = found && (this.floating || !isFloat(found.accumulator.type));
    const reduction = allowed ? { ...found, results: new Space(found.store.type, undefined, true) } : undefined;
    if (reduction) this.around.lists.push(reduction.results);
    this.known.set(strip.ties, reduction);
    return reduction;
  }
}
