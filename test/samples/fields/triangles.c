/* Social networks: sorted lists of neighbours are intersected. */
#include "../irregular/draw.h"
enum { N = 192 };
static int start[N + 1], edge[N * N / 2];
#pragma fabric kernel
int kernel(int n, const int *start, const int *edge) {
  int count = 0;
  for (int u = 0; u < n; u++)
    for (int e = start[u]; e < start[u + 1]; e++) {
      int v = edge[e], i = e + 1, j = start[v];
      while (i < start[u + 1] && j < start[v + 1]) {
        if (edge[i] < edge[j]) i++;
        else if (edge[i] > edge[j]) j++;
        else { count++; i++; j++; }
      }
    }
  return count;
}
int main(void) {
  for (int u = 0; u < N; u++) {
    start[u + 1] = start[u];
    for (int v = u + 1; v < N; v++) if (draw(12) == 0) edge[start[u + 1]++] = v;
  }
  printf("%d\n", kernel(N, start, edge));
}
