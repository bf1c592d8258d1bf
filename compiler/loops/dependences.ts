import { ELEMENTS, type ElementType } from "../../fabric/isa/values.ts";
import { Affine, substitution, Variable } from "../affine/affine.ts";
import { spend } from "../affine/budget.ts";
import { exists, lexmax } from "../affine/lexmax.ts";
import { agree, coalesce, coalescePieces, greater, type Piece, precedes, subtract } from "../affine/pieces.ts";
import { between, equal, Polyhedron } from "../affine/polyhedron.ts";
import type { NestArray, Reference } from "./accesses.ts";
import { MAX_CASES } from "./forms.ts";
import { Refusal } from "./refusal.ts";

/** Exact dependences through memory, after Feautrier: which store each load reads, and which stores are the last. */

/** A store, and its counters as a function of the reader's. */
export interface Writer {
  store: Reference;
  at: Affine[];
}

interface Renamed extends Pick<Reference, "domain" | "subscripts"> {
  store: Reference;
  unknowns: Variable[];
}

interface Meeting extends Pick<Renamed, "store" | "unknowns"> {
  pairs: Polyhedron;
}

/** Whether a word that is stored as one type can be loaded as the other. */
export function alike(a: ElementType, b: ElementType): boolean {
  return a === b || (ELEMENTS[a].value === ELEMENTS[b].value && ELEMENTS[a].bytes >= 4 && ELEMENTS[b].bytes >= 4);
}

/** Where the bytes that two references cover meet. The last of the `gaps` between their subscripts counts bytes. */
export function overlapOf(gaps: readonly Affine[], firstBytes: number, secondBytes: number): Affine[] {
  const inBytes = between(gaps[gaps.length - 1], [1 - firstBytes, secondBytes - 1]);
  return [...gaps.slice(0, -1).flatMap((gap) => equal(gap, 0)), ...inBytes];
}

function sharedDepth(a: Reference, b: Reference): number {
  return a.counters.filter((counter, depth) => counter === b.counters[depth]).length;
}

export class Dependences {
  private readonly context: Polyhedron;
  private readonly stores = new Map<NestArray, Renamed[]>();
  private readonly copies = new Map<Variable, Variable>();

  constructor(context: Polyhedron) {
    this.context = context;
  }

  /** Where the value is undefined, a load reads what was in memory before the nest. */
  lastWriters(load: Reference): Piece<Writer | undefined>[] | Refusal {
    const meetings = this.meetingsOf(load);
    if (meetings instanceof Refusal) return meetings;
    const own = load.counters;
    const found: Piece<Writer>[] = [];
    let rest = [load.domain.and(this.context)];
    // The more loops a store shares its iteration in, the later it is.
    for (let level = own.length; level >= 0 && rest.length > 0; level--) {
      let latest: Piece<Writer>[] = [];
      for (const { store, pairs, unknowns } of meetings.toReversed()) {
        for (const ordered of this.before(store, unknowns, load, own, level, pairs)) {
          for (const part of rest) {
            const solution = lexmax(ordered.and(part), unknowns);
            if (!solution) return this.tooHard(load);
            const pieces = solution.map(({ domain, value }) => ({ domain, value: { store, at: value } }));
            latest = greater(latest, pieces, (a, b) => this.datesOf(a, b));
          }
        }
        if (latest.length > 4 * MAX_CASES) return this.tooHard(load);
      }
      if (latest.length === 0) continue;
      found.push(...latest);
      rest = coalesce(
        subtract(
          rest,
          latest.map(({ domain }) => domain),
        ),
      );
      if (found.length + rest.length > 4 * MAX_CASES) return this.tooHard(load);
    }
    const merged = coalescePieces(
      found,
      ({ store, at }, other) => store === other.value.store && agree(at, other.value.at, other.domain),
    );
    return [...merged, ...rest.map((domain) => ({ domain, value: undefined }))];
  }

  /** The part of a store's domain whose words nothing in the nest replaces. */
  lastStores(store: Reference): Polyhedron[] | Refusal {
    const meetings = this.meetingsOf(store);
    if (meetings instanceof Refusal) return meetings;
    const own = store.counters;
    let rest = [store.domain.and(this.context)];
    for (const other of meetings) {
      for (let level = own.length; level >= 0 && rest.length > 0; level--) {
        for (const ordered of this.before(store, own, other.store, other.unknowns, level, other.pairs)) {
          const replaced = exists(ordered, other.unknowns);
          if (!replaced) return this.tooHard(store);
          if (replaced.length > 0) rest = coalesce(subtract(rest, replaced));
        }
      }
      if (rest.length > MAX_CASES) return this.tooHard(store);
    }
    return rest;
  }

  private tooHard({ array, access }: Reference): Refusal {
    return new Refusal(`the dependences on ${array.name} have too many cases`, access.place, true);
  }

  /** The pairs in which `a` comes first, and that agree in exactly `level` loops. */
  private before(
    a: Reference,
    ours: readonly Variable[],
    b: Reference,
    theirs: readonly Variable[],
    level: number,
    pairs: Polyhedron,
  ): Polyhedron[] {
    const depth = sharedDepth(a, b);
    if (level > depth) return [];
    const dateOf = (counters: readonly Variable[], { position }: Reference): Affine[] =>
      [...counters.slice(0, depth), position].map(Affine.of);
    if (level === depth && a.position >= b.position) return [];
    const [early, late] = [dateOf(ours, a), dateOf(theirs, b)].map((date) => date.slice(0, level + 1));
    return [precedes(early, late, pairs)[level]].filter(({ isEmpty }) => !isEmpty);
  }

  private datesOf(a: Writer, b: Writer): [Affine[], Affine[]] {
    const depth = sharedDepth(a.store, b.store);
    const dateOf = ({ store, at }: Writer): Affine[] => [...at.slice(0, depth), Affine.of(store.position)];
    return [dateOf(a), dateOf(b)];
  }

  /** An array's stores in counters of their own. Those in one loop share them. */
  private storesTo(array: NestArray): Renamed[] {
    const rename = (store: Reference): Renamed => {
      const { counters } = store;
      const unknowns = counters.map((counter) => this.copies.get(counter) ?? new Variable(`${counter.name}'`));
      for (const [at, counter] of counters.entries()) this.copies.set(counter, unknowns[at]);
      const values = substitution(counters, unknowns);
      const subscripts = store.subscripts.map((subscript) => subscript.substitute(values));
      return { store, unknowns, subscripts, domain: store.domain.substitute(values) };
    };
    const stores =
      this.stores.get(array) ?? array.references.filter(({ access }) => access.kind === "store").map(rename);
    this.stores.set(array, stores);
    return stores;
  }

  /** Each store that may touch a reference's word, with the pairs of their iterations that do. */
  private meetingsOf(own: Reference): Meeting[] | Refusal {
    const meetings: Meeting[] = [];
    const within = own.domain.and(this.context);
    for (const { store, unknowns, subscripts, domain } of this.storesTo(own.array)) {
      spend(2);
      const gaps = subscripts.map((subscript, at) => subscript.minus(own.subscripts[at]));
      const gap = gaps[gaps.length - 1];
      const overlap = Polyhedron.ALL.and(overlapOf(gaps, store.bytes, own.bytes))
        .and(within)
        .and(domain);
      if (overlap.isEmpty) continue;
      if (!alike(store.access.element, own.access.element) || !equal(gap, 0).every((side) => overlap.implies(side)))
        return new Refusal(`${own.array.name} is accessed as more than one type`, own.access.place);
      meetings.push({ store, unknowns, pairs: overlap.and(equal(gap, 0)) });
    }
    return meetings;
  }
}
