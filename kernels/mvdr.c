/* Minimum-variance beams, with a gain of 1 where they look
 *
 * A row of `samples` is a snapshot x of p channels, and a row of `looks` is a direction c. Every array holds the real
 * and the imaginary part of each number in turn. At each snapshot the earlier ones are scaled by beta. e gets x w for
 * the weights that give the least power so far while c w = 1; it is zero for the first p snapshots, which only build
 * the triangle. w gets each beam's last weights.
 *
 * Needs:  The first p snapshots are independent, so m >= p. No direction is zero. beta is above 0 and at most 1.
 * Source: McWhirter and Shepherd (1989).
 * Family: Least squares and estimation
 */
#include <assert.h>
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

typedef struct {
  REAL re, im;
} Complex;

static Complex conjugate(Complex x) { return (Complex){x.re, -x.im}; }
static Complex scaled(REAL a, Complex x) { return (Complex){a * x.re, a * x.im}; }
static Complex plus(Complex x, Complex y) { return (Complex){x.re + y.re, x.im + y.im}; }
static Complex minus(Complex x, Complex y) { return (Complex){x.re - y.re, x.im - y.im}; }
static Complex times(Complex x, Complex y) { return (Complex){x.re * y.re - x.im * y.im, x.re * y.im + x.im * y.re}; }
static REAL energy(Complex x) { return x.re * x.re + x.im * x.im; }

static void unpack(int p, const REAL pairs[2 * p], Complex x[p]) {
  for (int j = 0; j < p; j++)
    x[j] = (Complex){pairs[2 * j], pairs[2 * j + 1]};
}

/* An internal cell, which scales what it holds by `keep` and then rotates x into it. */
static void rotate(REAL c, Complex s, REAL keep, Complex *held, Complex *x) {
  Complex old = scaled(keep, *held);
  *held = plus(scaled(c, old), times(conjugate(s), *x));
  *x = minus(scaled(c, *x), times(s, old));
}

/* Rotates a snapshot into R, whose diagonal stays real, and leaves the rotations in c and s. */
static void adapt(int p, REAL beta, const REAL snapshot[2 * p], Complex R[p][p], REAL c[p], Complex s[p]) {
  Complex x[p];
  unpack(p, snapshot, x);
  for (int i = 0; i < p; i++) {
    REAL r = beta * R[i][i].re, h = sqrt(r * r + energy(x[i]));
    c[i] = h != 0 ? r / h : 1;
    s[i] = scaled(h != 0 ? 1 / h : 0, x[i]);
    R[i][i].re = h;
    for (int j = i + 1; j < p; j++)
      rotate(c[i], s[i], beta, &R[i][j], &x[j]);
  }
}

#pragma fabric p=4 m=6*p beams=2 beta=1
void mvdr(int m, int p, int beams, REAL beta, const REAL samples[m][2 * p], const REAL looks[beams][2 * p],
          REAL w[beams][2 * p], REAL e[m][2 * beams]) {
  assert(m >= p);
  Complex R[p][p], a[beams][p], s[p], x[p];
  REAL c[p];
  for (int i = 0; i < p; i++)
    for (int j = i; j < p; j++)
      R[i][j] = (Complex){0, 0};

  for (int t = 0; t < p; t++) {
    adapt(p, beta, samples[t], R, c, s);
    for (int k = 0; k < 2 * beams; k++)
      e[t][k] = 0;
  }

  /* Frozen, the triangle turns each direction into its beam's column, a = R^-H c*. */
  for (int k = 0; k < beams; k++) {
    unpack(p, looks[k], x);
    for (int i = 0; i < p; i++) {
      Complex z = scaled(1 / R[i][i].re, x[i]);
      a[k][i] = conjugate(z);
      for (int j = i + 1; j < p; j++)
        x[j] = minus(x[j], times(z, R[i][j]));
    }
  }

  /* From here on, the triangle's rotations keep the columns up to date too. */
  for (int t = p; t < m; t++) {
    adapt(p, beta, samples[t], R, c, s);
    REAL gamma = 1;
    for (int i = 0; i < p; i++)
      gamma *= c[i];

    for (int k = 0; k < beams; k++) {
      Complex alpha = {0, 0};
      REAL norm = 0;
      for (int i = 0; i < p; i++) {
        rotate(c[i], s[i], 1 / beta, &a[k][i], &alpha);
        norm += energy(a[k][i]);
      }
      Complex output = scaled(-gamma / norm, alpha);
      e[t][2 * k] = output.re;
      e[t][2 * k + 1] = output.im;
    }
  }

  /* R w = a / |a|^2 */
  for (int k = 0; k < beams; k++) {
    REAL norm = 0;
    for (int i = 0; i < p; i++)
      norm += energy(a[k][i]);
    for (int i = p - 1; i >= 0; i--) {
      Complex rest = scaled(1 / norm, a[k][i]);
      for (int j = p - 1; j > i; j--)
        rest = minus(rest, times(R[i][j], x[j]));
      x[i] = scaled(1 / R[i][i].re, rest);
      w[k][2 * i] = x[i].re;
      w[k][2 * i + 1] = x[i].im;
    }
  }
}
