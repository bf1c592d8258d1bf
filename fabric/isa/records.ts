/**
 * Tables of records, as the 32-bit words that configure a CE or a stream.
 *
 * A table has three planes. The first holds the low bits of each field, which nearly every record needs; the second
 * the next few, and the third the rest. A word of zeros is never sent, so small numbers take few packets.
 */

export const PLANES = 3;
const SECOND_PLANE_BITS = 4;
/** The low bits of a word's address name its table and plane, and the rest its place there. */
export const PLANE_BITS = 6;

/** A field's bits in the first plane, and in all; and in the second, where that is not four. */
export type Width = readonly [first: number, total: number, second?: number];

/** Some bits of a field, from its bit `from`, and where they begin in a plane's record. */
export interface Slice<Name extends string = string> {
  name: Name;
  from: number;
  bits: number;
  at: number;
}

export interface Plane<Name extends string = string> {
  number: number;
  /** The bits from one record to the next: a power of two, or whole words. */
  stride: number;
  slices: Slice<Name>[];
}

/** A configuration memory. Every word is zero until it is written. */
export class Words {
  readonly byAddress = new Map<number, number>();
  /** By plane: the words up to the last that has been written. */
  private readonly lengths: number[] = [];

  get(address: number): number {
    return this.byAddress.get(address) ?? 0;
  }

  set(address: number, word: number): void {
    const plane = address & ((1 << PLANE_BITS) - 1);
    if (word === 0) this.byAddress.delete(address);
    else this.byAddress.set(address, word);
    this.lengths[plane] = Math.max(this.lengthOf(plane), (address >> PLANE_BITS) + 1);
  }

  lengthOf(plane: number): number {
    return this.lengths[plane] ?? 0;
  }

  /** The addresses to write, in order, so that a memory that holds `held` comes to hold these words. */
  changesFrom(held: Words | undefined): number[] {
    if (held === this) return [];
    const changed: number[] = [];
    for (const [address, word] of this.byAddress) if (held?.get(address) !== word) changed.push(address);
    for (const address of held?.byAddress.keys() ?? []) if (!this.byAddress.has(address)) changed.push(address);
    return changed.sort((a, b) => a - b);
  }

  /** Equal for equal contents. */
  digest(): number {
    let sum = 0;
    for (const [address, word] of this.byAddress) {
      const mixed = Math.imul(word ^ Math.imul(address + 1, 0x9e3779b1), 0x85ebca6b);
      sum = (sum + (mixed ^ (mixed >>> 15))) | 0;
    }
    return sum;
  }

  copy(): Words {
    const copy = new Words();
    for (const [address, word] of this.byAddress) copy.set(address, word);
    return copy;
  }
}

function maskOf(bits: number): number {
  return -1 >>> (32 - bits);
}

export class Table<Name extends string = string> {
  readonly name: string;
  readonly fields: Readonly<Record<Name, Width>>;
  readonly planes: Plane<Name>[];
  private readonly zeros: Record<Name, number>;

  constructor(name: string, number: number, fields: Record<Name, Width>) {
    const names = Object.keys(fields) as Name[];
    this.name = name;
    this.fields = fields;
    this.zeros = Object.fromEntries(names.map((field) => [field, 0])) as Record<Name, number>;
    this.planes = Array.from({ length: PLANES }, (_, plane) => {
      const slices: Slice<Name>[] = [];
      let at = 0;
      for (const field of names) {
        const [first, total, second = SECOND_PLANE_BITS] = fields[field];
        const edges = [0, first, Math.min(total, first + second), total];
        const bits = edges[plane + 1] - edges[plane];
        if (bits > 0) slices.push({ name: field, from: edges[plane], bits, at });
        at += bits;
      }
      const stride = at > 32 ? 32 * Math.ceil(at / 32) : at && 2 ** Math.ceil(Math.log2(at));
      return { number: PLANES * number + plane, stride, slices };
    });
  }

  /** The first-plane words that so many records fill. */
  wordsFor(records: number): number {
    return Math.ceil((records * this.planes[0].stride) / 32);
  }

  /** Adds to a record that is zero in these fields. A field of 32 bits takes a signed number too. */
  write(words: Words, index: number, record: Partial<Record<Name, number>>): void {
    for (const name in record) {
      const [value, total] = [record[name] ?? 0, this.fields[name][1]];
      if (total < 32 && value >>> total !== 0)
        throw new Error(`${value} does not fit the ${total} bits of a ${this.name}'s '${name}'`);
    }
    for (const { number, stride, slices } of this.planes) {
      for (const { name, from, bits, at } of slices) {
        const value = ((record[name] ?? 0) >>> from) & maskOf(bits);
        if (value === 0) continue;
        const bit = index * stride + at;
        const address = ((bit >> 5) << PLANE_BITS) | number;
        const next = address + (1 << PLANE_BITS);
        words.set(address, words.get(address) | (value << bit));
        if ((bit & 31) + bits > 32) words.set(next, words.get(next) | (value >>> (32 - (bit & 31))));
      }
    }
  }

  read(words: Words, index: number): Record<Name, number> {
    const record = { ...this.zeros };
    for (const { number, stride, slices } of this.planes) {
      if (index * stride >= 32 * words.lengthOf(number)) continue;
      for (const { name, from, bits, at } of slices) {
        const bit = index * stride + at;
        const address = ((bit >> 5) << PLANE_BITS) | number;
        let value = words.get(address) >>> bit;
        if ((bit & 31) + bits > 32) value |= words.get(address + (1 << PLANE_BITS)) << (32 - (bit & 31));
        record[name] |= (value & maskOf(bits)) << from;
      }
    }
    return record;
  }

  /** No record from this one on has been written. */
  lengthIn(words: Words): number {
    let length = 0;
    for (const { number, stride } of this.planes)
      if (stride > 0) length = Math.max(length, Math.ceil((32 * words.lengthOf(number)) / stride));
    return length;
  }

  /** Some at the end may be all zeros. */
  readAll(words: Words): Record<Name, number>[] {
    return Array.from({ length: this.lengthIn(words) }, (_, index) => this.read(words, index));
  }
}
