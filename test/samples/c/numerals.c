#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
static const char *TEXTS[] = {"1e", "1e+x", ".", ".e1", "-.5e-1z", "0x", "0xg", "0x.p", "0x1p", "0x1.8p+z", "in", "infix", "infinity!", "nan(1)", "-nanx",
  "+", "- 1", "089", "0x1p-1074", "0x1p-1075", "1e-310", "0e999", "99999999999999999999", "-99999999999999999999", "1.2.3", " \t7"};
static double twice(double x) { return 2 * log(x); }
int main(void) {
  for (int i = 0; i < sizeof TEXTS / sizeof *TEXTS; i++) {
    static const char *formats[] = {"%lf%n", "%3lf%n", "%li%n", "%lx%n"};
    char *end;
    for (int j = 0; j < 4; j++) {
      long value = 0;
      int taken = -1, count = sscanf(TEXTS[i], formats[j], &value, &taken);
      printf("%d %lx %d, ", count, value, taken);
    }
    errno = 0;
    double x = strtod(TEXTS[i], &end);
    printf("%a %d %d\n", x, (int)(end - TEXTS[i]), errno);
  }
  int a, b;
  sscanf("1 2", "%2$d %1$d", &a, &b);
  printf("%3$*1$.*2$f %3$g %1$d\n", a + 6, b, 2.25);
  volatile double zero = 0;
  errno = 0, a = twice(zero) < 0, printf("%d %d\n", a, errno);
  errno = 0, a = pow(zero, 2) + exp(zero - 1000), printf("%d %d\n", a, errno);
  errno = 0, a = isnan(fmodf(1, zero)), printf("%d %d\n", a, errno);
  printf("%f %f %f %f\n", zero ? NAN : -NAN, zero ? -NAN : NAN, -(double)NAN, nan(""));
}
