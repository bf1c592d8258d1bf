/* The triangular factor R of a band matrix
 *
 * Each pass removes the lowest subdiagonal and adds a superdiagonal, so R has lower + upper of those.
 *
 * Needs:  Only the diagonal of A, `lower` diagonals below it and `upper` above it are read.
 * Source: Ipsen (1983), a chain of QR meshes.
 * Family: QR decomposition
 */
#include <assert.h>
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

#pragma fabric n=12 lower=2 upper=3
void band_qr(int n, int lower, int upper, const REAL A[n][n], REAL R[n][n]) {
  assert(lower >= 0 && upper >= 0);
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++)
      R[i][j] = j >= i - lower && j <= i + upper ? A[i][j] : 0;

  for (int below = lower; below > 0; below--)
    for (int i = below; i < n; i++) {
      int first = i - below, last = first + lower + upper < n ? first + lower + upper : n - 1;
      REAL x = R[i - 1][first], y = R[i][first], c = 1, s = 0;
      if (y != 0) {
        REAL h = sqrt(x * x + y * y);
        c = x / h;
        s = y / h;
        x = h;
      }
      R[i - 1][first] = x;
      R[i][first] = 0;

      for (int j = first + 1; j <= last; j++) {
        REAL t = R[i - 1][j];
        R[i - 1][j] = c * t + s * R[i][j];
        R[i][j] = c * R[i][j] - s * t;
      }
    }
}
