/** Figures from P. Biswas, Hardware Consolidation of Systolic Architectures on a CGRA (IISc, 2010), chapter 5. */

/** Table 5.1: one Schur complement of n x n blocks on the fabric, and on a systolic array of `pes` cells in `steps` cycles. */
export const FADDEEV_TABLE = [
  { n: 2, ces: 4, cycles: 79, pes: 7, steps: 6 },
  { n: 4, ces: 4, cycles: 429, pes: 26, steps: 14 },
  { n: 4, ces: 8, cycles: 241, pes: 26, steps: 14 },
  { n: 6, ces: 8, cycles: 613, pes: 57, steps: 22 },
  { n: 8, ces: 8, cycles: 1508, pes: 100, steps: 30 },
  { n: 8, ces: 14, cycles: 896, pes: 100, steps: 30 },
];

/** Section 5.1.2: the fabric's CE-cycles for each of the systolic array's. */
export function workRatio({ ces, pes, steps }: (typeof FADDEEV_TABLE)[number], cycles: number): number {
  return (ces * cycles) / (pes * steps);
}

/** An n x n array in k x k blocks, with generation and rotation units of m1 and m2 stages. */
export interface RowCase {
  n: number;
  k: number;
  m1: number;
  m2: number;
}

export const ROW_CASES: RowCase[] = [
  { n: 8, k: 4, m1: 4, m2: 2 },
  { n: 16, k: 4, m1: 4, m2: 2 },
  { n: 16, k: 4, m1: 8, m2: 4 },
  { n: 16, k: 4, m1: 20, m2: 8 },
  { n: 16, k: 4, m1: 24, m2: 20 },
  { n: 8, k: 2, m1: 8, m2: 4 },
  { n: 12, k: 4, m1: 12, m2: 6 },
  { n: 20, k: 4, m1: 16, m2: 8 },
];

/** Equations 5.8 and 5.9: one row through the array, with each block on one pair of CEs. */
export function oneRowCycles({ n, k, m1, m2 }: RowCase): number {
  const diagonal = k * (m1 + 1) + (k - 2) * Math.max(k, m2 + 2);
  return 1 + (n / k - 1) * (diagonal + 2 * m2 + 14) + diagonal + m2 + 6;
}

/** The thesis leaves T_ack open. This is its time for a packet to the next CE. */
const ACKNOWLEDGEMENT = 4;

/** Equations 5.14 and 5.15 at P = 1: all n rows. */
export function allRowsCycles({ n, k, m1, m2 }: RowCase): number {
  const row = Math.max(k, m2 + 2);
  const diagonal = k * (m1 + 1) + row * (k - 2) + m2 + 4;
  const period = 4 + (m1 + 1) * k + row * (k - 2) - k / 2 + 2 * m2 + ACKNOWLEDGEMENT;
  return 1 + (n / k - 1) * (diagonal + m2 + 10) + diagonal + (n - 1) * period;
}

/** The array of the thesis's curves: a rotation is four passes through a multiply-add unit of m2 stages. */
export interface CurveCase extends RowCase {
  /** The pairs of CEs for each block. */
  pairs: number;
  /** Of the matrix. */
  rows: number;
}

/** Equation 5.12 with 5.18 to 5.20. For one row on one pair, these are equations 5.16 and 5.17. */
export function curveCycles({ n, k, m1, m2, pairs, rows }: CurveCase): number {
  const bubbles = 2 * k <= m2 ? 2 * (m2 - 2 * k) + 2 : 0;
  const height = k / (2 * pairs);
  const rotation = 2 * m2 + 1;
  const part = (m1 + 1 + 4 * k + bubbles) * (height - 1) + m1 + 1;
  const diagonal = 2 * pairs * part + (rotation + 4) * (2 * pairs - 1);
  const first = 1 + (n / k - 1) * (diagonal + rotation + 10) + diagonal;
  const [ahead, behind] = [k - 2 * height, k - height].map((columns) => Math.max(0, m2 - 2 * columns));
  const gap = 4 + part + ahead + 4 * (k - 2 * height - 1) + m2 - behind - 4 * (k - 1 - height) + ACKNOWLEDGEMENT;
  return Math.round(first + (rows - 1) * (gap + part));
}
