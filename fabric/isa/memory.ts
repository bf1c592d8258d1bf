import { Fault, StrayAccess } from "./fault.ts";
import { Cells, ELEMENTS, type ElementType, type Scalar } from "./values.ts";

// The address map: an unmapped page for null pointers, the stack, then globals and arguments.
export const STACK_START = 0x1000;
export const STACK_BYTES = 64 << 20;
export const STACK_END = STACK_START + STACK_BYTES;
/** Storing an address here has the host serve the library call that is packed there. */
export const HOST_PORT = 1 << 30;
/** An access this near to an object is taken to be meant for it. */
const NEAR = 256;

/** A named range of memory: an argument, a global or a local array. */
export interface MemoryObject {
  name: string;
  address: number;
  bytes: number;
  /** The size of one element, so that a fault can give an index. */
  stride: number;
  /** It came from malloc, so its name and stride say nothing of what it holds. */
  untyped?: boolean;
}

export const STACK: MemoryObject = { name: "the stack", address: STACK_START, bytes: STACK_BYTES, stride: 1 };

function outside({ name, address: start, bytes: size, stride }: MemoryObject, address: number, bytes: number): string {
  const offset = (address - start) | 0;
  return `element ${Math.floor((offset < 0 ? offset : offset + bytes - 1) / stride)} of '${name}', which has ${Math.floor(size / stride)}`;
}

/** Faults unless the access lies wholly inside the object. */
export function checkBounds(object: MemoryObject, address: number, bytes: number, verb: string): void {
  const offset = (address - object.address) | 0;
  if (offset < 0 || offset + bytes > object.bytes)
    throw new Fault(`${verb} out of bounds: ${outside(object, address, bytes)}`);
}

/**
 * Zeroed bytes of which few will be touched; the other pages cost the host nothing. V8 answers each plain buffer of the
 * stack's size with a full collection, but does not count a shared one.
 */
export function sparseBytes(length: number): Uint8Array {
  return new Uint8Array(new SharedArrayBuffer(length));
}

/** Flat little-endian memory. Only its objects and the stack are mapped. */
export class Memory {
  readonly bytes: Uint8Array;
  private readonly view: DataView;
  host: ((call: number) => void) | undefined = undefined;
  /** Changes whenever an object may have been unmapped. */
  mapping = 0;
  private mapped: MemoryObject[];
  private readonly cell = new Cells(1);

  constructor(objects: readonly MemoryObject[]) {
    this.mapped = [STACK, ...objects].sort((a, b) => a.address - b.address);
    this.bytes = sparseBytes(this.mapped.reduce((end, object) => Math.max(end, object.address + object.bytes), 0));
    this.view = new DataView(this.bytes.buffer);
  }

  map(object: MemoryObject): void {
    this.mapped.splice(this.indexBelow(object.address) + 1, 0, object);
  }

  unmap(address: number): void {
    this.mapped.splice(this.indexBelow(address), 1);
    this.mapping++;
  }

  /** The object that holds an address, or ends at it. */
  objectAt(address: number): MemoryObject | undefined {
    const object = this.mapped[this.indexBelow(address)];
    return address >= object.address && address <= object.address + object.bytes ? object : undefined;
  }

  objectNamed(name: string): MemoryObject | undefined {
    return this.mapped.find((object) => object.name === name);
  }

  /** Makes another memory, or a new one, map what this does and hold the same in these ranges. */
  copyTo(other: Memory | undefined, ranges: readonly Omit<MemoryObject, "stride">[]): Memory {
    const copy = other ?? new Memory(this.mapped.filter((object) => object !== STACK));
    copy.mapped = [...this.mapped];
    copy.mapping++;
    for (const { address, bytes } of ranges) copy.bytes.set(this.bytes.subarray(address, address + bytes), address);
    return copy;
  }

  /** Faults unless the access lies inside some object, which it returns, or is to the host's port. */
  checkMapped(address: number, bytes: number, verb: string): MemoryObject | undefined {
    const index = this.indexBelow(address);
    const object = this.mapped[index];
    if (address >= object.address && address + bytes <= object.address + object.bytes) return object;
    if (address === HOST_PORT && verb === "store" && bytes === 4 && this.host) return undefined;
    if (address >= 0 && address < STACK_START) throw new StrayAccess(`${verb} through a null pointer`);
    const gapTo = (each: MemoryObject): number => Math.max(each.address - address, address - each.address - each.bytes);
    const [near] = this.mapped
      .slice(Math.max(1, index), index + 2)
      .filter((each) => gapTo(each) < NEAR)
      .sort((a, b) => gapTo(a) - gapTo(b));
    const where =
      near &&
      outside(
        near.stride === 1 && near.bytes % bytes === 0 && bytes <= 8 ? { ...near, stride: bytes } : near,
        address,
        bytes,
      );
    throw new StrayAccess(
      `${verb} out of bounds: ${where ?? `address 0x${(address >>> 0).toString(16)} is in no object`}`,
    );
  }

  private indexBelow(address: number): number {
    let low = 0;
    for (let high = this.mapped.length - 1; low < high; ) {
      const middle = (low + high + 1) >> 1;
      if (this.mapped[middle].address <= address) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  /** Reads at most one word: `bytes` is 1, 2, or more for a whole word. */
  readWord(address: number, bytes: number, signed: boolean): number {
    if (bytes >= 4) return this.view.getInt32(address, true);
    if (bytes === 2) return signed ? this.view.getInt16(address, true) : this.view.getUint16(address, true);
    return signed ? this.view.getInt8(address) : this.view.getUint8(address);
  }

  writeWord(address: number, bytes: number, word: number): void {
    if (address === HOST_PORT) this.host?.(word);
    else if (bytes >= 4) this.view.setInt32(address, word, true);
    else if (bytes === 2) this.view.setInt16(address, word, true);
    else this.view.setInt8(address, word);
  }

  load(address: number, bytes: number, signed: boolean, cells: Cells, cell: number): void {
    cells.setWords(cell, this.readWord(address, bytes, signed), bytes === 8 ? this.readWord(address + 4, 4, true) : 0);
  }

  store(address: number, bytes: number, cells: Cells, cell: number): void {
    this.writeWord(address, bytes, cells.words[2 * cell]);
    if (bytes === 8) this.writeWord(address + 4, 4, cells.words[2 * cell + 1]);
  }

  get(type: ElementType, address: number): Scalar {
    this.load(address, ELEMENTS[type].bytes, ELEMENTS[type].signed, this.cell, 0);
    return this.cell.get(type, 0);
  }

  set(type: ElementType, address: number, value: Scalar): void {
    this.cell.set(ELEMENTS[type].value, 0, value);
    this.store(address, ELEMENTS[type].bytes, this.cell, 0);
  }
}
