/*
 * The error and gamma functions. Each polynomial interpolates its function at the Chebyshev nodes of its range.
 * The error functions have no loops, so that a kernel's loop around them can still be pipelined.
 */
#include <math.h>

#define HORNER4(x, a, b, c, d) ((a) + (x) * ((b) + (x) * ((c) + (x) * (d))))

/* For |x| <= 1. The polynomial is erf(x) / x - 1. */
static double erf_near_zero(double x) {
  double z = x * x;
  double p = HORNER4(z, -1.6350312701054695e-07, 1.4659775274047436e-08, -1.1372848856791674e-09, 5.957176147748911e-11);
  p = HORNER4(z, 0.0001205533111164271, -1.4925595266831182e-05, 1.6461000484121368e-06, p);
  p = HORNER4(z, -0.026866170645076792, 0.0052239776248180145, -0.000854832698083379, p);
  return x + x * HORNER4(z, 0.1283791670955126, -0.3761263890318375, 0.11283791670954879, p);
}

/* For 0.5 <= x <= 28. The polynomial is (1 + 2x) exp(x^2) erfc(x) - 1. */
static double erfc_tail(double x) {
  double t = (x - 4) / (x + 4);
  double p = HORNER4(t, 6.702452833728971e-08, 1.0568025135820959e-07, -1.2224048303152388e-08, -1.0476718674668371e-08);
  p = HORNER4(t, 5.7086428044048145e-06, 2.9955790685567077e-07, -8.22559563206072e-07, p);
  p = HORNER4(t, 0.00015062249512264785, -2.4398983809134553e-05, -1.12247322473501e-05, p);
  p = HORNER4(t, 0.0050319699756138135, -0.0007577734486762808, -0.00019925671345040716, p);
  p = HORNER4(t, -0.06633036581360713, 0.03716751553818893, -0.01619773403826592, p);
  p = HORNER4(t, 0.0680970542546948, -0.10103906603625375, 0.09373283499828751, p);
  p = HORNER4(t, 0.2329951186255525, -0.13962111684056253, 0.015379652102619027, p);
  double square = x * x, lost = fma(x, x, -square);
  return (1 + (p - lost * (1 + p))) / (1 + 2 * x) * exp(-square);
}

double erf(double x) { return fabs(x) > 1 ? copysign(1 - erfc_tail(fmin(fabs(x), 6)), x) : erf_near_zero(x); }

double erfc(double x) {
  if (!(fabs(x) > 0.5)) return 1 - erf_near_zero(x);
  double tail = x == HUGE_VAL ? 0 : erfc_tail(fmin(fabs(x), x > 0 ? 28 : 6));
  return x > 0 ? tail : 2 - tail;
}

/* As activation functions call it, it keeps to single precision. The second polynomial is log(erfc(1 + u)) for u up to 3. */
float erff(float x) {
  float z = x * x, u = fminf(fabsf(x), 4) - 1;
  float p = HORNER4(z, -0.026854212f, 0.00518908742f, -0.000801686429f, 7.87587506e-05f);
  p = HORNER4(z, 0.128379166f, -0.376126267f, 0.112835947f, p);
  float q = HORNER4(u, -0.00205430096f, 0.000320239566f, -3.29608314e-05f, 1.63715141e-06f);
  q = HORNER4(u, -0.843104742f, -0.0415757404f, 0.010077808f, q);
  q = -1.84960551f + u * (-2.6389677f + u * q);
  return z > 1 ? copysignf(1 - expf(q), x) : x + x * p;
}

float erfcf(float x) { return erfc(x); }

/* Below this, the gamma functions go by recurrence from near 1, which keeps factorials exact. Above it, Stirling's series is enough. */
#define STIRLING 24

/* (1 / gamma(1 + f) - 1) / f, for |f| <= 0.5. */
static double gamma_slope(double f) {
  double p = HORNER4(f, 1.1335045480626792e-06, -2.056750434568255e-07, 4.939580133523849e-09, 5.1041498417163275e-09);
  p = HORNER4(f, 0.0001280502813722699, -2.01349556850396e-05, -1.250484796492716e-06, p);
  p = HORNER4(f, 0.007218943245911072, -0.0011651675917944975, -0.00021524166229467653, p);
  p = HORNER4(f, 0.1665386113822915, -0.04219773455552084, -0.00962197152787899, p);
  return HORNER4(f, 0.5772156649015329, -0.6558780715202539, -0.042002635034095515, p);
}

/* Of f + k, for k from `first` to `last`. */
static double rising_product(double f, int first, int last) {
  double product = 1;
  for (int k = first; k <= last; k++) product *= f + k;
  return product;
}

/* log(gamma(x)) less (x - 1/2) log(x) - x + log(2 pi) / 2 */
static double stirling_series(double x) {
  double z = 1 / x / x;
  return (1.0 / 12 + z * HORNER4(z, -1.0 / 360, 1.0 / 1260, -1.0 / 1680, 1.0 / 1188)) / x;
}

/* gamma(x) gamma(-x), for an x that is no whole number. */
static double reflection(double x) {
  double n = rint(x);
  return (fmod(n, 2) == 0 ? -M_PI : M_PI) / (x * sin(M_PI * (x - n)));
}

double tgamma(double x) {
  double n = rint(x), f = x - n;
  if (x == 0) return 1 / x;
  if (x < 0 && x == n) return NAN;
  if (!(x < 172)) return x * 0x1p1023;
  if (fabs(x) < STIRLING) {
    double inverse = 1 + f * gamma_slope(f);
    return n > 0 ? rising_product(f, 1, n - 1) / inverse : 1 / (inverse * rising_product(f, n, 0));
  }
  /* The power is taken in two halves, as the whole overflows sooner than the result. */
  double y = fmin(fabs(x), 200), half = pow(y, 0.5 * y - 0.25), rest = half * exp(-y) * 2.5066282746310007;
  rest += rest * expm1(stirling_series(y));
  return x > 0 ? rest * half : reflection(x) / rest / half;
}

double lgamma_r(double x, int *sign) {
  double n = rint(x), f = x - n, y = fabs(x);
  *sign = (x == 0 ? signbit(x) : x < 0 && x != n && fmod(floor(x), 2) != 0) ? -1 : 1;
  if (!isfinite(x)) return x * x;
  if (x <= 0 && x == n) return HUGE_VAL;
  if (y >= STIRLING) {
    double positive = (y - 0.5) * (log(y) - 1) + (0.4189385332046727 + stirling_series(y));
    return x > 0 ? positive : log(fabs(reflection(x))) - positive;
  }
  double slope = gamma_slope(f), excess = f * slope;
  if (n <= 1) return 0 - log1p(excess) - log(fabs(rising_product(f, n, 0)));
  /* The first term is lgamma(2 + f), in a form that keeps its digits near its zero. */
  return log1p(f * (1 - slope) / (1 + excess)) + log(rising_product(f, 2, n - 1));
}

double lgamma(double x) {
  int sign;
  return lgamma_r(x, &sign);
}

float tgammaf(float x) { return tgamma(x); }
float lgammaf(float x) { return lgamma(x); }
float lgammaf_r(float x, int *sign) { return lgamma_r(x, sign); }
