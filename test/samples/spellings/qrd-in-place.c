/* Column by column, in place: each row below the diagonal is rotated into row j. */
#include <math.h>
#pragma fabric n=12
void triangularise(int n, float a[n][n]) {
  for (int j = 0; j < n; j++)
    for (int i = j + 1; i < n; i++) {
      float c = 1, s = 0;
      if (a[i][j] != 0) {
        float h = sqrtf(a[j][j] * a[j][j] + a[i][j] * a[i][j]);
        c = a[j][j] / h;
        s = a[i][j] / h;
        a[j][j] = h;
      }
      a[i][j] = 0;
      for (int k = j + 1; k < n; k++) {
        float top = a[j][k], bottom = a[i][k];
        a[j][k] = c * top + s * bottom;
        a[i][k] = -s * top + c * bottom;
      }
    }
}
