#include <math.h>
#include <stddef.h>

#pragma fabric p=4 A=spd
void cholesky(int p, double A[p][p]) {
  for (size_t n = 0; n < p; n++) {
    A[n][n] = sqrt(A[n][n]);
    for (size_t r = n + 1; r < p; r++)
      A[r][n] /= A[n][n];
    for (size_t k = n + 1; k < p; k++)
      for (size_t j = k; j < p; j++)
        A[j][k] -= A[j][n] * A[k][n];
  }
}
