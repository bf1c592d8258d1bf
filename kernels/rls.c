/* Recursive least squares by Givens rotations
 *
 * Each row of `samples` holds p inputs x and then a target y. At each sample the earlier ones are scaled by beta. e
 * gets x w - y for the weights that fit all samples so far, without forming them. The last weights are read out to w.
 *
 * Needs:  The inputs' columns are independent, so m >= p. beta is above 0 and at most 1.
 * Source: Ward, Hargrave and McWhirter (1986); McWhirter (1992). Theirs is complex, and this is real.
 * Family: Least squares and estimation
 */
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

#pragma fabric p=4 m=8*p beta=1 samples=regression
void rls(int m, int p, REAL beta, const REAL samples[m][p + 1], REAL w[p], REAL e[m]) {
  REAL R[p][p + 1], x[p + 1];
  for (int i = 0; i < p; i++)
    for (int j = i; j <= p; j++)
      R[i][j] = 0;

  for (int t = 0; t < m; t++) {
    for (int j = 0; j <= p; j++)
      x[j] = samples[t][j];

    REAL gamma = 1;
    for (int i = 0; i < p; i++) {
      REAL r = beta * R[i][i], c = 1, s = 0;
      if (x[i] != 0) {
        REAL h = sqrt(r * r + x[i] * x[i]);
        c = r / h;
        s = x[i] / h;
        r = h;
      }
      R[i][i] = r;
      gamma *= c;

      for (int j = i + 1; j <= p; j++) {
        REAL old = beta * R[i][j];
        R[i][j] = c * old + s * x[j];
        x[j] = c * x[j] - s * old;
      }
    }
    e[t] = -gamma * x[p];
  }

  /* Frozen, the triangle only eliminates. A unit vector with the target 0 then gives one weight as its residual. */
  for (int k = 0; k < p; k++) {
    for (int j = 0; j <= p; j++)
      x[j] = j == k;

    for (int i = k; i < p; i++) {
      REAL z = x[i] / R[i][i];
      for (int j = i + 1; j <= p; j++)
        x[j] -= z * R[i][j];
    }
    w[k] = -x[p];
  }
}
