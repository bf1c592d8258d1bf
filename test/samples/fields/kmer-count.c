/* Genomics: a rolling code of four bases picks a counter. */
#include "../irregular/draw.h"
enum { N = 8192 };
static unsigned char base[N];
static unsigned count[256];
#pragma fabric kernel
void kernel(int n, const unsigned char *base, unsigned *count) {
  unsigned code = 0;
  for (int i = 0; i < n; i++) {
    code = (code << 2 | base[i]) & 255;
    if (i >= 3) count[code]++;
  }
}
int main(void) {
  for (int i = 0; i < N; i++) base[i] = draw(4);
  kernel(N, base, count);
  digest(count, sizeof count);
}
