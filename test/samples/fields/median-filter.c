/* Imaging: a helper sorts each window of five by insertion. */
#include "../irregular/draw.h"
enum { N = 1024 };
static short sample[N + 4], smooth[N];
static short median(const short *from) {
  short window[5];
  for (int k = 0; k < 5; k++) {
    int at = k;
    for (; at > 0 && window[at - 1] > from[k]; at--) window[at] = window[at - 1];
    window[at] = from[k];
  }
  return window[2];
}
#pragma fabric kernel
void kernel(int n, const short *sample, short *smooth) {
  for (int i = 0; i < n; i++) smooth[i] = median(sample + i);
}
int main(void) {
  for (int i = 0; i < N + 4; i++) sample[i] = draw(2000) - 1000;
  kernel(N, sample, smooth);
  digest(smooth, sizeof smooth);
}
