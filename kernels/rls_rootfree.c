/* Recursive least squares without square roots
 *
 * Each row of `samples` holds p inputs x and then a target y, and e gets the residuals of rls. Row i of the triangle
 * stands for a[i] / sqrt(l[i]), and the sample for b / sqrt(q). Powers of two keep l and q between 1/2 and 2.
 *
 * Needs:  delta, the triangle's first diagonal, is above 0 and far below the inputs. beta is above 0 and at most 1.
 * Source: Frantzeskakis and Liu (1994).
 * Family: Least squares and estimation
 */
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

/* The power of two whose square brings z between 1/2 and 2. */
static REAL normaliser(REAL z) {
  int exponent;
  frexp(z, &exponent);
  return ldexp((REAL)1, -(exponent >> 1));
}

#pragma fabric p=4 m=8*p beta=1 delta=1e-10 samples=regression
void rls_rootfree(int m, int p, REAL beta, REAL delta, const REAL samples[m][p + 1], REAL e[m]) {
  REAL a[p][p + 1], l[p], b[p + 1];
  for (int i = 0; i < p; i++) {
    l[i] = 1;
    for (int j = i; j <= p; j++)
      a[i][j] = i == j ? delta : 0;
  }

  for (int t = 0; t < m; t++) {
    for (int j = 0; j <= p; j++)
      b[j] = samples[t][j];

    REAL q = 1, numerator = 1;
    for (int i = 0; i < p; i++) {
      REAL pivot = beta * a[i][i], c = q * pivot, s = l[i] * b[i], G = c * pivot + s * b[i];
      REAL scale = l[i] * q * G, kappa = normaliser(scale), lambda = normaliser(G);
      l[i] = scale * kappa * kappa;
      q = G * lambda * lambda;
      a[i][i] = kappa * G;

      for (int j = i + 1; j <= p; j++) {
        REAL old = beta * a[i][j];
        a[i][j] = kappa * (c * old + s * b[j]);
        b[j] = lambda * (pivot * b[j] - b[i] * old);
      }
      numerator *= lambda * pivot;
    }
    e[t] = -numerator * b[p] / q;
  }
}
