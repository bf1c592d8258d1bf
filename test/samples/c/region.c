#include <complex.h>
#include <stdio.h>
#include <stdlib.h>
int main(int argc, char **argv) {
  int i, j, n = argc + 5, last = -1;
  double sum = 1, sized[n], *heap = malloc(n * sizeof *heap);
  float complex z[4] = {1, I, 2, 3 * I};
  for (i = 0; i < n; i++) sized[i] = heap[i] = i;
  for (int round = 0; round < 2; round++) {
#pragma scop
    int seen = round + 1;
    for (i = 0; i < n; i++) {
      double own[2] = {sized[i], heap[i]};
      sum += own[0] * own[1];
      if (round == 0 && i == 3) last = i;
    }
#pragma endscop
    printf("%g %d %d %d\n", sum, last, seen, i);
  }
#pragma scop
  for (j = 0; j < 4; j++) z[j] *= z[j] + 1;
#pragma endscop
  for (j = 0; j < 4; j++) printf("%g %g\n", creal(z[j]), cimag(z[j]));
}
