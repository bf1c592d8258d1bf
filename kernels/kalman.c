/* A Kalman filter, as eight Faddeev problems a step
 *
 * Needs:  R is positive definite, and Q and P are at least semi-definite.
 * Source: Biswas (2010).
 * Family: Least squares and estimation
 */
#ifndef REAL
#define REAL float
#endif

/* E = D + C A^-1 B. Every A here is the identity or positive definite, so no pivot is zero. */
static void faddeev(int n, int m, int l, const REAL A[n][n], const REAL B[n][l],
                    const REAL C[m][n], const REAL D[m][l], REAL E[m][l]) {
  REAL W[n + m][n + l];
  for (int i = 0; i < n + m; i++)
    for (int j = 0; j < n + l; j++)
      W[i][j] = i < n ? (j < n ? A[i][j] : B[i][j - n]) : (j < n ? -C[i - n][j] : D[i - n][j - n]);

  for (int k = 0; k < n; k++)
    for (int i = k + 1; i < n + m; i++) {
      REAL factor = -W[i][k] / W[k][k];
      for (int j = k + 1; j < n + l; j++)
        W[i][j] += factor * W[k][j];
    }

  for (int i = 0; i < m; i++)
    for (int j = 0; j < l; j++)
      E[i][j] = W[n + i][n + j];
}

static void transpose(int m, int n, const REAL A[m][n], REAL T[n][m]) {
  for (int i = 0; i < m; i++)
    for (int j = 0; j < n; j++)
      T[j][i] = A[i][j];
}

static void negate(int m, int n, const REAL A[m][n], REAL N[m][n]) {
  for (int i = 0; i < m; i++)
    for (int j = 0; j < n; j++)
      N[i][j] = -A[i][j];
}

static void diagonal(int m, int n, REAL value, REAL A[m][n]) {
  for (int i = 0; i < m; i++)
    for (int j = 0; j < n; j++)
      A[i][j] = i == j ? value : 0;
}

/*
 * The state of n numbers moves as x' = F x, with noise of covariance Q, and is seen as p numbers z = H x, with noise of
 * covariance R. x and P are the estimate and its covariance, before and after; track gets the estimate at each step.
 */
#pragma fabric n=4 p=2 steps=8 Q=identity R=identity P=identity
void kalman(int n, int p, int steps, const REAL F[n][n], const REAL H[p][n], const REAL Q[n][n], const REAL R[p][p],
            const REAL z[steps][p], REAL x[n][1], REAL P[n][n], REAL track[steps][n]) {
  for (int t = 0; t < steps; t++) {
    REAL seen[p][1];
    for (int i = 0; i < p; i++)
      seen[i][0] = z[t][i];

    REAL I[n][n], zero[n][n], zeroState[n][1], zeroGain[n][p], Ft[n][n], Ht[n][p], minusH[p][n];
    diagonal(n, n, 1, I);
    diagonal(n, n, 0, zero);
    diagonal(n, 1, 0, zeroState);
    diagonal(n, p, 0, zeroGain);
    transpose(n, n, F, Ft);
    transpose(p, n, H, Ht);
    negate(p, n, H, minusH);

    /* Predict. The state's problems and the covariance's do not need each other. */
    REAL xp[n][1], FP[n][n], Pp[n][n];
    faddeev(n, n, 1, I, x, F, zeroState, xp);
    faddeev(n, n, n, I, P, F, zero, FP);
    faddeev(n, n, n, I, Ft, FP, Q, Pp);

    /* Correct, with the gain U S^-1. */
    REAL innovation[p][1], U[n][p], Ut[p][n], minusU[n][p], S[p][p];
    faddeev(n, p, 1, I, xp, minusH, seen, innovation);
    faddeev(n, n, p, I, Ht, Pp, zeroGain, U);
    faddeev(n, p, p, I, U, H, R, S);
    transpose(n, p, U, Ut);
    negate(n, p, U, minusU);
    faddeev(p, n, 1, S, innovation, U, xp, x);
    faddeev(p, n, n, S, Ut, minusU, Pp, P);

    for (int i = 0; i < n; i++)
      track[t][i] = x[i][0];
  }
}
