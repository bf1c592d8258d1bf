/* Solves a band system A x = b by Gaussian elimination
 *
 * Elimination leaves a triangle with ones on its diagonal, and back substitution solves that.
 *
 * Needs:  Only the diagonal of A and the `band` diagonals on each side of it are read. No leading minor is zero, since
 *         there is no pivoting. A dominant diagonal ensures it.
 * Source: Leung (1983), whose host does the back substitution.
 * Family: Band, Toeplitz and sparse systems
 */
#include <assert.h>

#ifndef REAL
#define REAL float
#endif

#pragma fabric n=16 band=3 A=dominant
void band_solve(int n, int band, const REAL A[n][n], const REAL b[n], REAL x[n]) {
  assert(band >= 0);
  REAL U[n][n], d[n];
  for (int i = 0; i < n; i++) {
    for (int j = i > band ? i - band : 0; j <= i + band && j < n; j++)
      U[i][j] = A[i][j];
    d[i] = b[i];
  }

  for (int k = 0; k < n; k++) {
    int last = k + band < n ? k + band : n - 1;
    for (int i = k + 1; i <= last; i++) {
      REAL factor = U[i][k] / U[k][k];
      for (int j = k + 1; j <= last; j++)
        U[i][j] -= factor * U[k][j];
      d[i] -= factor * d[k];
    }
    for (int j = k + 1; j <= last; j++)
      U[k][j] /= U[k][k];
    d[k] /= U[k][k];
  }

  for (int k = n - 1; k >= 0; k--) {
    int last = k + band < n ? k + band : n - 1;
    REAL rest = d[k];
    for (int j = last; j > k; j--)
      rest -= U[k][j] * x[j];
    x[k] = rest;
  }
}
