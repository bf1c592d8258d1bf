/** Items sorted into numbered groups, each in its original order. An item whose group is negative is left out. */
export class Groups {
  readonly items: Int32Array;
  readonly starts: Int32Array;

  constructor(count: number, groupOf: ArrayLike<number>) {
    const starts = new Int32Array(count + 1);
    for (let item = 0; item < groupOf.length; item++) if (groupOf[item] >= 0) starts[groupOf[item] + 1]++;
    for (let group = 0; group < count; group++) starts[group + 1] += starts[group];
    const next = starts.slice();
    this.starts = starts;
    this.items = new Int32Array(starts[count]);
    for (let item = 0; item < groupOf.length; item++) if (groupOf[item] >= 0) this.items[next[groupOf[item]]++] = item;
  }

  of(group: number): Int32Array {
    return this.items.subarray(this.starts[group], this.starts[group + 1]);
  }
}
