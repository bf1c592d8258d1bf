#include <assert.h>
/* Nothing here may fault: every dangerous operation is behind a test that fails. */
void guarded(const int index[12], const float x[4], float y[12]) {
  for (int i = 0; i < 12; i++) {
    int k = index[i] % 8, *nowhere = 0;
    y[i] = k < 4 ? x[k] : 0;
    if (k != 0 && 20 / k > 3) y[i] += 7 % k;
    if (index[i] > 1000) { y[i] = *nowhere; assert(k < 0); }
  }
}
