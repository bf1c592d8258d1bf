#include <stdio.h>
#include <stdlib.h>

#define N 24
float table[N];
long calls;

#pragma fabric kernel
static float smooth(int n, float weight, const float *from, float *to) {
  float sum = 0;
  for (int i = 1; i < n; i++) sum += to[i] = from[i - 1] * weight + from[i] + table[i];
  calls++;
  return sum;
}

int main(void) {
  float local[N], next[N] = {0}, *heap = calloc(N, sizeof *heap);
  for (int i = 0; i < N; i++) local[i] = table[i] = i % 5 - 1.5f;
  printf("%.9g\n", smooth(N, 0.5f, local, heap));
  printf("%.9g\n", smooth(N, 0.25f, local, heap));
  /* The same array twice, overlapping, and a global that the kernel also names. */
  printf("%.9g\n", smooth(N - 1, 0.5f, heap, heap + 1));
  printf("%.9g\n", smooth(N, 0.5f, local, local));
  printf("%.9g\n", smooth(N, 0.5f, heap, table));
  for (int n = 0; n < 16; n++) printf("%.9g ", smooth(n, 2, local + n % 3, next));
  printf("%.9g %.9g %ld\n", local[N - 1], table[N - 1], calls);
}
