/* A row at a time, as the array sees it, with conditions in place of the block matrix. */
#pragma fabric n=8 A=dominant
void schur(int n, const float A[n][n], const float B[n][n], const float C[n][n], const float D[n][n], float E[n][n]) {
  float U[n][2 * n], x[2 * n];
  for (int i = 0; i < 2 * n; i++) {
    for (int j = 0; j < 2 * n; j++)
      x[j] = i < n ? (j < n ? A[i][j] : B[i][j - n]) : (j < n ? -C[i - n][j] : D[i - n][j - n]);
    for (int k = 0; k < n && k < i; k++) {
      float f = x[k] / U[k][k];
      for (int j = k + 1; j < 2 * n; j++) x[j] -= f * U[k][j];
    }
    for (int j = 0; j < 2 * n; j++) {
      if (i < n) U[i][j] = x[j];
      else if (j >= n) E[i - n][j - n] = x[j];
    }
  }
}
