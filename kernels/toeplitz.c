/* Solves a symmetric Toeplitz system T x = y on a lattice
 *
 * T has the first row t. It is factored as U^T D^-1 U without inner products, where D is the diagonal of U.
 *
 * Needs:  No leading minor of T is zero. An autocorrelation ensures it.
 * Source: Kung and Hu (1983).
 * Family: Band, Toeplitz and sparse systems
 */
#ifndef REAL
#define REAL float
#endif

#pragma fabric n=16 t=autocorrelation
void toeplitz(int n, const REAL t[n], const REAL y[n], REAL x[n], REAL U[n][n]) {
  /* The lattice's two rows are `upper` and the latest row of U. */
  REAL upper[n];
  for (int j = 0; j < n; j++)
    U[0][j] = upper[j] = t[j];

  for (int k = 1; k < n; k++) {
    REAL reflection = upper[k] / U[k - 1][k - 1];
    for (int j = 0; j < k; j++)
      U[k][j] = 0;
    for (int j = k; j < n; j++) {
      U[k][j] = U[k - 1][j - 1] - reflection * upper[j];
      upper[j] -= reflection * U[k - 1][j - 1];
    }
  }

  /* U^T v = y, and then U x = g with g = D v. */
  REAL g[n], v[n];
  for (int i = 0; i < n; i++) {
    g[i] = y[i];
    for (int j = 0; j < i; j++)
      g[i] -= U[j][i] * v[j];
    v[i] = g[i] / U[i][i];
  }
  for (int i = n - 1; i >= 0; i--) {
    for (int j = n - 1; j > i; j--)
      g[i] -= U[i][j] * x[j];
    x[i] = g[i] / U[i][i];
  }
}
