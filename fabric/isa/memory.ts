import { Fault } from "./fault.ts";
import { Cells, ELEMENTS, type ElementType, type Scalar } from "./values.ts";

// The address map: an unmapped page for null pointers, the stack, then globals and arguments.
export const STACK_START = 0x1000;
export const STACK_BYTES = 64 << 20;
export const STACK_END = STACK_START + STACK_BYTES;
export const ADDRESS_LIMIT = 1 << 30;

/** A named range of memory: an argument, a global or a local array. */
export interface MemoryObject {
  name: string;
  address: number;
  bytes: number;
  /** The size of one element, so that a fault can give an index. */
  stride: number;
}

export const STACK: MemoryObject = { name: "the stack", address: STACK_START, bytes: STACK_BYTES, stride: 1 };

/** Faults unless the access lies wholly inside the object. */
export function checkBounds(object: MemoryObject, address: number, bytes: number, verb: string): void {
  const offset = (address - object.address) | 0;
  if (offset >= 0 && offset + bytes <= object.bytes) return;
  const index = Math.floor((offset < 0 ? offset : offset + bytes - 1) / object.stride);
  throw new Fault(
    `${verb} out of bounds: element ${index} of '${object.name}', which has ${object.bytes / object.stride}`,
  );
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
  private readonly mapped: MemoryObject[];
  private readonly cell = new Cells(1);

  constructor(objects: readonly MemoryObject[]) {
    this.mapped = [STACK, ...objects].sort((a, b) => a.address - b.address);
    this.bytes = sparseBytes(this.mapped.reduce((end, object) => Math.max(end, object.address + object.bytes), 0));
    this.view = new DataView(this.bytes.buffer);
  }

  /** Faults unless the access lies inside some object. */
  checkMapped(address: number, bytes: number, verb: string): void {
    if (address >= 0 && address < STACK_START) throw new Fault(`${verb} through a null pointer`);
    let low = 0;
    let high = this.mapped.length - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.mapped[middle].address <= address) low = middle;
      else high = middle - 1;
    }
    const object = this.mapped[low];
    if (address < object.address || address + bytes > object.address + object.bytes) {
      throw new Fault(`${verb} out of bounds: address 0x${(address >>> 0).toString(16)} is in no object`);
    }
  }

  /** Reads at most one word: `bytes` is 1, 2, or more for a whole word. */
  readWord(address: number, bytes: number, signed: boolean): number {
    if (bytes >= 4) return this.view.getInt32(address, true);
    if (bytes === 2) return signed ? this.view.getInt16(address, true) : this.view.getUint16(address, true);
    return signed ? this.view.getInt8(address) : this.view.getUint8(address);
  }

  writeWord(address: number, bytes: number, word: number): void {
    if (bytes >= 4) this.view.setInt32(address, word, true);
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
