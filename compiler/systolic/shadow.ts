import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { ELEMENTS, type ElementType } from "../../fabric/isa/values.ts";
import type { Place } from "../diagnostic.ts";
import { REFERENCE, Source } from "./reference.ts";
import { Refusal } from "./refusal.ts";

/** An array that the nests use, or the part of the workspace where one stage leaves values for later ones. */
export class Area {
  readonly id: number;
  readonly object: MemoryObject;
  readonly element: ElementType;
  readonly bytes: number;
  readonly length: number;
  /** The bytes of its elements. */
  private readonly span: number;
  /** For each element, 1 + the last stage that reads its word of real memory; 0 if none does. */
  readonly lastRead: Int32Array;
  /** The stages that read any. */
  readonly readers = new Set<number>();
  /** The reference that each element holds. Only the range from `low` to before `high` has been stored to. */
  shadow: Int32Array;
  low: number;
  high = 0;
  /** When it was last stored to, by the walk's count of jumps. */
  storedAt = -1;

  constructor(id: number, object: MemoryObject, element: ElementType, shadowed: boolean) {
    this.id = id;
    this.object = object;
    this.element = element;
    this.bytes = ELEMENTS[element].bytes;
    this.length = Math.floor(object.bytes / this.bytes);
    this.span = this.length * this.bytes;
    this.lastRead = new Int32Array(this.length);
    this.shadow = new Int32Array(shadowed ? REFERENCE * this.length : 0);
    this.low = this.length;
  }

  addressOf(index: number): number {
    return this.object.address + index * this.bytes;
  }

  indexOf(address: number): number {
    return (address - this.object.address) / this.bytes;
  }

  /** Throws a Refusal. */
  checkedIndexOf(address: number, place: Place | undefined): number {
    const offset = address - this.object.address;
    if (offset < 0 || offset >= this.span || (offset & (this.bytes - 1)) !== 0) throw this.outside(address, place);
    return offset >> (31 - Math.clz32(this.bytes));
  }

  private outside(address: number, place: Place | undefined): Refusal {
    const index = this.indexOf(address);
    return new Refusal(`this may reach element ${index} of '${this.object.name}', which has ${this.length}`, place);
  }

  overlaps({ object: other }: Area): boolean {
    const { address, bytes } = this.object;
    return other !== this.object && address < other.address + other.bytes && other.address < address + bytes;
  }

  markRead(address: number, stage: number): void {
    this.lastRead[this.indexOf(address)] = stage + 1;
    this.readers.add(stage);
  }

  /** Returns what puts it back as it is now. */
  save(): () => void {
    const { low, high } = this;
    const saved = this.shadow.slice(REFERENCE * low, REFERENCE * high);
    return () => {
      this.shadow.fill(Source.untouched, REFERENCE * this.low, REFERENCE * this.high);
      if (high > low) this.shadow.set(saved, REFERENCE * low);
      Object.assign(this, { low, high });
    };
  }
}
