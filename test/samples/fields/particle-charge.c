/* Plasma physics: particles move, bounce off the walls, and put their charge on a large grid. */
#include "../irregular/draw.h"
enum { N = 4096, CELLS = 1024 };
static float x[N], speed[N];
static int charge[CELLS + 1];
#pragma fabric kernel
void kernel(int n, float *x, float *speed, int *charge) {
  for (int p = 0; p < n; p++) {
    float to = x[p] + speed[p];
    if (to < 0 || to >= CELLS) speed[p] = -speed[p];
    else x[p] = to;
    int cell = x[p], share = (x[p] - cell) * 256;
    charge[cell] += 256 - share;
    charge[cell + 1] += share;
  }
}
int main(void) {
  for (int p = 0; p < N; p++) { x[p] = draw(CELLS * 16) / 16.0f; speed[p] = 20 * real(); }
  kernel(N, x, speed, charge);
  digest(charge, sizeof charge);
  digest(x, sizeof x);
}
