import { type MemoryObject, STACK_END } from "../fabric/isa/memory.ts";
import { placeAfter } from "./layout.ts";
import { LIMITS } from "./limits.ts";

/** Memory of the compiler's own, after the arguments. It holds call frames, and values between one chain and a later one. */
export class Workspace {
  readonly object: MemoryObject;
  private spare = { address: 0, bytes: -1 };

  constructor(last: MemoryObject | undefined) {
    this.object = placeAfter(last, { name: "the workspace", bytes: 0, stride: 1 });
  }

  fits(bytes: number): boolean {
    return this.object.address + this.object.bytes + bytes - STACK_END <= LIMITS.memoryBytes;
  }

  /** Anything larger than a scalar must be known to fit. */
  reserve(bytes: number): number {
    const address = this.object.address + this.object.bytes;
    this.object.bytes += 4 * Math.ceil(bytes / 4);
    return address;
  }

  /** Memory that is needed only while one schedule runs, so that all can share it. Undefined if it does not fit. */
  scratch(bytes: number): number | undefined {
    if (bytes > this.spare.bytes) {
      const isLast = this.spare.address + this.spare.bytes === this.object.address + this.object.bytes;
      const more = bytes - (isLast ? this.spare.bytes : 0);
      if (!this.fits(more)) return undefined;
      this.spare = { address: this.reserve(more) - (bytes - more), bytes };
    }
    return this.spare.address;
  }
}
