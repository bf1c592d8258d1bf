#pragma fabric n=4
void matvec(int n, const float A[n][n], const float b[n], float c[n]) {
  for (int i = 0; i < n; i++) {
    c[i] = 0;
    for (int j = 0; j < n; j++)
      c[i] += A[i][j] * b[j];
  }
}
