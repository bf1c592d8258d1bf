/** The place of the lowest bit that is set. */
export function lowestBit(bits: number): number {
  return 31 - Math.clz32(bits & -bits);
}

/** Request lines into a priority encoder. */
export class BitSet {
  private readonly words: Int32Array;

  constructor(size: number) {
    this.words = new Int32Array((size + 31) >> 5);
  }

  add(item: number): void {
    this.words[item >> 5] |= 1 << item;
  }

  remove(item: number): void {
    this.words[item >> 5] &= ~(1 << item);
  }

  /** The lowest member that is at least `from`, or -1. */
  next(from: number): number {
    const { words } = this;
    for (let word = from >> 5, mask = -1 << from; word < words.length; word++, mask = -1) {
      const bits = words[word] & mask;
      if (bits !== 0) return (word << 5) + lowestBit(bits);
    }
    return -1;
  }
}
