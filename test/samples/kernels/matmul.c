#pragma fabric m=3 n=4 p=5
void matmul(int m, int n, int p, const float A[m][n], const float B[n][p], float C[m][p]) {
  for (int i = 0; i < m; i++)
    for (int j = 0; j < p; j++)
      for (int k = 0; k < n; k++) C[i][j] += A[i][k] * B[k][j];
}
