/**
 * A Gaussian process over a grid. Two points are the more alike the fewer steps lie between them on each axis, and each
 * axis has its own weight, chosen by the likelihood of the runs so far.
 */

/** How far apart two points are on each axis, from 0 to 1. */
export type Distances = (a: number, b: number) => number[];

const WEIGHTS = [0.02, 0.12, 0.6, 2.5];
/** The variance that placement alone gives a result, as a share of all. */
const NOISE = 0.002;

/** The lower triangle of the factor, by rows. */
function cholesky(matrix: readonly Float64Array[]): Float64Array[] {
  const factor = matrix.map((row) => row.slice());
  for (const [i, row] of factor.entries()) {
    for (let j = 0; j <= i; j++) {
      let sum = row[j];
      for (let k = 0; k < j; k++) sum -= row[k] * factor[j][k];
      row[j] = i === j ? Math.sqrt(Math.max(1e-12, sum)) : sum / factor[j][j];
    }
  }
  return factor;
}

function solved(factor: readonly Float64Array[], values: ArrayLike<number>): Float64Array {
  const result = Float64Array.from(values);
  for (const [i, row] of factor.entries()) {
    for (let k = 0; k < i; k++) result[i] -= row[k] * result[k];
    result[i] /= row[i];
  }
  return result;
}

function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum;
}

function meanOf(values: readonly number[]): number {
  return values.reduce((sum, each) => sum + each, 0) / values.length;
}

export class Surrogate {
  private readonly known: readonly number[];
  private readonly distances: Distances;
  private readonly weights: number[];
  private readonly factor: Float64Array[];
  private readonly projections = new Map<number, { along: Float64Array; doubt: number }>();

  /** `values` are what the weights are fitted to, by known point. */
  constructor(known: readonly number[], values: readonly number[], distances: Distances) {
    this.known = known;
    this.distances = distances;
    const apart = known.map((a, i) => known.slice(0, i + 1).map((b) => distances(a, b)));
    const factorFor = (weights: readonly number[]): Float64Array[] =>
      cholesky(
        apart.map((row, i) =>
          Float64Array.from(row, (each, j) => Math.exp(-dot(weights, each)) + (i === j ? NOISE : 0)),
        ),
      );
    const mean = meanOf(values);
    const centred = values.map((value) => value - mean);
    // Less the logarithm of the likelihood, at the best variance.
    const misfitOf = (weights: readonly number[]): number => {
      const factor = factorFor(weights);
      const whitened = solved(factor, centred);
      return (
        (known.length / 2) * Math.log(1e-12 + dot(whitened, whitened)) +
        factor.reduce((sum, row, i) => sum + Math.log(row[i]), 0)
      );
    };
    let weights = apart[0][0].map(() => WEIGHTS[2]);
    let least = misfitOf(weights);
    for (const axis of weights.keys()) {
      for (const weight of WEIGHTS.filter((each) => each !== WEIGHTS[2])) {
        const misfit = misfitOf(weights.with(axis, weight));
        if (misfit < least) [weights, least] = [weights.with(axis, weight), misfit];
      }
    }
    this.weights = weights;
    this.factor = factorFor(weights);
  }

  /** For any quantity of the known points: what it is expected to be at another, and the standard deviation of that. */
  predictor(values: readonly number[]): (point: number) => { mean: number; deviation: number } {
    const mean = meanOf(values);
    const whitened = solved(
      this.factor,
      values.map((value) => value - mean),
    );
    const scale = Math.sqrt(dot(whitened, whitened) / values.length);
    return (point) => {
      const { along, doubt } = this.projectionOf(point);
      return { mean: mean + dot(along, whitened), deviation: scale * doubt };
    };
  }

  private projectionOf(point: number): { along: Float64Array; doubt: number } {
    let projection = this.projections.get(point);
    if (!projection) {
      const along = solved(
        this.factor,
        this.known.map((other) => Math.exp(-dot(this.weights, this.distances(point, other)))),
      );
      projection = { along, doubt: Math.sqrt(Math.max(0, 1 - dot(along, along))) };
      this.projections.set(point, projection);
    }
    return projection;
  }
}
