#pragma fabric n=5 A=dominant
void eliminate(int n, float A[n][n]) {
  for (int p = 0; p < n - 1; p++)
    for (int i = p + 1; i < n; i++) {
      float mu = A[i][p] / A[p][p];
      A[i][p] = mu;
      for (int j = p + 1; j < n; j++)
        A[i][j] -= mu * A[p][j];
    }
}
