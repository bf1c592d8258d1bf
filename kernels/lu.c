/* Gaussian elimination: A = L U, with ones on L's diagonal
 *
 * Needs:  No leading minor of A is zero, since there is no pivoting. A dominant diagonal ensures it.
 * Source: Maslennikow; Bellis (1996).
 * Family: Dense matrices
 */
#ifndef REAL
#define REAL float
#endif

#pragma fabric n=8 A=dominant
void lu(int n, const REAL A[n][n], REAL L[n][n], REAL U[n][n]) {
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      L[i][j] = i == j;
      U[i][j] = A[i][j];
    }

  for (int k = 0; k < n; k++)
    for (int i = k + 1; i < n; i++) {
      L[i][k] = U[i][k] / U[k][k];
      U[i][k] = 0;
      for (int j = k + 1; j < n; j++)
        U[i][j] -= L[i][k] * U[k][j];
    }
}
