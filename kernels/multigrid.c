/* Poisson's equation on a square, by multigrid V-cycles
 *
 * Solves laplacian(u) = f on the unit square, with the five-point stencil and red-black Gauss-Seidel relaxation. u
 * holds the boundary values and the first guess. `norms` gets the 2-norm of the residual before the first cycle and
 * after each.
 *
 * Needs:  n is 2^k + 1, and at least 3.
 * Source: Doss (2001): its residual and its relaxation, the latter without the term in u^2.
 * Family: Band, Toeplitz and sparse systems
 */
#include <assert.h>
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

/* Every grid lies in the top left corner of an n x n array, and has `size` points on a side. */

static REAL residualAt(int n, int size, const REAL u[n][n], const REAL f[n][n], int i, int j) {
  return f[i][j] - (size - 1) * (size - 1) * (u[i - 1][j] + u[i + 1][j] + u[i][j - 1] + u[i][j + 1] - 4 * u[i][j]);
}

static void relax(int n, int size, REAL u[n][n], const REAL f[n][n]) {
  for (int colour = 0; colour < 2; colour++)
    for (int i = 1; i < size - 1; i++)
      for (int j = 1 + (i + 1 + colour) % 2; j < size - 1; j += 2)
        u[i][j] -= residualAt(n, size, u, f, i, j) / (4 * (size - 1) * (size - 1));
}

/* The coarse grid's problem is the residual, by half weighting. Its first guess is zero. */
static void coarsen(int n, int size, const REAL u[n][n], const REAL f[n][n], REAL coarseU[n][n], REAL coarseF[n][n]) {
  REAL r[n][n];
  for (int i = 1; i < size - 1; i++)
    for (int j = 1; j < size - 1; j++)
      r[i][j] = residualAt(n, size, u, f, i, j);

  for (int i = 2; i < size - 1; i += 2)
    for (int j = 2; j < size - 1; j += 2)
      coarseF[i / 2][j / 2] = r[i][j] / 2 + (r[i - 1][j] + r[i + 1][j] + r[i][j - 1] + r[i][j + 1]) / 8;

  for (int i = 0; i <= size / 2; i++)
    for (int j = 0; j <= size / 2; j++)
      coarseU[i][j] = 0;
}

/* Adds the coarse grid's solution, by bilinear interpolation. */
static void correct(int n, int size, const REAL coarse[n][n], REAL u[n][n]) {
  for (int i = 1; i < size - 1; i++)
    for (int j = 1; j < size - 1; j++) {
      int top = i / 2, bottom = (i + 1) / 2, left = j / 2, right = (j + 1) / 2;
      u[i][j] += (coarse[top][left] + coarse[top][right] + coarse[bottom][left] + coarse[bottom][right]) / 4;
    }
}

static REAL residualNorm(int n, const REAL u[n][n], const REAL f[n][n]) {
  REAL sum = 0;
  for (int i = 1; i < n - 1; i++)
    for (int j = 1; j < n - 1; j++) {
      REAL r = residualAt(n, n, u, f, i, j);
      sum += r * r;
    }
  return sqrt(sum);
}

static void copy(int n, const REAL from[n][n], REAL to[n][n]) {
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++)
      to[i][j] = from[i][j];
}

#pragma fabric n=9 cycles=2 u=zeros
void multigrid(int n, int cycles, const REAL f[n][n], REAL norms[cycles + 1], REAL u[n][n]) {
  assert(n >= 3 && ((n - 1) & (n - 2)) == 0);
  int levels = log2(n - 1);
  REAL U[levels][n][n], F[levels][n][n];
  copy(n, u, U[0]);
  copy(n, f, F[0]);
  norms[0] = residualNorm(n, u, f);

  for (int cycle = 1; cycle <= cycles; cycle++) {
    /* The coarsest grid has one unknown, which one relaxation solves. */
    for (int level = 0; level < levels; level++) {
      int size = ((n - 1) >> level) + 1;
      relax(n, size, U[level], F[level]);
      if (level + 1 < levels)
        coarsen(n, size, U[level], F[level], U[level + 1], F[level + 1]);
    }
    for (int level = levels - 2; level >= 0; level--) {
      int size = ((n - 1) >> level) + 1;
      correct(n, size, U[level + 1], U[level]);
      relax(n, size, U[level], F[level]);
    }
    norms[cycle] = residualNorm(n, U[0], f);
  }
  copy(n, U[0], u);
}
