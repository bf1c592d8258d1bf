/* Spectral unmixing by a linear Hopfield network
 *
 * Each row of `spectra` is a channel: its values in k reference spectra R, and then in the measured one, y. The
 * iteration c = q + P c, with P = I - lambda R^T R and q = lambda R^T y, descends from zero to the abundances c that
 * bring R c nearest to y. Nothing keeps them positive. A lambda of 0 stands for 1 / trace(R^T R), which always
 * converges.
 *
 * Needs:  The references are independent. The more alike they are, the more iterations it takes.
 * Source: Perez, Martinez, Plaza and Aguilar, Systolic Array Methodology for a Neural Model to Solve the Mixture
 *         Problem.
 * Family: Images and spectra
 */
#ifndef REAL
#define REAL float
#endif

#pragma fabric k=4 channels=8*k iterations=16*k lambda=0 spectra=regression
void unmix(int channels, int k, int iterations, REAL lambda, const REAL spectra[channels][k + 1], REAL c[k]) {
  REAL trace = 0;
  for (int i = 0; i < k; i++) {
    REAL energy = 0;
    for (int m = 0; m < channels; m++)
      energy += spectra[m][i] * spectra[m][i];
    trace += energy;
  }
  if (lambda == 0)
    lambda = 1 / trace;

  REAL P[k][k], q[k];
  for (int i = 0; i < k; i++) {
    c[i] = q[i] = 0;
    for (int j = 0; j < k; j++)
      P[i][j] = i == j;

    for (int m = 0; m < channels; m++) {
      REAL scaled = lambda * spectra[m][i];
      for (int j = 0; j < k; j++)
        P[i][j] -= scaled * spectra[m][j];
      q[i] += scaled * spectra[m][k];
    }
  }

  for (int t = 0; t < iterations; t++) {
    REAL next[k];
    for (int i = 0; i < k; i++) {
      next[i] = q[i];
      for (int j = 0; j < k; j++)
        next[i] += P[i][j] * c[j];
    }
    for (int i = 0; i < k; i++)
      c[i] = next[i];
  }
}
