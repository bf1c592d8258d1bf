/* Mean frequency and bandwidth, by autoregression
 *
 * A model of order p is fitted to x by the modified covariance method, and `a` gets its coefficients. Bin j of the
 * spectrum is at j / (2 bins) cycles a sample. `estimate` gets the mean frequency and the RMS bandwidth, in that unit.
 *
 * Needs:  n is well above p. x is not a sum of fewer than p / 2 + 1 pure tones, which the model would fit exactly.
 * Source: Bellis (1996).
 * Family: Least squares and estimation
 */
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

#define PI 3.14159265358979323846

/* c[j][k] for k <= j, over the samples both forwards and backwards. */
static void covariance(int n, int p, const REAL x[n], REAL c[p + 1][p + 1]) {
  for (int j = 0; j <= p; j++)
    for (int k = 0; k <= j && j + k <= p; k++) {
      REAL forward = 0, backward = 0;
      for (int t = 0; t < n - p; t++) {
        forward += x[t + p - j] * x[t + p - k];
        backward += x[t + j] * x[t + k];
      }
      c[j][k] = c[p - k][p - j] = (forward + backward) / (2 * (n - p));
    }
}

/* Solves the normal equations by Cholesky's method, and returns the variance of the model's noise. */
static REAL fit(int p, const REAL c[p + 1][p + 1], REAL a[p]) {
  REAL L[p][p], y[p];
  for (int i = 0; i < p; i++) {
    for (int j = 0; j <= i; j++) {
      REAL rest = c[i + 1][j + 1];
      for (int k = 0; k < j; k++)
        rest -= L[i][k] * L[j][k];
      L[i][j] = j == i ? sqrt(rest) : rest / L[j][j];
    }
    REAL rest = -c[i + 1][0];
    for (int k = 0; k < i; k++)
      rest -= L[i][k] * y[k];
    y[i] = rest / L[i][i];
  }

  REAL variance = c[0][0];
  for (int i = p - 1; i >= 0; i--) {
    REAL rest = y[i];
    for (int k = p - 1; k > i; k--)
      rest -= L[k][i] * a[k];
    a[i] = rest / L[i][i];
    variance += a[i] * c[i + 1][0];
  }
  return variance;
}

#pragma fabric n=256 p=4 bins=128 x=narrowband
void doppler(int n, int p, int bins, const REAL x[n], REAL estimate[2], REAL a[p], REAL spectrum[bins]) {
  REAL c[p + 1][p + 1];
  covariance(n, p, x, c);
  REAL variance = fit(p, c, a);

  /* The model's polynomial on the unit circle, by Horner's rule. */
  for (int j = 0; j < bins; j++) {
    REAL cosine = cos(PI / bins * j), sine = sin(PI / bins * j), re = 1, im = 0;
    for (int k = 0; k < p; k++) {
      REAL next = a[k] + cosine * re - sine * im;
      im = cosine * im + sine * re;
      re = next;
    }
    spectrum[j] = variance / (re * re + im * im);
  }

  REAL power = 0, moment = 0, spread = 0;
  for (int j = 0; j < bins; j++) {
    power += spectrum[j];
    moment += j * spectrum[j];
  }
  REAL mean = moment / power;
  for (int j = 0; j < bins; j++)
    spread += (j - mean) * (j - mean) * spectrum[j];
  estimate[0] = mean / (2 * bins);
  estimate[1] = sqrt(spread / power) / (2 * bins);
}
