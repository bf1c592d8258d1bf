#include <math.h>
#include <stdlib.h>
void exact(const float x[8], const double y[8], double out[8][10]) {
  for (int i = 0; i < 8; i++) {
    int power;
    float big = x[i] * 40;
    double *p = out[i];
    *p++ = floorf(big) + ceil(y[i] * 9) + truncf(big) + roundf(big) + rint(i + 0.5);
    *p++ = fmaf(x[i], x[i], -x[i] * x[i]);
    *p++ = fma(y[i], y[i], -y[i] * y[i]);
    *p++ = fmod(big, y[i]) + remainder(big, y[i]);
    *p++ = fmin(x[i], y[i]) - fmaxf(x[i], NAN) + copysign(2, y[i]);
    *p++ = (float)sqrt(fabs(x[i]));
    *p++ = frexp(big, &power);
    *p++ = ldexp(y[i], power) + lround(big) + abs((int)big);
    *p++ = !!isnan(sqrt(y[i])) + 2 * !!isinf(big / (i & 1)) + 4 * !!signbit(x[i]);
    *p = -0.0 * y[i];
  }
}
