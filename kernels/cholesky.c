/* Cholesky factorization: A = L L^T, with L lower triangular
 *
 * Needs:  A is symmetric and positive definite. What lies above its diagonal is not read.
 * Source: Bellis (1996).
 * Family: Dense matrices
 */
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

#pragma fabric n=8 A=spd
void cholesky(int n, const REAL A[n][n], REAL L[n][n]) {
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++)
      L[i][j] = j <= i ? A[i][j] : 0;

  for (int k = 0; k < n; k++) {
    L[k][k] = sqrt(L[k][k]);
    for (int i = k + 1; i < n; i++) {
      L[i][k] /= L[k][k];
      for (int j = k + 1; j <= i; j++)
        L[i][j] -= L[i][k] * L[j][k];
    }
  }
}
