/* The triangular factor R of a matrix, by Givens rotations
 *
 * Needs:  Any matrix.
 * Source: Gentleman and Kung's triangular array, as in Biswas (2010).
 * Family: QR decomposition
 */
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

#pragma fabric n=8 m=n
void qrd(int m, int n, const REAL A[m][n], REAL R[n][n]) {
  for (int j = 0; j < n; j++)
    for (int k = 0; k < n; k++)
      R[j][k] = 0;

  /* Each row of A is rotated into R, one element at a time. */
  for (int i = 0; i < m; i++) {
    REAL x[n];
    for (int k = 0; k < n; k++)
      x[k] = A[i][k];

    for (int j = 0; j < n; j++) {
      REAL r = R[j][j], c = 1, s = 0;
      if (x[j] != 0) {
        REAL h = sqrt(r * r + x[j] * x[j]);
        c = r / h;
        s = x[j] / h;
        r = h;
      }
      R[j][j] = r;

      for (int k = j + 1; k < n; k++) {
        REAL t = R[j][k];
        R[j][k] = c * t + s * x[k];
        x[k] = c * x[k] - s * t;
      }
    }
  }
}
