/* The triangular factor R of a complex matrix, by rotations
 *
 * Needs:  Any matrix. The diagonal of R comes out real, and not negative.
 * Source: Gentleman and Kung's triangular array, with a real cosine and a complex sine in each rotation.
 * Family: QR decomposition
 */
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

#pragma fabric n=8 m=n
void qrd_complex(int m, int n, const REAL complex A[m][n], REAL complex R[n][n]) {
  for (int j = 0; j < n; j++)
    for (int k = 0; k < n; k++)
      R[j][k] = 0;

  /* Each row of A is rotated into R, one element at a time. */
  for (int i = 0; i < m; i++) {
    REAL complex x[n];
    for (int k = 0; k < n; k++)
      x[k] = A[i][k];

    for (int j = 0; j < n; j++) {
      REAL r = creal(R[j][j]), c = 1;
      REAL power = creal(x[j]) * creal(x[j]) + cimag(x[j]) * cimag(x[j]);
      REAL complex s = 0;
      if (power != 0) {
        REAL h = sqrt(r * r + power);
        c = r / h;
        s = x[j] / h;
        r = h;
      }
      R[j][j] = r;

      for (int k = j + 1; k < n; k++) {
        REAL complex t = R[j][k];
        R[j][k] = c * t + conj(s) * x[k];
        x[k] = c * x[k] - s * t;
      }
    }
  }
}
