/*
 * <complex.h>, from the real functions. The inverses follow Kahan's "Branch cuts for complex elementary functions". As
 * with products and quotients, the range is limited: an infinite or huge part may give NaN.
 */
#include <complex.h>
#include <math.h>

#define Z(x, y) __builtin_complex(x, y)
#define X __real__ z
#define Y __imag__ z

#define COMPLEX_FUNCTIONS(T, F)                                                                                        \
  T F(creal)(T complex z) { return X; }                                                                                \
  T F(cimag)(T complex z) { return Y; }                                                                                \
  T F(cabs)(T complex z) { return F(hypot)(X, Y); }                                                                    \
  T F(carg)(T complex z) { return F(atan2)(Y, X); }                                                                    \
  T complex F(conj)(T complex z) { return ~z; }                                                                        \
  T complex F(cproj)(T complex z) { return isinf(X) || isinf(Y) ? Z((T)INFINITY, F(copysign)(0, Y)) : z; }             \
  T complex F(cexp)(T complex z) {                                                                                     \
    T size = F(exp)(X);                                                                                                \
    return Z(size * F(cos)(Y), Y == 0 ? Y : size * F(sin)(Y));                                                         \
  }                                                                                                                    \
  T complex F(clog)(T complex z) {                                                                                     \
    T size = F(cabs)(z), large = F(fmax)(F(fabs)(X), F(fabs)(Y)), small = F(fmin)(F(fabs)(X), F(fabs)(Y));             \
    int nearOne = size > (T)0.5 && size < 2;                                                                           \
    return Z(nearOne ? F(log1p)((large - 1) * (large + 1) + small * small) / 2 : F(log)(size), F(carg)(z));            \
  }                                                                                                                    \
  T complex F(cpow)(T complex z, T complex power) {                                                                    \
    return z == 0 && __real__ power > 0 ? 0 : F(cexp)(power * F(clog)(z));                                             \
  }                                                                                                                    \
  T complex F(csqrt)(T complex z) {                                                                                    \
    T root = F(sqrt)((F(cabs)(z) + F(fabs)(X)) / 2), other = root == 0 ? 0 : F(fabs)(Y) / root / 2;                    \
    return Z(X < 0 ? other : root, F(copysign)(X < 0 ? root : other, Y));                                              \
  }                                                                                                                    \
  T complex F(csinh)(T complex z) { return Z(F(sinh)(X) * F(cos)(Y), F(cosh)(X) * F(sin)(Y)); }                        \
  T complex F(ccosh)(T complex z) { return Z(F(cosh)(X) * F(cos)(Y), F(sinh)(X) * F(sin)(Y)); }                        \
  T complex F(ctanh)(T complex z) {                                                                                    \
    T s = F(sinh)(X), c = F(cos)(Y), below = s * s + c * c;                                                            \
    return Z(F(fabs)(X) > 20 ? F(copysign)(1, X) : s * F(cosh)(X) / below, F(sin)(Y) * c / below);                     \
  }                                                                                                                    \
  static T complex F(timesI)(T complex z) { return Z(-Y, X); }                                                         \
  static T complex F(overI)(T complex z) { return Z(Y, -X); }                                                          \
  T complex F(csin)(T complex z) { return F(overI)(F(csinh)(F(timesI)(z))); }                                          \
  T complex F(ccos)(T complex z) { return F(ccosh)(F(timesI)(z)); }                                                    \
  T complex F(ctan)(T complex z) { return F(overI)(F(ctanh)(F(timesI)(z))); }                                          \
  T complex F(casin)(T complex z) {                                                                                    \
    T complex a = F(csqrt)(1 - z), b = F(csqrt)(1 + z);                                                                \
    return Z(F(atan2)(X, __real__(a * b)), F(asinh)(__imag__(~a * b)));                                                \
  }                                                                                                                    \
  T complex F(cacos)(T complex z) {                                                                                    \
    T complex a = F(csqrt)(1 - z), b = F(csqrt)(1 + z);                                                                \
    return Z(2 * F(atan2)(__real__ a, __real__ b), F(asinh)(__imag__(~b * a)));                                        \
  }                                                                                                                    \
  T complex F(cacosh)(T complex z) {                                                                                   \
    T complex a = F(csqrt)(z - 1), b = F(csqrt)(z + 1);                                                                \
    return Z(F(asinh)(__real__(~a * b)), 2 * F(atan2)(__imag__ a, __real__ b));                                        \
  }                                                                                                                    \
  T complex F(catanh)(T complex z) {                                                                                   \
    T x = F(fabs)(X), real = F(log1p)(4 * x / ((1 - x) * (1 - x) + Y * Y)) / 4;                                        \
    return Z(F(copysign)(real, X), F(atan2)(2 * Y, (1 - x) * (1 + x) - Y * Y) / 2);                                    \
  }                                                                                                                    \
  T complex F(casinh)(T complex z) { return F(overI)(F(casin)(F(timesI)(z))); }                                        \
  T complex F(catan)(T complex z) { return F(overI)(F(catanh)(F(timesI)(z))); }

#define OF_DOUBLE(name) name
#define OF_FLOAT(name) name##f
COMPLEX_FUNCTIONS(double, OF_DOUBLE)
COMPLEX_FUNCTIONS(float, OF_FLOAT)
