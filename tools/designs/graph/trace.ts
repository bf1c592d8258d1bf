import type { Axis } from "../../../compiler/loops/axis.ts";
import type { Statement } from "../../../compiler/loops/graph.ts";
import type { MemoryObject } from "../../../fabric/isa/memory.ts";
import type { ElementType, ValueType } from "../../../fabric/isa/values.ts";

/** Where one value comes from takes three numbers: an origin, and two whose meaning the origin gives. */
export const REFERENCE = 3;

export enum Origin {
  /** An address, and its area. `negated` is the negative of that word. */
  memory,
  negated,
  /** Its low and high word. */
  constant,
  /** The number of a scalar that the nest is given. */
  input,
  /** From here on, the number of a result; and the instance that makes it. */
  computed,
}

/** An array that the nest reads or writes. */
export interface Area {
  id: number;
  object: MemoryObject;
  element: ElementType;
}

/** A statement with its number in the order of the source, and its loops. */
export interface Traced {
  id: number;
  statement: Statement;
  verb: string;
  axes: Axis[];
  operandTypes: ValueType[];
}

/** A word that the nest leaves in memory. */
interface Final {
  area: Area;
  address: number;
  reference: number[];
}

/** The instances of a nest's statements in the order of the source, each with the origins of its operands. */
export class Trace {
  /** By instance. */
  readonly statements: Traced[] = [];
  /** By instance, and one more: where its operands begin. */
  readonly firstOperand = [0];
  /** By operand. */
  readonly references: number[] = [];
  readonly areas: Area[] = [];
  /** By array, in the order of their last stores, and then by address. */
  readonly finals: Final[] = [];
  /** The statements whose results end in memory, each with an array that holds some. */
  readonly stored = new Map<Traced, Area>();
  private readonly firstCoordinate: number[] = [];
  private readonly coordinates: number[] = [];

  /** Its operands' references must have been appended. Returns the instance. */
  add(traced: Traced, point: ArrayLike<number>): number {
    this.firstCoordinate.push(this.coordinates.length);
    for (let depth = 0; depth < traced.axes.length; depth++) this.coordinates.push(point[depth]);
    this.firstOperand.push(this.references.length / REFERENCE);
    return this.statements.push(traced) - 1;
  }

  /** On one of the instance's own loops. */
  coordinate(instance: number, depth: number): number {
    return this.coordinates[this.firstCoordinate[instance] + depth];
  }

  sourceOf(operand: number): number {
    return this.references[REFERENCE * operand];
  }

  /** The instance that computes an operand, or -1. */
  makerOf(operand: number): number {
    return this.sourceOf(operand) >= Origin.computed ? this.references[REFERENCE * operand + 1] : -1;
  }

  referenceOf(operand: number): number[] {
    return this.references.slice(REFERENCE * operand, REFERENCE * (operand + 1));
  }
}
