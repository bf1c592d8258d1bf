/* Singular values of a bidiagonal matrix, by shifted QR
 *
 * Golub and Reinsch's iteration works on the last block that has no negligible element above its diagonal. It returns
 * the number of iterations. sigma is in no order.
 *
 * Needs:  Any upper bidiagonal matrix, as its diagonal and its superdiagonal.
 * Source: Ipsen (1983), the SVI array.
 * Family: Singular values
 */
#include <float.h>
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

#define EPSILON _Generic((REAL)0, float: FLT_EPSILON, default: DBL_EPSILON)
#define MAX_ITERATIONS (30 * n)

/* Finds the rotation that turns (x, y) into (h, 0), and returns h. */
static REAL generate(REAL x, REAL y, REAL *c, REAL *s) {
  REAL h = y != 0 ? hypot(x, y) : x;
  *c = y != 0 ? x / h : 1;
  *s = y != 0 ? y / h : 0;
  return h;
}

/* The eigenvalue of the last 2 x 2 block of B^T B that is nearer to its last element. */
static REAL shiftOf(int n, const REAL d[n], const REAL e[n], int first, int last) {
  REAL above = last - 1 > first ? e[last - 2] : 0;
  REAL top = d[last - 1] * d[last - 1] + above * above, bottom = d[last] * d[last] + e[last - 1] * e[last - 1];
  REAL corner = d[last - 1] * e[last - 1], half = (top - bottom) / 2;
  return bottom - corner * (corner / (half + copysign(hypot(half, corner), half)));
}

/* Rotates columns and rows in turn, which chases a bulge from the top of the block to its bottom. */
static void iterate(int n, REAL d[n], REAL e[n], int first, int last, REAL shift) {
  REAL f = d[first] * d[first] - shift, g = d[first] * e[first], c, s;
  for (int j = first; j < last; j++) {
    REAL h = generate(f, g, &c, &s);
    if (j > first)
      e[j - 1] = h;
    f = c * d[j] + s * e[j];
    e[j] = c * e[j] - s * d[j];
    g = s * d[j + 1];
    d[j + 1] *= c;

    d[j] = generate(f, g, &c, &s);
    f = c * e[j] + s * d[j + 1];
    d[j + 1] = c * d[j + 1] - s * e[j];
    g = s * e[j + 1];
    e[j + 1] *= c;
  }
  e[last - 1] = f;
}

/* A zero at d[k] would stop the bulge. Rotations with the rows below clear e[k], which splits the block there. */
static void cancel(int n, REAL d[n], REAL e[n], int k, int last) {
  REAL f = e[k], c, s;
  e[k] = 0;
  for (int j = k + 1; j <= last; j++) {
    d[j] = generate(d[j], f, &c, &s);
    f = -s * e[j];
    e[j] *= c;
  }
}

#pragma fabric n=16
int svd_bidiagonal(int n, const REAL diagonal[n], const REAL superdiagonal[n - 1], REAL sigma[n]) {
  REAL d[n], e[n], norm = 0;
  for (int i = 0; i < n; i++) {
    d[i] = diagonal[i];
    e[i] = i < n - 1 ? superdiagonal[i] : 0;
    norm = fmax(norm, fabs(d[i]) + fabs(e[i]));
  }

  REAL negligible = EPSILON * norm;
  int iterations = 0;
  for (int last = n - 1; last > 0 && iterations < MAX_ITERATIONS;) {
    int first = last;
    while (first > 0 && fabs(e[first - 1]) > negligible && fabs(d[first - 1]) > negligible)
      first--;
    if (first > 0 && fabs(e[first - 1]) > negligible)
      cancel(n, d, e, first - 1, last);
    else if (first == last)
      last--;
    else {
      iterate(n, d, e, first, last, shiftOf(n, d, e, first, last));
      iterations++;
    }
  }

  for (int i = 0; i < n; i++)
    sigma[i] = fabs(d[i]);
  return iterations;
}
