#pragma once
typedef float float_t;
typedef double double_t;
#define INFINITY (1.0f / 0.0f)
#define NAN __builtin_nanf("")
#define HUGE_VAL (1.0 / 0.0)
#define HUGE_VALF INFINITY
#define FP_ILOGB0 (-2147483647 - 1)
#define FP_ILOGBNAN (-2147483647 - 1)
#define MATH_ERRNO 1
#define MATH_ERREXCEPT 2
#define math_errhandling MATH_ERRNO
#define M_E 2.718281828459045
#define M_LOG2E 1.4426950408889634
#define M_LOG10E 0.4342944819032518
#define M_LN2 0.6931471805599453
#define M_LN10 2.302585092994046
#define M_PI 3.141592653589793
#define M_PI_2 1.5707963267948966
#define M_PI_4 0.7853981633974483
#define M_1_PI 0.3183098861837907
#define M_2_PI 0.6366197723675814
#define M_2_SQRTPI 1.1283791670955126
#define M_SQRT2 1.4142135623730951
#define M_SQRT1_2 0.7071067811865476

#define __MATH1(name) double name(double); float name##f(float);
#define __MATH2(name) double name(double, double); float name##f(float, float);
__MATH1(acos)
__MATH1(acosh)
__MATH1(asin)
__MATH1(asinh)
__MATH1(atan)
__MATH1(atanh)
__MATH1(cbrt)
__MATH1(ceil)
__MATH1(cos)
__MATH1(cosh)
__MATH1(erf)
__MATH1(erfc)
__MATH1(exp)
__MATH1(exp2)
__MATH1(expm1)
__MATH1(fabs)
__MATH1(floor)
__MATH1(lgamma)
__MATH1(log)
__MATH1(log10)
__MATH1(log1p)
__MATH1(log2)
__MATH1(logb)
__MATH1(nearbyint)
__MATH1(rint)
__MATH1(round)
__MATH1(sin)
__MATH1(sinh)
__MATH1(sqrt)
__MATH1(tan)
__MATH1(tanh)
__MATH1(tgamma)
__MATH1(trunc)
__MATH2(atan2)
__MATH2(copysign)
__MATH2(fdim)
__MATH2(fmax)
__MATH2(fmin)
__MATH2(fmod)
__MATH2(hypot)
__MATH2(nextafter)
__MATH2(pow)
__MATH2(remainder)
double nan(const char *);
float nanf(const char *);
double fma(double, double, double);
float fmaf(float, float, float);
double ldexp(double, int);
float ldexpf(float, int);
double scalbn(double, int);
float scalbnf(float, int);
double scalbln(double, long);
float scalblnf(float, long);
int ilogb(double);
int ilogbf(float);
double remquo(double, double, int *);
float remquof(float, float, int *);
double lgamma_r(double, int *);
float lgammaf_r(float, int *);
/* There is no long double, so the direction is a double. */
double nexttoward(double, double);
float nexttowardf(float, double);
double frexp(double, int *);
float frexpf(float, int *);
double modf(double, double *);
float modff(float, float *);
long lround(double);
long lroundf(float);
long long llround(double);
long long llroundf(float);
long lrint(double);
long lrintf(float);
long long llrint(double);
long long llrintf(float);

#define isnan(x) __is_nan(x)
#define isinf(x) __is_infinite(x)
#define isfinite(x) __is_finite(x)
#define signbit(x) __is_negative(x)

int __is_unordered(double, double);
int __is_less_or_greater(double, double);
#define isgreater(x, y) ((x) > (y))
#define isgreaterequal(x, y) ((x) >= (y))
#define isless(x, y) ((x) < (y))
#define islessequal(x, y) ((x) <= (y))
#define islessgreater(x, y) __is_less_or_greater(x, y)
#define isunordered(x, y) __is_unordered(x, y)

#define FP_NAN 0
#define FP_INFINITE 1
#define FP_ZERO 2
#define FP_SUBNORMAL 3
#define FP_NORMAL 4
int __classify(double, double);
#define fpclassify(x) __classify(x, _Generic((x), _Float16: 0x1p-14, double: 0x1p-1022, default: 0x1p-126))
#define isnormal(x) (fpclassify(x) == FP_NORMAL)
