/* Inverse X by recursion on blocks; returns the determinant
 *
 * With A = [U V; W Z], E = U^-1 V and G = Z^-1 W, the Schur complements are C = U - V G and D = Z - W E. Then X =
 * [C^-1, -E D^-1; -G C^-1, D^-1], and det A = det U det D.
 *
 * Needs:  No block that is inverted is singular, since there is no pivoting. A positive definite A ensures it.
 * Source: Codenotti and Romani (1984), here for any n and not only powers of two.
 * Family: Dense matrices
 */
#include <assert.h>

#ifndef REAL
#define REAL float
#endif

/* B is the m x l block of A that starts at this row and column. */
static void cut(int n, const REAL A[n][n], int row, int column, int m, int l, REAL B[m][l]) {
  for (int i = 0; i < m; i++)
    for (int j = 0; j < l; j++)
      B[i][j] = A[row + i][column + j];
}

/* C = A B */
static void multiply(int m, int n, int l, const REAL A[m][n], const REAL B[n][l], REAL C[m][l]) {
  for (int i = 0; i < m; i++)
    for (int j = 0; j < l; j++) {
      REAL sum = 0;
      for (int k = 0; k < n; k++)
        sum += A[i][k] * B[k][j];
      C[i][j] = sum;
    }
}

/* C = C - A B */
static void subtractProduct(int m, int n, const REAL A[m][n], const REAL B[n][m], REAL C[m][m]) {
  for (int i = 0; i < m; i++)
    for (int j = 0; j < m; j++)
      for (int k = 0; k < n; k++)
        C[i][j] -= A[i][k] * B[k][j];
}

static REAL invert(int n, const REAL A[n][n], REAL X[n][n]) {
  if (n == 1) {
    X[0][0] = 1 / A[0][0];
    return A[0][0];
  }

  int h = n / 2, k = n - h;
  REAL U[h][h], V[h][k], W[k][h], Z[k][k];
  cut(n, A, 0, 0, h, h, U);
  cut(n, A, 0, h, h, k, V);
  cut(n, A, h, 0, k, h, W);
  cut(n, A, h, h, k, k, Z);

  REAL top[h][h], bottom[k][k], E[h][k], G[k][h];
  REAL determinant = invert(h, U, top);
  invert(k, Z, bottom);
  multiply(h, h, k, top, V, E);
  multiply(k, k, h, bottom, W, G);

  /* U and Z become C and D. */
  subtractProduct(h, k, V, G, U);
  subtractProduct(k, h, W, E, Z);
  invert(h, U, top);
  determinant *= invert(k, Z, bottom);

  multiply(h, k, k, E, bottom, V);
  multiply(k, h, h, G, top, W);
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++)
      X[i][j] = i < h ? (j < h ? top[i][j] : -V[i][j - h]) : (j < h ? -W[i - h][j] : bottom[i - h][j - h]);
  return determinant;
}

#pragma fabric n=8 A=spd
REAL blockinv(int n, const REAL A[n][n], REAL X[n][n]) {
  assert(n >= 1);
  return invert(n, A, X);
}
