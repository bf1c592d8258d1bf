/* The functions of <math.h> that are not operations of a CE. */
#include <errno.h>
#include <limits.h>
#include <math.h>

int __is_nan(double x) { return x != x; }
int __is_infinite(double x) { return (x == HUGE_VAL) - (x == -HUGE_VAL); }
int __is_finite(double x) { return fabs(x) < HUGE_VAL; }
int __is_negative(double x) { return copysign(1.0, x) < 0; }

int __is_unordered(double x, double y) { return x != x || y != y; }
int __is_less_or_greater(double x, double y) { return x < y || x > y; }

int __classify(double x, double smallest) {
  return x != x ? FP_NAN : isinf(x) ? FP_INFINITE : x == 0 ? FP_ZERO : fabs(x) < smallest ? FP_SUBNORMAL : FP_NORMAL;
}

/* These set errno after a call that took x and y. */
void __check_result(double result, double x, double y) {
  if (result != result && x == x && y == y) errno = EDOM;
  else if (isfinite(x) && isfinite(y) && isinf(result)) errno = ERANGE;
}

void __check_underflow(double result, double x, double y) {
  if (result == 0 && x != 0 && isfinite(x) && isfinite(y)) errno = ERANGE;
  else __check_result(result, x, y);
}

static void check_step(double result, double x, double y, double smallest) {
  if (x != y && x != 0 && (isinf(result) || fabs(result) < smallest)) errno = ERANGE;
}

void __check_step(double result, double x, double y) { check_step(result, x, y, 0x1p-1022); }
void __check_stepf(double result, double x, double y) { check_step(result, x, y, 0x1p-126); }

void __check_exponent(double result, double x, double y) {
  if (x == 0 || !isfinite(x)) errno = EDOM;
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

/* NAME and NAMEf, where U is the unsigned type of T's size. Past 2^16, any power overflows or vanishes as a larger one would. */
#define REAL_FUNCTIONS(T, F, U)                                                                                        \
  T F(logb)(T x) {                                                                                                     \
    int power;                                                                                                         \
    F(frexp)(x, &power);                                                                                               \
    return x == 0 ? -INFINITY : F(fabs)(x) < INFINITY ? power - 1 : x * x;                                             \
  }                                                                                                                    \
  T F(scalbln)(T x, long power) { return F(ldexp)(x, power > 65536 ? 65536 : power < -65536 ? -65536 : power); }       \
  T F(nextafter)(T x, T y) { return F(nexttoward)(x, y); }                                                             \
  T F(nexttoward)(T x, double y) {                                                                                     \
    union { T value; U bits; } next = { x == 0 ? F(copysign)(0, y) : x };                                              \
    next.bits += x == 0 || (x < y) == (x > 0) ? 1 : -1;                                                                \
    return x != x || y != y ? x + y : x == y ? y : next.value;                                                         \
  }                                                                                                                    \
  T F(remquo)(T x, T y, int *quotient) {                                                                               \
    if (y == 0 || y != y || !isfinite(x)) return x * y / (x * y);                                                      \
    T size = F(fabs)(y), rest = F(remainder)(x, y);                                                                    \
    int low = F(fabs)(F(rint)(F(fmod)(x, 8 * size) / size - rest / size));                                             \
    *quotient = (x < 0) == (y < 0) ? low : -low;                                                                       \
    return rest;                                                                                                       \
  }

#define OF_DOUBLE(name) name
#define OF_FLOAT(name) name##f
REAL_FUNCTIONS(double, OF_DOUBLE, unsigned long)
REAL_FUNCTIONS(float, OF_FLOAT, unsigned)

int ilogb(double x) { return x == 0 ? FP_ILOGB0 : x != x ? FP_ILOGBNAN : isinf(x) ? INT_MAX : (int)logb(x); }
int ilogbf(float x) { return x == 0 ? FP_ILOGB0 : x != x ? FP_ILOGBNAN : isinf(x) ? INT_MAX : (int)logbf(x); }
