import { gcd } from "../analysis/linear.ts";
import { InputError } from "../diagnostic.ts";

/** One entry for each loop of a nest, outermost first; or for each dimension of an array. */
export type Vector = number[];

export function dot(a: readonly number[], b: readonly number[]): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum;
}

export function minus(a: readonly number[], b: readonly number[]): Vector {
  return a.map((entry, at) => entry - b[at]);
}

export function norm(vector: readonly number[]): number {
  return vector.reduce((sum, entry) => sum + Math.abs(entry), 0);
}

export function vectorName(vector: readonly (number | string)[]): string {
  return `(${vector.join(",")})`;
}

export function indicesTo(count: number): number[] {
  return [...Array(count).keys()];
}

/** Orders vectors lexicographically. */
export function compareVectors(a: readonly number[], b: readonly number[]): number {
  return minus(a, b).find((entry) => entry !== 0) ?? 0;
}

/** Every vector that takes each entry from its own list. */
export function combinations(choices: readonly (readonly number[])[]): Vector[] {
  return choices.reduce<Vector[]>((all, list) => all.flatMap((start) => list.map((entry) => [...start, entry])), [[]]);
}

/** The shortest whole vector in the same direction. */
export function primitive(vector: readonly number[]): Vector {
  const divisor = vector.reduce(gcd, 0) || 1;
  return vector.map((entry) => entry / divisor);
}

/** An allocation S with S u = 0 that leaves no gaps between cells: Euclid's method turns u into an axis, which is dropped. */
export function allocationAlong(projection: readonly number[]): Vector[] {
  const rest = [...projection];
  const rows = rest.map((_, row) => rest.map((__, column) => Number(row === column)));
  for (;;) {
    const live = indicesTo(rest.length).filter((at) => rest[at] !== 0);
    const pivot = live.reduce((a, b) => (Math.abs(rest[b]) <= Math.abs(rest[a]) ? b : a));
    if (live.length === 1) return rows.filter((_, row) => row !== pivot);
    for (const row of live.filter((at) => at !== pivot)) {
      const factor = Math.trunc(rest[row] / rest[pivot]);
      rest[row] -= factor * rest[pivot];
      rows[row] = rows[row].map((entry, column) => entry - factor * rows[pivot][column]);
    }
  }
}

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

/** The distinct points among some items, numbered in lexicographic order. */
export class Points {
  readonly dimensions: number;
  readonly count: number;
  /** By item: its point. */
  readonly of: Int32Array;
  /** The bounding box. */
  readonly low: Vector;
  readonly high: Vector;
  /** By point. Keys are linear and leave room, so the difference of two keys stands for the vector between the points. */
  readonly keys: Float64Array;
  /** What a step along each dimension adds to a key. */
  readonly strides: Vector;
  private readonly coordinates: Float64Array;

  constructor(items: number, dimensions: number, coordinateOf: (item: number, dimension: number) => number) {
    this.dimensions = dimensions;
    [this.low, this.high, this.strides] = [[], [], []];
    const keys = new Float64Array(items);
    const column = new Float64Array(items);
    for (let dimension = dimensions - 1, stride = 1; dimension >= 0; dimension--) {
      let [low, high] = [Infinity, -Infinity];
      for (let item = 0; item < items; item++) {
        column[item] = coordinateOf(item, dimension);
        low = Math.min(low, column[item]);
        high = Math.max(high, column[item]);
      }
      for (let item = 0; item < items; item++) keys[item] += stride * (column[item] - low);
      this.low.unshift(low);
      this.high.unshift(high);
      this.strides.unshift(stride);
      stride *= 2 * (high - low) + 3;
      if (stride > Number.MAX_SAFE_INTEGER) throw new InputError("the iterations or their cells lie too far apart");
    }
    this.keys = keys.toSorted().filter((key, at, sorted) => at === 0 || key !== sorted[at - 1]);
    this.count = this.keys.length;
    this.of = new Int32Array(items);
    this.coordinates = new Float64Array(this.count * dimensions);
    const seen = new Uint8Array(this.count);
    for (let item = 0; item < items; item++) {
      const point = this.find(keys[item]);
      this.of[item] = point;
      for (let at = 0; !seen[point] && at < dimensions; at++)
        this.coordinates[point * dimensions + at] = coordinateOf(item, at) + 0;
      seen[point] = 1;
    }
  }

  /** The point with this key, or -1. */
  find(key: number): number {
    const { keys } = this;
    let low = 0;
    for (let high = keys.length - 1; low < high; ) {
      const middle = (low + high) >> 1;
      if (keys[middle] < key) low = middle + 1;
      else high = middle;
    }
    return keys[low] === key ? low : -1;
  }

  coordinate(point: number, dimension: number): number {
    return this.coordinates[point * this.dimensions + dimension];
  }

  at(point: number): Vector {
    return this.low.map((_, dimension) => this.coordinate(point, dimension));
  }

  between(from: number, to: number): Vector {
    return minus(this.at(to), this.at(from));
  }

  distance(a: number, b: number): number {
    let sum = 0;
    for (let at = 0; at < this.dimensions; at++) sum += Math.abs(this.coordinate(a, at) - this.coordinate(b, at));
    return sum;
  }

  dot(point: number, vector: readonly number[]): number {
    let sum = 0;
    for (let at = 0; at < this.dimensions; at++) sum += this.coordinate(point, at) * vector[at];
    return sum;
  }
}
