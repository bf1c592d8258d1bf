/** Figures from P. Biswas, Hardware Consolidation of Systolic Architectures on a CGRA (IISc, 2010), chapter 5. */

/** Table 5.1: one Schur complement of n x n blocks. */
export const FADDEEV_TABLE = [
  { n: 2, ces: 4, cycles: 79 },
  { n: 4, ces: 4, cycles: 429 },
  { n: 4, ces: 8, cycles: 241 },
  { n: 6, ces: 8, cycles: 613 },
  { n: 8, ces: 8, cycles: 1508 },
  { n: 8, ces: 14, cycles: 896 },
];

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
