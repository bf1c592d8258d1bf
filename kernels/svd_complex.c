/* Singular values of a complex matrix, by Jacobi rotations
 *
 * A row of A holds the real and the imaginary part of each element in turn. Each 2 x 2 block on the diagonal is the
 * sum of an even and an odd quaternion. One rotation makes the even part real, and a second makes the odd part
 * diagonal. It stops when the energy off the diagonal is below `tolerance` of the whole, and returns the number of
 * sweeps. sigma is in no order.
 *
 * Needs:  Any square matrix.
 * Source: Hsiao and Delosme (1996), with ordinary rotations in place of their CORDIC.
 * Family: Singular values
 */
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

#define MAX_SWEEPS 30

typedef struct {
  REAL re, im;
} Complex;

static Complex conjugate(Complex x) { return (Complex){x.re, -x.im}; }
static Complex plus(Complex x, Complex y) { return (Complex){x.re + y.re, x.im + y.im}; }
static Complex minus(Complex x, Complex y) { return (Complex){x.re - y.re, x.im - y.im}; }
static Complex times(Complex x, Complex y) { return (Complex){x.re * y.re - x.im * y.im, x.re * y.im + x.im * y.re}; }
static REAL energy(Complex x) { return x.re * x.re + x.im * x.im; }

/* Scales (u, v) to length 1. If both are zero, they become the identity. */
static void normalise(Complex *u, Complex *v) {
  REAL length = sqrt(energy(*u) + energy(*v));
  *u = length != 0 ? (Complex){u->re / length, u->im / length} : (Complex){1, 0};
  *v = length != 0 ? (Complex){v->re / length, v->im / length} : (Complex){0, 0};
}

/* Multiplies (x, y) by the unitary matrix [u v; -v* u*]. */
static void rotate(Complex u, Complex v, Complex *x, Complex *y) {
  Complex first = plus(times(u, *x), times(v, *y));
  *y = minus(times(conjugate(u), *y), times(conjugate(v), *x));
  *x = first;
}

static void diagonalise(int n, Complex W[n][n], int a, int b) {
  /* The inverse of the even part. */
  Complex u = plus(conjugate(W[a][a]), W[b][b]), v = minus(conjugate(W[b][a]), W[a][b]);
  normalise(&u, &v);
  for (int j = 0; j < n; j++)
    rotate(u, v, &W[a][j], &W[b][j]);

  /* The block is now a multiple of I plus the Hermitian [d o; o* -d]. Of its two rotations, this is the smaller. */
  REAL d = (W[a][a].re - W[b][b].re) / 2, radius = sqrt(d * d + energy(W[a][b]));
  u = (Complex){d < 0 ? d - radius : d + radius, 0};
  v = W[a][b];
  normalise(&u, &v);
  for (int j = 0; j < n; j++)
    rotate(u, v, &W[a][j], &W[b][j]);
  for (int i = 0; i < n; i++)
    rotate(u, conjugate(v), &W[i][a], &W[i][b]);
  W[a][b] = W[b][a] = (Complex){0, 0};
}

static int converged(int n, REAL tolerance, const Complex W[n][n]) {
  REAL on = 0, off = 0;
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++)
      if (i == j)
        on += energy(W[i][j]);
      else
        off += energy(W[i][j]);
  return off <= tolerance * (on + off);
}

#pragma fabric n=4 tolerance=1e-12
int svd_complex(int n, REAL tolerance, const REAL A[n][2 * n], REAL sigma[n]) {
  Complex W[n][n];
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++)
      W[i][j] = (Complex){A[i][2 * j], A[i][2 * j + 1]};

  /* One index stays in cell 0 while the others go round a ring. For odd n that index is missing, and cell 0 rests. */
  int cells = (n + 1) / 2, ring = 2 * cells - 1, sweeps = 0;
  for (; !converged(n, tolerance, W) && sweeps < MAX_SWEEPS; sweeps++)
    for (int step = 0; step < ring; step++)
      for (int cell = n % 2; cell < cells; cell++)
        diagonalise(n, W, cell == 0 ? ring : (step + cell) % ring, (step + ring - cell) % ring);

  for (int i = 0; i < n; i++)
    sigma[i] = sqrt(energy(W[i][i]));
  return sweeps;
}
