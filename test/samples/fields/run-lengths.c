/* Compression: runs of a picture's line are written out as pairs. */
#include "../irregular/draw.h"
enum { N = 8192 };
static unsigned char line[N], packed[2 * N];
#pragma fabric kernel
int kernel(int n, const unsigned char *line, unsigned char *packed) {
  int length = 0;
  for (int i = 0; i < n; ) {
    int run = 1;
    while (i + run < n && run < 255 && line[i + run] == line[i]) run++;
    packed[length++] = run;
    packed[length++] = line[i];
    i += run;
  }
  return length;
}
int main(void) {
  for (int i = 1; i < N; i++) line[i] = draw(6) ? line[i - 1] : draw(256);
  printf("%d\n", kernel(N, line, packed));
  digest(packed, sizeof packed);
}
