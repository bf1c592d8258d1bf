/** Reorders a list in place. Tests use one to show that the order of visits changes nothing. */
export type Shuffle = (items: Int32Array) => void;

/** The components that have something to do, so that a cycle visits no others. */
export class ActiveSet {
  readonly items: Int32Array;
  size = 0;
  private readonly position: Int32Array;

  constructor(capacity: number) {
    this.items = new Int32Array(capacity);
    this.position = new Int32Array(capacity).fill(-1);
  }

  add(item: number): void {
    if (this.position[item] >= 0) return;
    this.position[item] = this.size;
    this.items[this.size++] = item;
  }

  /** Moves the last item into the gap, so a loop that removes as it goes must run backwards. */
  remove(item: number): void {
    const last = this.items[--this.size];
    this.items[this.position[item]] = last;
    this.position[last] = this.position[item];
    this.position[item] = -1;
  }

  reorder(shuffle: Shuffle): void {
    shuffle(this.items.subarray(0, this.size));
    for (let index = 0; index < this.size; index++) this.position[this.items[index]] = index;
  }
}
