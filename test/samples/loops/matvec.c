#pragma fabric n=64
void matvec(int n, const float A[n][n], const float x[n], float y[n]) {
  for (int i = 0; i < n; i++) {
    y[i] = 0;
    for (int j = 0; j < n; j++)
      y[i] += A[i][j] * x[j];
  }
}
