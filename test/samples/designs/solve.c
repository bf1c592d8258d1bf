#pragma fabric n=6 A=dominant
void solve(int n, const float A[n][n], const float b[n], float x[n]) {
  for (int i = 0; i < n; i++) {
    float c = b[i];
    for (int j = 0; j < i; j++)
      c -= A[i][j] * x[j];
    x[i] = c / A[i][i];
  }
}
