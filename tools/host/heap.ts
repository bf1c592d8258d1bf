import { Fault } from "../../fabric/isa/fault.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import type { HostMemory } from "./access.ts";

/** Unmapped bytes after each block, so that a pointer that strays a little faults. */
const GAP = 32;

/** Sizes are rounded up to one of eight in each doubling, so that a freed block soon finds a new use. */
function roomFor(bytes: number): number {
  const step = Math.max(16, 2 ** (Math.floor(Math.log2(bytes + GAP)) - 3));
  return Math.ceil((bytes + GAP) / step) * step;
}

/** malloc and free. Each block is an object of its own, and starts as zeros. */
export class Heap {
  /** The end of what has ever been handed out. */
  private top: number;
  private readonly start: number;
  private readonly memory: HostMemory;
  private readonly end: number;
  private readonly sizes = new Map<number, number>();
  private readonly unused = new Map<number, number[]>();

  constructor(memory: HostMemory, { address, bytes }: MemoryObject) {
    this.memory = memory;
    this.top = this.start = address;
    this.end = address + bytes;
  }

  get used(): MemoryObject {
    return { name: "the heap", address: this.start, bytes: this.top - this.start, stride: 1 };
  }

  /** Null if there is no room. */
  allocate(bytes: number, alignment = 16): number {
    const room = roomFor(bytes);
    const used = alignment <= 16 ? this.unused.get(room)?.pop() : undefined;
    const address = used ?? Math.ceil(this.top / Math.max(16, alignment)) * Math.max(16, alignment);
    if (!(address + room <= this.end)) {
      this.memory.setErrno("ENOMEM");
      return 0;
    }
    this.top = Math.max(this.top, address + room);
    this.sizes.set(address, bytes);
    this.memory.map({ name: "a block from malloc", address, bytes, stride: 1, untyped: true });
    if (used) this.memory.write(address, "\0".repeat(bytes));
    return address;
  }

  free(address: number): void {
    if (address === 0) return;
    const room = roomFor(this.sizeOf(address));
    const list = this.unused.get(room) ?? [];
    list.push(address);
    this.unused.set(room, list);
    this.sizes.delete(address);
    this.memory.unmap(address);
  }

  reallocate(address: number, bytes: number): number {
    const kept = address === 0 ? 0 : Math.min(bytes, this.sizeOf(address));
    const moved = bytes === 0 && address !== 0 ? 0 : this.allocate(bytes);
    if (moved !== 0) this.memory.write(moved, this.memory.read(address, kept));
    if (moved !== 0 || bytes === 0) this.free(address);
    return moved;
  }

  private sizeOf(address: number): number {
    const bytes = this.sizes.get(address);
    if (bytes === undefined) throw new Fault("this frees a pointer that malloc did not give, or that is already freed");
    return bytes;
  }
}
