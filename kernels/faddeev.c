/* Faddeev's algorithm: E = D + C A^-1 B, by elimination
 *
 * Needs:  No leading minor of A is zero, since there is no pivoting.
 * Source: Biswas (2010).
 * Family: Dense matrices
 */
#ifndef REAL
#define REAL float
#endif

#pragma fabric n=8 m=n l=n A=dominant
void faddeev(int n, int m, int l, const REAL A[n][n], const REAL B[n][l],
             const REAL C[m][n], const REAL D[m][l], REAL E[m][l]) {
  /* Making the first n columns of [A B; -C D] triangular leaves E in place of D. */
  REAL W[n + m][n + l];
  for (int i = 0; i < n; i++) {
    for (int j = 0; j < n; j++)
      W[i][j] = A[i][j];
    for (int j = 0; j < l; j++)
      W[i][n + j] = B[i][j];
  }
  for (int i = 0; i < m; i++) {
    for (int j = 0; j < n; j++)
      W[n + i][j] = -C[i][j];
    for (int j = 0; j < l; j++)
      W[n + i][n + j] = D[i][j];
  }

  for (int k = 0; k < n; k++)
    for (int i = k + 1; i < n + m; i++) {
      REAL factor = -W[i][k] / W[k][k];
      for (int j = k + 1; j < n + l; j++)
        W[i][j] += factor * W[k][j];
    }

  for (int i = 0; i < m; i++)
    for (int j = 0; j < l; j++)
      E[i][j] = W[n + i][n + j];
}
