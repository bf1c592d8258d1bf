#include <math.h>

#pragma fabric p=4 C=spd
void cholesky(int p, const float C[p][p], float L[p][p]) {
  for (int j = 0; j < p; j++)
    for (int k = 0; k <= j; k++) {
      float c = C[j][k];
      for (int n = 0; n < k; n++)
        c -= L[j][n] * L[k][n];
      if (j == k)
        L[j][k] = sqrtf(c);
      else
        L[j][k] = c / L[k][k];
    }
}
