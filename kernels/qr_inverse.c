/* Inverse X by QR decomposition, in fixed-point CORDIC
 *
 * Rotations turn [A I] into [R Q], and eliminations turn that into [I X], with shifts and additions that never form an
 * angle or a quotient. A CORDIC has as many stages as a word has bits, and three quarters of those are the fraction:
 * 12 of 16, or 24 of 32. A is rounded to that fraction on the way in.
 *
 * Needs:  A is well conditioned, with values near 1, and bits is from 8 to 32. Words are held in ints, so at 32 bits
 *         the columns of A and of X need norms below 64.
 * Source: Luo (2008), the Bi-z CORDIC and its two triangles.
 * Family: QR decomposition
 */
#include <assert.h>
#include <stdlib.h>
#include <tgmath.h>

#ifndef REAL
#define REAL float
#endif

#define CIRCULAR 1
#define LINEAR 0

/*
 * Stage i adds or subtracts x >> i, as bit i of `signs` says. Vectoring first sets that bit so as to drive y to zero.
 * Rotation replays the bits on another pair.
 */
static void cordic(int bits, int mode, int vectoring, unsigned *signs, int *x, int *y) {
  for (int i = 0; i < bits; i++) {
    if (vectoring)
      *signs |= (unsigned)((*x < 0) != (*y < 0)) << i;
    int up = *signs >> i & 1, dx = mode == CIRCULAR ? *y >> i : 0, dy = *x >> i;
    *x = up ? *x - dx : *x + dx;
    *y = up ? *y + dy : *y - dy;
  }
}

/* Undoes beforehand the gain of a circular CORDIC. The constant is 0.60725 with 30 bits of fraction. */
static int prescale(int bits, int x) { return (long long)x * (652032874 >> (32 - bits)) >> (bits - 2); }

/* A linear CORDIC reaches only ratios below 2, so x is first shifted left by this much. */
static int headroom(int bits, int x, int y) {
  int shift = 0;
  for (int i = 1; i < bits; i++)
    shift += abs(y) >> i >= abs(x);
  return shift;
}

/* Takes from `row` the multiple of `pivot` that leaves zero in column j. */
static void eliminate(int n, int bits, int j, const int pivot[2 * n], int row[2 * n]) {
  int shift = headroom(bits, pivot[j], row[j]);
  unsigned signs = 0;
  for (int k = j; k < 2 * n; k++) {
    int x = (unsigned)pivot[k] << shift;
    cordic(bits, LINEAR, k == j, &signs, &x, &row[k]);
  }
}

#pragma fabric n=4 bits=16 A=dominant
void qr_inverse(int n, int bits, const REAL A[n][n], REAL X[n][n]) {
  assert(bits >= 8 && bits <= 32);
  int one = 1 << (3 * bits / 4), W[n][2 * n];
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) {
      W[i][j] = rint(A[i][j] * one);
      W[i][n + j] = i == j ? one : 0;
    }

  for (int i = 0; i < n; i++)
    for (int j = i + 1; j < n; j++) {
      unsigned signs = 0;
      for (int k = i; k < 2 * n; k++) {
        W[i][k] = prescale(bits, W[i][k]);
        W[j][k] = prescale(bits, W[j][k]);
        cordic(bits, CIRCULAR, k == i, &signs, &W[i][k], &W[j][k]);
      }
    }

  for (int j = 0; j < n; j++) {
    for (int i = 0; i < j; i++)
      eliminate(n, bits, j, W[j], W[i]);

    /* Eliminating from a row that holds only -1 leaves the pivot row, divided by its pivot. */
    int scaled[2 * n];
    for (int k = j; k < 2 * n; k++)
      scaled[k] = k == j ? -one : 0;
    eliminate(n, bits, j, W[j], scaled);
    for (int k = j + 1; k < 2 * n; k++)
      W[j][k] = scaled[k];
  }

  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++)
      X[i][j] = (REAL)W[i][n + j] / one;
}
