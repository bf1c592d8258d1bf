/* Recursive least squares by block Householder reflections
 *
 * Each row of `samples` holds p inputs x and then a target y. They are taken k at a time, and at each block the
 * earlier ones are scaled by beta. e gets x w - y for the weights that fit all samples to the end of that block. With
 * k = 1 these are the residuals of rls.
 *
 * Needs:  k is at least 1. beta is above 0 and at most 1.
 * Source: Liu, Hsieh and Yao (1992).
 * Family: Least squares and estimation
 */
#include <assert.h>
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

#pragma fabric p=4 m=8*p k=4 beta=1 samples=regression
void rls_householder(int m, int p, int k, REAL beta, const REAL samples[m][p + 1], REAL e[m]) {
  assert(k >= 1);
  REAL R[p][p + 1];
  for (int i = 0; i < p; i++)
    for (int j = i; j <= p; j++)
      R[i][j] = 0;

  for (int first = 0; first < m; first += k) {
    int rows = m - first < k ? m - first : k;
    REAL X[k][p + 1], s[p], sigma[p];
    for (int t = 0; t < rows; t++)
      for (int j = 0; j <= p; j++)
        X[t][j] = samples[first + t][j];

    /* Reflection i is along (sigma, u), where u is what is left in column i of the block. */
    for (int i = 0; i < p; i++) {
      REAL r = beta * R[i][i], energy = r * r;
      for (int t = 0; t < rows; t++)
        energy += X[t][i] * X[t][i];
      s[i] = r < 0 ? -sqrt(energy) : sqrt(energy);
      sigma[i] = r + s[i];
      R[i][i] = -s[i];

      for (int j = i + 1; j <= p; j++) {
        REAL old = beta * R[i][j], dot = r * old;
        for (int t = 0; t < rows; t++)
          dot += X[t][i] * X[t][j];
        R[i][j] = s[i] != 0 ? -dot / s[i] : old;
        REAL step = s[i] != 0 ? (old - R[i][j]) / sigma[i] : 0;
        for (int t = 0; t < rows; t++)
          X[t][j] -= step * X[t][i];
      }
    }

    /* The same reflections, last first, turn what is left of the targets into residuals. */
    for (int i = p - 1; i >= 0; i--) {
      REAL dot = 0;
      for (int t = 0; t < rows; t++)
        dot += X[t][i] * X[t][p];
      REAL step = s[i] != 0 ? dot / s[i] / sigma[i] : 0;
      for (int t = 0; t < rows; t++)
        X[t][p] -= step * X[t][i];
    }
    for (int t = 0; t < rows; t++)
      e[first + t] = -X[t][p];
  }
}
