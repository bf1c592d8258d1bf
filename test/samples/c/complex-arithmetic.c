#include <stdio.h>
#include <tgmath.h>
static double complex table[] = {1 + 2 * I, -I, 3, CMPLX(0, -0.0), [5] = 2.5i};
struct tap { char tag; float complex weight; } taps[2] = {{1, 1 - I}, {.weight = 4}};
static void show(double complex z) { printf("%a %a\n", creal(z), cimag(z)); }
static float complex scaled(float complex z, int n) { return n == 0 ? z : scaled(z, n - 1) * (0.5f + I); }
int main(void) {
  volatile float f[] = {0.1f, -0.7f, 3.3f, 1.9f, 0, INFINITY};
  float complex a = CMPLXF(f[0], f[1]), b = f[2] + f[3] * I, zero = f[4];
  double complex d = a;
  double complex all[] = {a * b, a / b, a + b, a - b, -a, ~a, d * b, d / b, f[0] / b, b / f[0], f[0] - zero, f[5] * b, 2 * a, a - 1L};
  for (int i = 0; i < sizeof all / sizeof *all; i++) show(all[i]);
  for (int i = 0; i < 6; i++) show(table[i]);
  show(a++), show(--a), a *= a, a /= b, show(a), __imag__ a = 7, show(a);
  __real__ a = 3;
  __imag a += 1;
  show(a);
  float real = 2;
  real *= b;
  int whole = b;
  printf("%a %d %d %d %d %d %d\n", real, whole, a == b, a != b, !zero, (_Bool)(f[0] * I), zero == 0 && b);
  show(whole > 2 ? taps[0].weight : 1.5), show(taps[1].weight), show(scaled(b, 3)), show(conj(b));
  printf("%zu %zu %zu %zu %g\n", sizeof(a * 1.0), sizeof(sqrt(a)), sizeof(fabs(a)), sizeof taps, fabs(CMPLX(f[4] + 20, 99)));
}
