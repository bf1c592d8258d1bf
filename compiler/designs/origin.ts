import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { ELEMENTS, type ElementType } from "../../fabric/isa/values.ts";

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
export class Area {
  readonly id: number;
  readonly object: MemoryObject;
  readonly element: ElementType;
  readonly bytes: number;
  readonly length: number;

  constructor(id: number, object: MemoryObject, element: ElementType) {
    this.id = id;
    this.object = object;
    this.element = element;
    this.bytes = ELEMENTS[element].bytes;
    this.length = Math.floor(object.bytes / this.bytes);
  }

  indexOf(address: number): number {
    return (address - this.object.address) / this.bytes;
  }
}
