/* The functions of <math.h> that are not operations of a CE. */
#include <math.h>

int __is_nan(double x) { return x != x; }
int __is_infinite(double x) { return (x == HUGE_VAL) - (x == -HUGE_VAL); }
int __is_finite(double x) { return fabs(x) < HUGE_VAL; }
int __is_negative(double x) { return copysign(1.0, x) < 0; }

double nearbyint(double x) { return rint(x); }
float nearbyintf(float x) { return rintf(x); }
double scalbn(double x, int power) { return ldexp(x, power); }
float scalbnf(float x, int power) { return ldexpf(x, power); }
long lround(double x) { return round(x); }
long lroundf(float x) { return roundf(x); }
long long llround(double x) { return round(x); }
long long llroundf(float x) { return roundf(x); }
long lrint(double x) { return rint(x); }
long lrintf(float x) { return rintf(x); }
long long llrint(double x) { return rint(x); }
long long llrintf(float x) { return rintf(x); }

double modf(double x, double *whole) {
  *whole = trunc(x);
  return copysign(isinf(x) ? 0.0 : x - *whole, x);
}

float modff(float x, float *whole) {
  *whole = truncf(x);
  return copysignf(isinf(x) ? 0.0f : x - *whole, x);
}

double frexp(double x, int *power) {
  *power = 0;
  if (x == 0 || !isfinite(x)) return x;
  /* Scaling up first makes a subnormal number normal. */
  int scale = fabs(x) < 1 ? 64 : 0;
  union { double value; unsigned long bits; } scaled = { ldexp(x, scale) };
  *power = (int)(scaled.bits >> 52 & 0x7ff) - 1022 - scale;
  return ldexp(x, -*power);
}

float frexpf(float x, int *power) { return frexp(x, power); }
