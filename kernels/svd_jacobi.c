/* Singular values by one-sided Jacobi rotations
 *
 * Pairs of columns are made orthogonal in the round-robin order of Brent and Luk's array. It stops when the energy off
 * the diagonal of A^T A has fallen to `reduction` times its first value, and returns the number of sweeps. sigma is in
 * no order.
 *
 * Needs:  m >= n. Where the columns differ greatly in scale, a reduction of 0 gets the small values right too.
 * Source: Schreiber (1986).
 * Family: Singular values
 */
#include <float.h>
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

#define EPSILON _Generic((REAL)0, float: FLT_EPSILON, default: DBL_EPSILON)
#define MAX_SWEEPS 30

static REAL dot(int m, int n, const REAL W[m][n], int a, int b) {
  REAL sum = 0;
  for (int i = 0; i < m; i++)
    sum += W[i][a] * W[i][b];
  return sum;
}

/* Sets the columns' norms. Returns the energy off the diagonal of W^T W, without what is only rounding error. */
static double measure(int m, int n, const REAL W[m][n], REAL norm[n]) {
  double energy = 0;
  for (int a = 0; a < n; a++) {
    norm[a] = sqrt(dot(m, n, W, a, a));
    for (int b = 0; b < a; b++) {
      REAL product = dot(m, n, W, a, b);
      if (fabs(product) > 4 * EPSILON * norm[a] * norm[b])
        energy += (double)product * product;
    }
  }
  return energy;
}

static void orthogonalise(int m, int n, REAL W[m][n], int a, int b) {
  REAL product = dot(m, n, W, a, b), difference = dot(m, n, W, b, b) - dot(m, n, W, a, a), t = 0;
  if (product != 0) {
    REAL zeta = difference / (2 * product);
    t = (zeta < 0 ? -1 : 1) / (fabs(zeta) + sqrt(1 + zeta * zeta));
  }
  REAL c = 1 / sqrt(1 + t * t), s = c * t;
  for (int i = 0; i < m; i++) {
    REAL left = W[i][a];
    W[i][a] = c * left - s * W[i][b];
    W[i][b] = s * left + c * W[i][b];
  }
}

#pragma fabric n=8 m=n reduction=1e-12
int svd_jacobi(int m, int n, REAL reduction, const REAL A[m][n], REAL sigma[n]) {
  REAL W[m][n];
  for (int i = 0; i < m; i++)
    for (int j = 0; j < n; j++)
      W[i][j] = A[i][j];

  /* One column stays in cell 0 while the others go round a ring. For odd n that column is missing, and cell 0 rests. */
  int cells = (n + 1) / 2, ring = 2 * cells - 1, sweeps = 0;
  double energy = measure(m, n, W, sigma), goal = reduction * energy;
  for (; energy > goal && sweeps < MAX_SWEEPS; sweeps++) {
    for (int step = 0; step < ring; step++)
      for (int cell = n % 2; cell < cells; cell++)
        orthogonalise(m, n, W, cell == 0 ? ring : (step + cell) % ring, (step + ring - cell) % ring);
    energy = measure(m, n, W, sigma);
  }
  return sweeps;
}
