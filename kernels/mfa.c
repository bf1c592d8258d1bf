/* Modified Faddeev: E = D + C A^-1 B, by rotations
 *
 * Needs:  A is not singular.
 * Source: Nash and Hassan, as in Biswas (2010).
 * Family: Dense matrices
 */
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

#pragma fabric n=8 m=n l=n
void mfa(int n, int m, int l, const REAL A[n][n], const REAL B[n][l],
         const REAL C[m][n], const REAL D[m][l], REAL E[m][l]) {
  REAL R[n][n + l], x[n + l];
  for (int k = 0; k < n; k++)
    for (int j = 0; j < n + l; j++)
      R[k][j] = 0;

  /* Rotations make [A B] triangular, and need no pivot to be non-zero on the way. */
  for (int i = 0; i < n; i++) {
    for (int j = 0; j < n + l; j++)
      x[j] = j < n ? A[i][j] : B[i][j - n];

    for (int k = 0; k < n; k++) {
      REAL r = R[k][k], c = 1, s = 0;
      if (x[k] != 0) {
        REAL h = sqrt(r * r + x[k] * x[k]);
        c = r / h;
        s = x[k] / h;
        r = h;
      }
      R[k][k] = r;

      for (int j = k + 1; j < n + l; j++) {
        REAL t = R[k][j];
        R[k][j] = c * t + s * x[j];
        x[j] = c * x[j] - s * t;
      }
    }
  }

  /* Eliminating -C from each row of [-C D] leaves E in place of D. */
  for (int i = 0; i < m; i++) {
    for (int j = 0; j < n + l; j++)
      x[j] = j < n ? -C[i][j] : D[i][j - n];

    for (int k = 0; k < n; k++) {
      REAL factor = -x[k] / R[k][k];
      for (int j = k + 1; j < n + l; j++)
        x[j] += factor * R[k][j];
    }

    for (int j = 0; j < l; j++)
      E[i][j] = x[n + j];
  }
}
