#include <stdio.h>
#include <stdlib.h>

static inline __attribute__((always_inline)) int kind(int c) {
  switch (c) {
  case '0' ... '9': return 1;
  case 'a' ... 'f': case -3 ... -1: return 2;
  default: return 0;
  }
}

static void scale(int n, double *__restrict__ to, const double *__restrict from) {
#pragma omp parallel for
#pragma HLS pipeline II=1
#pragma GCC ivdep
  for (int i = 0; i < n; i++) to[i] = __builtin_fabs(from[i]) + __builtin_sqrt(i);
}

int main(void) {
  double a[4] __attribute__((aligned(32))) = {-1, 2, -3, 4}, b[4];
  scale(4, b, a);
  __asm__ __volatile__("" ::: "memory");
  if (__builtin_expect(b[3] < 0, 0)) __builtin_unreachable();
  printf("%d%d%d%d %g\n", kind('5'), kind('f'), kind(-2), kind('g'), b[3]);
  printf("%d %d %d %d\n", __builtin_popcount(0xf0f1), __builtin_clz(300), __builtin_ctzll(1ULL << 40), __builtin_popcountl(-1));
  return 0;
}
