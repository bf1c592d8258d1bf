/* A = Q R by rotations of odd and even pairs of rows in turn
 *
 * Each step rotates pairs of neighbouring rows, all at once, and swaps the same pairs of columns. R is triangular
 * after 2n - 3 steps for even n and 2n - 2 for odd n. After 2n steps its columns are in their first order again.
 *
 * Needs:  Any square matrix.
 * Source: Luk (1986).
 * Family: QR decomposition
 */
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

#pragma fabric n=6 steps=2*n
void qr_odd_even(int n, int steps, const REAL A[n][n], REAL R[n][n], REAL Q[n][n]) {
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      R[i][j] = A[i][j];
      Q[i][j] = i == j;
    }

  for (int step = 0; step < steps; step++)
    for (int i = step % 2; i + 1 < n; i += 2) {
      REAL x = R[i][i + 1], y = R[i + 1][i + 1], h = sqrt(x * x + y * y), c = 1, s = 0;
      if (h != 0) {
        c = x / h;
        s = y / h;
      }

      for (int j = 0; j < n; j++) {
        REAL r = R[i][j], q = Q[j][i];
        R[i][j] = c * r + s * R[i + 1][j];
        R[i + 1][j] = c * R[i + 1][j] - s * r;
        Q[j][i] = c * q + s * Q[j][i + 1];
        Q[j][i + 1] = c * Q[j][i + 1] - s * q;
      }
      R[i + 1][i + 1] = 0;

      for (int j = 0; j < n; j++) {
        REAL r = R[j][i];
        R[j][i] = R[j][i + 1];
        R[j][i + 1] = r;
      }
    }
}
