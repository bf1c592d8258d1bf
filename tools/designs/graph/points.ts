import { minus, type Vector } from "../../../compiler/designs/vectors.ts";
import { InputError } from "../../../compiler/diagnostic.ts";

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
