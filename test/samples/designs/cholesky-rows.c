#include <math.h>

#pragma fabric p=4 A=spd
void cholesky(int p, double A[p][p]) {
  for (int i = 0; i < p; i++) {
    for (int j = 0; j < i; j++) {
      for (int k = 0; k < j; k++)
        A[i][j] -= A[i][k] * A[j][k];
      A[i][j] /= A[j][j];
    }
    for (int m = 0; m < i; m++)
      A[i][i] -= A[i][m] * A[i][m];
    A[i][i] = sqrt(A[i][i]);
  }
}
