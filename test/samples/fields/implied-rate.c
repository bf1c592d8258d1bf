/* Finance: Newton's method finds each bond's yield, in as many steps as it needs. */
#include "../irregular/draw.h"
#include <math.h>
enum { BONDS = 256 };
static float price[BONDS], coupon[BONDS], yield[BONDS];
static int years[BONDS];
#pragma fabric kernel
void kernel(int n, const float *price, const float *coupon, const int *years, float *yield) {
  for (int b = 0; b < n; b++) {
    float v = 0.95f, error;
    int steps = 0;
    do {
      float worth = 1 + coupon[b], slope = 0;
      for (int y = years[b]; y > 1; y--) { slope = slope * v + worth; worth = worth * v + coupon[b]; }
      error = worth * v - price[b];
      v -= error / (slope * v + worth);
    } while (fabsf(error) > 1e-5f && ++steps < 20);
    yield[b] = 1 / v - 1;
  }
}
int main(void) {
  for (int b = 0; b < BONDS; b++) { price[b] = 1 + real() / 5; coupon[b] = draw(8) / 100.0f; years[b] = 1 + draw(12); }
  kernel(BONDS, price, coupon, years, yield);
  digest(yield, sizeof yield);
}
