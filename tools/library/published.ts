/** The array that a kernel's source describes, at the kernel's sizes. `steps` is missing where the source has no schedule. */
interface SourceArray {
  array: string;
  cells: number;
  steps?: number;
}

const triangle = (n: number): number => (n * (n + 1)) / 2;

/** `returned` is the kernel's return value, such as a number of sweeps. Matrices are taken to be square. */
export const SOURCE_ARRAYS: Record<string, (sizes: Record<string, number>) => SourceArray> = {
  band_qr: ({ n, lower, upper }) => ({
    array: "a mesh for each subdiagonal",
    cells: lower * (lower + upper + 1),
    steps: 2 * (n + lower) - 1,
  }),
  band_solve: ({ n, band }) => ({
    array: "revised; elimination only",
    cells: (band + 1) ** 2,
    steps: 2 * n + band + 2 * Math.ceil(band / 2),
  }),
  cholesky: ({ n }) => ({ array: "projection 1,0,0 †", cells: triangle(n), steps: 3 * n - 2 }),
  conv2d: ({ k }) => ({ array: "a cell for each weight", cells: k * k }),
  doppler: ({ n, p }) => ({ array: "covariance only", cells: p + 1, steps: n }),
  faddeev: ({ n }) => ({ array: "table 5.1", cells: n * n + triangle(n), steps: 4 * n - 2 }),
  lu: ({ n }) => ({ array: "Maslennikow's line †", cells: n - 1, steps: n * n - 2 }),
  matmul: ({ n }) => ({ array: "mesh †", cells: n * n, steps: 3 * n - 2 }),
  motion: ({ m, n, block, radius }) => ({
    array: "a cell for each shift; steady state",
    cells: (2 * radius + 1) ** 2,
    steps: Math.floor((m - 2 * radius) / block) * Math.floor((n - 2 * radius) / block) * block ** 2,
  }),
  mvdr: ({ p, beams }) => ({ array: "triangle and columns †", cells: triangle(p) + beams * (p + 1) }),
  ntt_mul: ({ digits }) => ({ array: "one transform's mesh", cells: 2 * digits }),
  qr_inverse: ({ n }) => ({ array: "linear; a step is a CORDIC", cells: 2 * n, steps: 2 * (n * n - n + 1) }),
  qr_odd_even: ({ n }) => ({
    array: "2 x 2 blocks, no broadcast",
    cells: (n * n + 2 * n - (n % 2 ? 3 : 6)) / 2,
    steps: Math.ceil(4.5 * n) - 2,
  }),
  qrd: ({ n }) => ({ array: "triangle", cells: triangle(n), steps: 3 * n - 2 }),
  rls: ({ m, p }) => ({ array: "triangle; residuals only †", cells: triangle(p) + p, steps: m + 2 * p }),
  rls_householder: ({ m, p, k }) => ({
    array: "a step is a block †",
    cells: triangle(p) + 2 * p,
    steps: Math.ceil(m / k) + 3 * p - 1,
  }),
  rls_rootfree: ({ p }) => ({ array: "triangle", cells: triangle(p) + p + 1 }),
  rls_window: ({ m, p }) => ({ array: "dual-state; residuals only †", cells: triangle(p) + p, steps: 2 * (m + p) - 1 }),
  svd_bidiagonal: ({ n, returned }) => ({
    array: "SVI, if no iteration shrinks",
    cells: 5,
    steps: returned * (2 * n + 3),
  }),
  svd_complex: ({ n, returned }) => ({
    array: "a step is a 2 x 2 SVD",
    cells: (n / 2) ** 2,
    steps: returned * (n - 1),
  }),
  svd_jacobi: ({ n, returned }) => ({ array: "a step rotates two columns", cells: n / 2, steps: returned * (n - 1) }),
  toeplitz: ({ n }) => ({ array: "lattice; factorization only", cells: 2 * (n - 1), steps: 2 * (n - 1) }),
  transpose: ({ n }) => ({ array: "square of switches", cells: n * n, steps: 3 * n - 1 }),
  triinv: ({ n }) => ({ array: "triangle", cells: triangle(n), steps: 2 * n - 1 }),
  trisolve: ({ n }) => ({ array: "chain", cells: n, steps: 2 * n - 1 }),
  // The paper's schedule for the iteration breaks a dependence. This is the legal one, with k steps an iteration.
  unmix: ({ channels, k, iterations }) => ({
    array: "mesh and line; schedule repaired †",
    cells: k * k + k,
    steps: 2 * k + channels - 2 + (k * iterations + k - 1),
  }),
};
