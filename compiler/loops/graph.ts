import type { MemoryObject } from "../../fabric/isa/memory.ts";
import type { ElementType, ValueType } from "../../fabric/isa/values.ts";
import { type Affine, type Substitution, substitution, type Variable } from "../affine/affine.ts";
import { agree, coalescePieces, type Piece } from "../affine/pieces.ts";
import type { Polyhedron } from "../affine/polyhedron.ts";
import type { Place } from "../diagnostic.ts";
import { sameValue, type Value } from "../ir/ir.ts";
import type { NestArray } from "./accesses.ts";
import type { Axis } from "./axis.ts";

/**
 * A nest in single assignment. Each operation is a statement, and each operand says, case by case, exactly where its
 * value comes from. Copies, and the scalars and arrays that only carry values between statements, are gone.
 */

/** A word of memory. Only those of the program's arrays have subscripts. */
export interface Word {
  array: Pick<NestArray, "name" | "object" | "extents">;
  element: ElementType;
  address: Affine;
  subscripts: Affine[];
}

export type Source =
  | { kind: "result"; statement: Statement; result: number; at: Affine[] }
  /** As it was before the nest. A CFU may take in its negative for nothing. */
  | ({ kind: "memory"; negated?: boolean } & Word)
  /** A constant, or a value from outside the nest. */
  | { kind: "value"; value: Value }
  /** A counter of 32 bits. */
  | { kind: "index"; form: Affine };

/** Results that stay in memory. */
export interface Output extends Word {
  domain: Polyhedron;
  result: number;
}

/** The statements that lie together in one loop, between the loops inside it. */
export interface Body {
  /** They are numbered in the order of the source. */
  position: number;
  /** Which of the outermost loops it is in, or follows. */
  nest: number;
  /** Outermost first. */
  axes: Pick<Axis, "counter" | "first" | "last">[];
}

export interface Statement {
  op: string;
  types: readonly ValueType[];
  body: Body;
  counters: Variable[];
  domain: Polyhedron[];
  operands: Piece<Source>[][];
  outputs: Output[];
  /** The array that a load at an opaque subscript reads. */
  table?: MemoryObject | undefined;
  /** Its address is sure to be a multiple of the size of what it loads. */
  isAligned?: boolean;
  place: Place;
  name: string | undefined;
}

export function substituteWord<T extends Word>(word: T, values: Substitution): T {
  return {
    ...word,
    address: word.address.substitute(values),
    subscripts: word.subscripts.map((each) => each.substitute(values)),
  };
}

export function substituteSource(source: Source, values: Substitution): Source {
  switch (source.kind) {
    case "result":
      return { ...source, at: source.at.map((each) => each.substitute(values)) };
    case "memory":
      return substituteWord(source, values);
    case "index":
      return { ...source, form: source.form.substitute(values) };
    case "value":
      return source;
  }
}

/** Sources that are given in some counters, for where those have the values `at`. */
export function composed(
  sources: readonly Piece<Source>[],
  counters: readonly Variable[],
  at: readonly Affine[],
  within: Polyhedron,
): Piece<Source>[] {
  const values = substitution(counters, at);
  return sources.flatMap(({ domain, value }) => {
    const both = within.and(domain.substitute(values));
    return both.isEmpty ? [] : { domain: both, value: substituteSource(value, values) };
  });
}

function serves(a: Source, { domain, value: b }: Piece<Source>): boolean {
  if (a.kind === "result")
    return b.kind === a.kind && a.statement === b.statement && a.result === b.result && agree(a.at, b.at, domain);
  if (a.kind === "value") return b.kind === a.kind && sameValue(a.value, b.value);
  if (a.kind === "index") return b.kind === a.kind && agree([a.form], [b.form], domain);
  return (
    b.kind === a.kind &&
    a.array === b.array &&
    a.element === b.element &&
    !a.negated === !b.negated &&
    agree([a.address, ...a.subscripts], [b.address, ...b.subscripts], domain)
  );
}

export function coalesceSources(sources: readonly Piece<Source>[]): Piece<Source>[] {
  return coalescePieces(sources, serves).map(({ domain, value }) => ({ domain: domain.simplified(), value }));
}

/** A part of an operand that a statement computes. */
export interface Dependence {
  consumer: Statement;
  domain: Polyhedron;
  source: Extract<Source, { kind: "result" }>;
}

export function dependencesOf(statements: readonly Statement[]): Dependence[] {
  return statements.flatMap((consumer) =>
    consumer.operands
      .flat()
      .flatMap(({ domain, value: source }) => (source.kind === "result" ? { consumer, domain, source } : [])),
  );
}

/** Copies of statements that refer to one another's copies, so that they can be changed. */
export function copyStatements(statements: readonly Statement[]): Map<Statement, Statement> {
  const copies = new Map(statements.map((each) => [each, { ...each, outputs: [...each.outputs] }]));
  for (const copy of copies.values()) {
    copy.operands = copy.operands.map((pieces) =>
      pieces.map(({ domain, value }) => ({
        domain,
        value:
          value.kind === "result" ? { ...value, statement: copies.get(value.statement) ?? value.statement } : value,
      })),
    );
  }
  return copies;
}
