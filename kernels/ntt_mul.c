/* Long multiplication by a number-theoretic transform
 *
 * a, b and their product are rows of digits of `bits` bits, the least significant first. The transform has a point
 * for each of the product's T digits. It is modulo 2^p + 1, with p = 3 T ceil(bits / T), and its root of unity is
 * 2^(2p / T), so every twiddle is a shift.
 *
 * Needs:  digits is 1, 2, 4 or 8, bits is from 1 to 16, and every digit is from 0 to below 2^bits.
 * Source: Mehlhorn and Preparata (1983).
 * Family: Integers and graphs
 */
#include <assert.h>
#include <math.h>

/* A number modulo 2^p + 1, from 0 to 2^p. */
typedef long long Residue;

static Residue subtract(int p, Residue x, Residue y) { return x >= y ? x - y : x - y + (1LL << p) + 1; }

static Residue add(int p, Residue x, Residue y) { return subtract(p, x, (1LL << p) + 1 - y); }

/* x 2^power, for x below 2^(p + 1). Since 2^p is -1, bits that leave at the top are subtracted at the bottom. */
static Residue shift(int p, Residue x, int power) {
  int by = power % p;
  Residue high = x >> (p - by), low = (x - (high << (p - by))) << by;
  return power / p % 2 ? subtract(p, high, low) : subtract(p, low, high);
}

/* Karatsuba's three products of halves. The top one has the weight 2^p, which is -1. */
static Residue multiply(int p, Residue x, Residue y) {
  int half = p / 2;
  Residue x1 = x >> half, x0 = x - (x1 << half), y1 = y >> half, y0 = y - (y1 << half);
  Residue low = x0 * y0, high = x1 * y1, middle = (x0 + x1) * (y0 + y1) - low - high;
  return add(p, subtract(p, low, high), shift(p, middle, half));
}

/* With the root of unity 2^power. */
static void transform(int T, int p, int power, const Residue x[T], Residue X[T]) {
  for (int k = 0; k < T; k++) {
    Residue sum = 0;
    for (int i = 0; i < T; i++)
      sum = add(p, sum, shift(p, x[i], power * i * k));
    X[k] = sum;
  }
}

#pragma fabric digits=4 bits=8 a=random(1<<bits) b=random(1<<bits)
void ntt_mul(int digits, int bits, const int a[digits], const int b[digits], int product[2 * digits]) {
  assert((digits == 1 || digits == 2 || digits == 4 || digits == 8) && bits >= 1 && bits <= 16);
  int T = 2 * digits, p = 3 * T * ((bits + T - 1) / T), root = 2 * p / T, logT = log2(T);

  Residue x[T], y[T], X[T], Y[T];
  for (int i = 0; i < T; i++) {
    x[i] = i < digits ? a[i] : 0;
    y[i] = i < digits ? b[i] : 0;
  }
  transform(T, p, root, x, X);
  transform(T, p, root, y, Y);
  for (int k = 0; k < T; k++)
    X[k] = multiply(p, X[k], Y[k]);
  transform(T, p, root * (T - 1), X, x);

  /* 2^2p is 1, so a shift also divides by T. */
  long long carry = 0;
  for (int i = 0; i < T; i++) {
    carry += shift(p, x[i], 2 * p - logT);
    product[i] = carry & ((1 << bits) - 1);
    carry >>= bits;
  }
}
