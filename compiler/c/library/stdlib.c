#include <stdlib.h>
#include <string.h>

int abs(int x) { return x < 0 ? -x : x; }
long labs(long x) { return x < 0 ? -x : x; }
long long llabs(long long x) { return x < 0 ? -x : x; }
div_t div(int a, int b) { return (div_t){a / b, a % b}; }
ldiv_t ldiv(long a, long b) { return (ldiv_t){a / b, a % b}; }

/* A merge sort, which keeps equal items in order, as glibc's does. */
void qsort(void *base, size_t count, size_t size, int (*compare)(const void *, const void *)) {
  int bytes = count * size;
  char *items = base, *spare = malloc(bytes);
  if (!spare) abort();
  for (int width = size; width > 0 && width < bytes; width *= 2) {
    for (int start = 0; start < bytes; start += 2 * width) {
      int middle = start + width < bytes ? start + width : bytes;
      int end = middle + width < bytes ? middle + width : bytes;
      for (int to = start, left = start, right = middle; to < end; to += size) {
        int takesLeft = right == end || (left < middle && compare(items + left, items + right) <= 0);
        memcpy(spare + to, items + (takesLeft ? left : right), size);
        if (takesLeft) left += size;
        else right += size;
      }
    }
    memcpy(items, spare, bytes);
  }
  free(spare);
}

void *bsearch(const void *key, const void *base, size_t count, size_t size, int (*compare)(const void *, const void *)) {
  for (int low = 0, high = count; low < high;) {
    int middle = (low + high) / 2;
    char *item = (char *)base + middle * (int)size;
    int order = compare(key, item);
    if (order == 0) return item;
    if (order < 0) high = middle;
    else low = middle + 1;
  }
  return NULL;
}
