/* Inner products, into two separate factors. */
#pragma fabric n=12 M=dominant
void doolittle(int n, const float M[n][n], float L[n][n], float U[n][n]) {
  for (int r = 0; r < n; r++) {
    for (int c = 0; c < r; c++) {
      float sum = M[r][c];
      for (int p = 0; p < c; p++) sum -= L[r][p] * U[p][c];
      L[r][c] = sum / U[c][c];
    }
    for (int c = r; c < n; c++) {
      float sum = M[r][c];
      for (int p = 0; p < r; p++) sum -= L[r][p] * U[p][c];
      U[r][c] = sum;
    }
  }
}
