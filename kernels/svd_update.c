/* Tracks the singular values and vectors of a stream
 *
 * At each row of A the earlier ones are scaled by beta, and their matrix is kept as U R V^T, without U. Each row is
 * followed by one pass of Jacobi rotations, so the triangle R stays nearly diagonal. The columns of V at its largest
 * diagonal elements span the signal's subspace.
 *
 * Needs:  beta is above 0 and at most 1.
 * Source: Moonen, Van Dooren and Vandewalle (1993).
 * Family: Singular values
 */
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

typedef struct {
  REAL c, s;
} Rotation;

/* The rotation that turns (x, y) into (h, 0). */
static Rotation toward(REAL x, REAL y) {
  REAL h = sqrt(x * x + y * y);
  return h != 0 ? (Rotation){x / h, y / h} : (Rotation){1, 0};
}

static void rotate(Rotation by, REAL *x, REAL *y) {
  REAL first = by.c * *x + by.s * *y;
  *y = by.c * *y - by.s * *x;
  *x = first;
}

/* Makes the 2 x 2 block at (i, i) diagonal, and exchanges its two values so that in time every pair meets. */
static void diagonalise(int n, int i, REAL R[n][n], REAL V[n][n]) {
  /* The rotation on the right is the larger of the two that make the block's columns orthogonal. */
  REAL f = R[i][i], g = R[i][i + 1], h = R[i + 1][i + 1];
  REAL half = (f * f - g * g - h * h) / 2, radius = sqrt(half * half + f * g * f * g);
  Rotation inner = toward(half < 0 ? half - radius : half + radius, f * g), right = {-inner.s, inner.c};
  for (int k = 0; k <= i + 1; k++)
    rotate(right, &R[k][i], &R[k][i + 1]);
  for (int k = 0; k < n; k++)
    rotate(right, &V[k][i], &V[k][i + 1]);

  /* The one on the left follows the longer column, whose direction is the more accurate. */
  Rotation left = half < 0 ? toward(R[i][i], R[i + 1][i]) : toward(R[i + 1][i + 1], -R[i][i + 1]);
  for (int k = i; k < n; k++)
    rotate(left, &R[i][k], &R[i + 1][k]);
  R[i][i + 1] = R[i + 1][i] = 0;
}

/* Takes from row i of V what rounding has added to its length and in the directions of the other rows. */
static void reorthogonalise(int n, int i, REAL V[n][n]) {
  REAL error[n];
  for (int q = 0; q < n; q++) {
    REAL dot = 0;
    for (int j = 0; j < n; j++)
      dot += V[i][j] * V[q][j];
    error[q] = q == i ? (dot - 1) / 2 : dot;
  }
  for (int j = 0; j < n; j++) {
    REAL correction = 0;
    for (int q = 0; q < n; q++)
      correction += error[q] * V[q][j];
    V[i][j] -= correction;
  }
}

#pragma fabric n=4 m=4*n beta=0.99 A=regression
void svd_update(int m, int n, REAL beta, const REAL A[m][n], REAL R[n][n], REAL V[n][n]) {
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      R[i][j] = 0;
      V[i][j] = i == j;
    }

  for (int t = 0; t < m; t++) {
    REAL x[n];
    for (int j = 0; j < n; j++) {
      x[j] = 0;
      for (int i = 0; i < n; i++)
        x[j] += A[t][i] * V[i][j];
    }

    for (int i = 0; i < n; i++) {
      for (int j = i; j < n; j++)
        R[i][j] *= beta;
      Rotation givens = toward(R[i][i], x[i]);
      for (int j = i; j < n; j++)
        rotate(givens, &R[i][j], &x[j]);
    }

    for (int i = 0; i + 1 < n; i++)
      diagonalise(n, i, R, V);
    reorthogonalise(n, t % n, V);
  }
}
