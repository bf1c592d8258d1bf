#pragma fabric n=4 m=n l=n
void product(int m, int n, int l, const float A[m][l], const float B[l][n], float C[m][n]) {
  for (int i = 0; i < m; i++)
    for (int j = 0; j < n; j++) {
      C[i][j] = 0;
      for (int k = 0; k < l; k++)
        C[i][j] += A[i][k] * B[k][j];
    }
}
