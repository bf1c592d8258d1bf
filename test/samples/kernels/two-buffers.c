#include <string.h>
void jacobi(float a[10], float b[10]) {
  float *from = a, *to = b, edge[3];
  memset(edge, 0, sizeof edge);
  for (int step = 0; step < 3; step++) {
    for (unsigned long i = 1; i < 9; i++) to[i] = (from[i - 1] + from[i + 1]) * 0.5f + edge[i % 3];
    memcpy(edge, to + 2, sizeof edge);
    float *t = from; from = to; to = t;
  }
  memmove(a + 1, a, 5 * sizeof *a);
}
