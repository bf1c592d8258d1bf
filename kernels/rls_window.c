/* Least squares over a sliding window
 *
 * Each row of `samples` holds p inputs x and then a target y. A Givens rotation adds each sample, and a hyperbolic one
 * removes the sample that is `window` older. `added` gets the new sample's x w - y before that removal, and `removed`
 * the old sample's after it. w gets the weights of the last window.
 *
 * Needs:  The inputs' columns are independent within every window. If they are not, the downdate breaks down with a
 *         NaN.
 * Source: Hsieh, Liu and Yao, Dual-State Systolic Architectures for Adaptive Filtering Using Up/Downdating RLS.
 * Family: Least squares and estimation
 */
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

/* Rotates a row into R with sign 1, or out of it with sign -1. Returns the row's residual. */
static REAL rotate(int p, REAL sign, REAL R[p][p + 1], REAL z[p + 1]) {
  REAL gamma = 1;
  for (int i = 0; i < p; i++) {
    REAL r = R[i][i], c = 1, s = 0;
    if (z[i] != 0) {
      REAL h = sqrt(r * r + sign * z[i] * z[i]);
      c = r / h;
      s = z[i] / h;
      r = h;
    }
    R[i][i] = r;
    gamma *= c;

    for (int j = i + 1; j <= p; j++) {
      REAL old = R[i][j];
      R[i][j] = c * old + sign * s * z[j];
      z[j] = c * z[j] - s * old;
    }
  }
  return -gamma * z[p];
}

#pragma fabric p=4 m=8*p window=4*p samples=regression
void rls_window(int m, int p, int window, const REAL samples[m][p + 1], REAL w[p], REAL added[m], REAL removed[m]) {
  REAL R[p][p + 1], z[p + 1];
  for (int i = 0; i < p; i++)
    for (int j = i; j <= p; j++)
      R[i][j] = 0;

  for (int t = 0; t < m; t++) {
    for (int j = 0; j <= p; j++)
      z[j] = samples[t][j];
    added[t] = rotate(p, 1, R, z);

    /* Until the window is full, what leaves it is zeros, which change nothing. */
    for (int j = 0; j <= p; j++)
      z[j] = t >= window ? samples[t - window][j] : 0;
    removed[t] = rotate(p, -1, R, z);
  }

  for (int i = p - 1; i >= 0; i--) {
    REAL rest = R[i][p];
    for (int j = p - 1; j > i; j--)
      rest -= R[i][j] * w[j];
    w[i] = rest / R[i][i];
  }
}
