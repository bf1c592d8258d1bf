/* Recursion, and stores through subscripts that are data. */
#include <stdio.h>

static void sort(int *order, const double *key, int low, int high) {
  if (low >= high) return;
  int split = low;
  for (int i = low; i <= high; i++) {
    if (key[order[i]] > key[order[high]]) continue;
    int moved = order[i];
    order[i] = order[split];
    order[split++] = moved;
  }
  sort(order, key, low, split - 2);
  sort(order, key, split, high);
}

int main(void) {
  double key[9];
  int order[9], rank[9], bins[3] = {0};
  for (int i = 0; i < 9; i++) key[i] = (i * 7 + 3) % 11 * 0.5, order[i] = i;
  sort(order, key, 0, 8);
  for (int i = 0; i < 9; i++) rank[order[i]] = i;
  for (int i = 0; i < 9; i++) bins[rank[i] % 3] += i;
  printf("%d %d %d %d\n", rank[0], bins[0], bins[1], bins[2]);
  return 0;
}
