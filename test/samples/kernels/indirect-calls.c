#include <stdarg.h>
static int twice(int x) { return 2 * x; }
static int negate(int x) { return -x; }
static double total(int count, ...) {
  va_list list;
  va_start(list, count);
  double sum = 0;
  while (count--) { int k = va_arg(list, int); sum += k * va_arg(list, double); }
  va_end(list);
  return sum;
}
double apply(int a[6]) {
  int (*table[])(int) = { twice, negate };
  for (int i = 0; i < 6; i++) a[i] = table[a[i] & 1](a[i]);
  return total(2, a[0], 0.5f, a[1], 0.25);
}
