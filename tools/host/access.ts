import { Fault } from "../../fabric/isa/fault.ts";
import type { Memory, MemoryObject } from "../../fabric/isa/memory.ts";
import { ERRORS, type ErrorName } from "./errno.ts";

/** One thing that the host did to the program's memory, or saw there. */
export type Event =
  | { kind: "call" | "unmap"; address: number }
  | { kind: "read" | "write"; address: number; bytes: string }
  | { kind: "number"; address: number; value: number }
  | { kind: "map"; object: MemoryObject };

function bufferOf({ bytes }: Memory): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/**
 * The host's way into memory. Library calls have effects, so they are made once, for the fabric, and recorded; the
 * interpreter must then ask for the same, and is given the same answers. Text is a string of bytes.
 */
export class HostMemory {
  readonly memory: Memory;
  /** Undefined while nothing is recorded. */
  events: Event[] | undefined;
  private readonly buffer: Buffer;
  private readonly errno: number | undefined;

  constructor(memory: Memory) {
    this.memory = memory;
    this.buffer = bufferOf(memory);
    this.errno = memory.objectNamed("errno")?.address;
  }

  read(address: number, length: number): string {
    if (length > 0) this.memory.checkMapped(address, length, "load");
    const bytes = this.buffer.toString("latin1", address, address + length);
    this.events?.push({ kind: "read", address, bytes });
    return bytes;
  }

  write(address: number, bytes: string): void {
    if (bytes.length === 0) return;
    this.memory.checkMapped(address, bytes.length, "store");
    this.buffer.write(bytes, address, "latin1");
    this.events?.push({ kind: "write", address, bytes });
  }

  /** Up to its zero, or to `most` bytes. */
  string(address: number, most: number = Infinity): string {
    let length = 0;
    for (; length < most; length++) {
      this.memory.checkMapped(address + length, 1, "load");
      if (this.buffer[address + length] === 0) return this.read(address, length + 1).slice(0, -1);
    }
    return this.read(address, length);
  }

  integer(address: number, bytes: 4 | 8): bigint {
    this.read(address, bytes);
    return bytes === 4 ? BigInt(this.buffer.readInt32LE(address)) : this.buffer.readBigInt64LE(address);
  }

  /** Recorded as a number, since any NaN equals any NaN. */
  double(address: number): number {
    this.memory.checkMapped(address, 8, "load");
    const value = this.buffer.readDoubleLE(address);
    this.events?.push({ kind: "number", address, value });
    return value;
  }

  putInteger(address: number, bytes: number, value: bigint | number): void {
    const word = Buffer.alloc(8);
    word.writeBigInt64LE(BigInt.asIntN(64, BigInt(value)));
    this.write(address, word.toString("latin1", 0, bytes));
  }

  putFloat(address: number, bytes: number, value: number): void {
    this.write(
      address,
      Buffer.from((bytes === 4 ? Float32Array.of(value) : Float64Array.of(value)).buffer).toString("latin1"),
    );
  }

  /** A program that cannot see errno has none. */
  setErrno(name: ErrorName): void {
    if (this.errno !== undefined) this.putInteger(this.errno, 4, ERRORS[name][0]);
  }

  map(object: MemoryObject): void {
    this.memory.map(object);
    this.events?.push({ kind: "map", object });
  }

  unmap(address: number): void {
    this.memory.unmap(address);
    this.events?.push({ kind: "unmap", address });
  }
}

/** Arguments as a caller packs them, each in 8 bytes. */
export class Arguments {
  readonly memory: HostMemory;
  private readonly first: number;
  private next: number;

  constructor(memory: HostMemory, address: number) {
    this.memory = memory;
    this.first = this.next = address;
  }

  /** Or a pointer. */
  int(): number {
    return Number(this.memory.integer(this.take(), 4));
  }

  long(): bigint {
    return this.memory.integer(this.take(), 8);
  }

  size(): number {
    return Number(BigInt.asUintN(64, this.long()));
  }

  double(): number {
    return this.memory.double(this.take());
  }

  string(): string {
    return this.memory.string(this.int());
  }

  /** From the argument that `%2$d` numbers, or from the next if there is no number. */
  at(position: string | undefined): Arguments {
    return position ? new Arguments(this.memory, this.first + 8 * (Number(position) - 1)) : this;
  }

  /** A `va_list`. */
  rest(): Arguments {
    return new Arguments(this.memory, this.int());
  }

  private take(): number {
    this.next += 8;
    return this.next - 8;
  }
}

/** Serves a memory's host port from a record. The result says whether all of the record was asked for. */
export function replay(events: readonly Event[], memory: Memory): () => boolean {
  const buffer = bufferOf(memory);
  let next = 0;
  memory.host = (address) => {
    const differs = (): Fault => new Fault("this library call is not the one that the fabric made");
    const call = events[next++];
    if (call?.kind !== "call" || call.address !== address) throw differs();
    for (let event = events[next]; event && event.kind !== "call"; event = events[++next]) {
      if (event.kind === "write") buffer.write(event.bytes, event.address, "latin1");
      else if (event.kind === "map") memory.map(event.object);
      else if (event.kind === "read") {
        if (buffer.toString("latin1", event.address, event.address + event.bytes.length) !== event.bytes)
          throw differs();
      } else if (event.kind !== "number") memory.unmap(event.address);
      else if (!Object.is(buffer.readDoubleLE(event.address), event.value)) throw differs();
    }
  };
  return () => next === events.length;
}
