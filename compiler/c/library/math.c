/* The functions of <math.h> that are not operations of a CE. */
#include <errno.h>
#include <math.h>

int __is_nan(double x) { return x != x; }
int __is_infinite(double x) { return (x == HUGE_VAL) - (x == -HUGE_VAL); }
int __is_finite(double x) { return fabs(x) < HUGE_VAL; }
int __is_negative(double x) { return copysign(1.0, x) < 0; }

int __classify(double x, double smallest) {
  return x != x ? FP_NAN : isinf(x) ? FP_INFINITE : x == 0 ? FP_ZERO : fabs(x) < smallest ? FP_SUBNORMAL : FP_NORMAL;
}

/* After a call that took x and y. If it `vanishes`, a result of zero from an x that is not is an underflow. */
void __set_math_errno(double result, double x, double y, int vanishes) {
  if (result != result && x == x && y == y) errno = EDOM;
  else if (isfinite(x) && isfinite(y) && (isinf(result) || (result == 0 && vanishes && x != 0))) errno = ERANGE;
}

double nan(const char *payload) { return NAN; }
float nanf(const char *payload) { return NAN; }
double nearbyint(double x) { return rint(x); }
float nearbyintf(float x) { return rintf(x); }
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

/* Scaling a subnormal number up makes it normal. Zeros, infinities and NaNs are returned as they are. */
double frexp(double x, int *power) {
  int tiny = fabs(x) < 0x1p-1022;
  union { double value; unsigned long bits; } parts = { tiny ? x * 0x1p64 : x };
  int field = parts.bits >> 52 & 0x7ff, special = (unsigned)(field - 1) >= 0x7fe;
  *power = special ? 0 : field - (tiny ? 1086 : 1022);
  parts.bits = parts.bits & ~(0x7fful << 52) | 1022ul << 52;
  return special ? x : parts.value;
}

float frexpf(float x, int *power) {
  int tiny = fabsf(x) < 0x1p-126f;
  union { float value; unsigned bits; } parts = { tiny ? x * 0x1p32f : x };
  int field = parts.bits >> 23 & 0xff, special = (unsigned)(field - 1) >= 0xfe;
  *power = special ? 0 : field - (tiny ? 158 : 126);
  parts.bits = parts.bits & ~(0xffu << 23) | 126u << 23;
  return special ? x : parts.value;
}
