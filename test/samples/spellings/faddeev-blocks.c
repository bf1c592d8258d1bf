/* The four blocks stay apart, each with a loop of its own. */
#define N 8
#pragma fabric A=dominant
void faddeev(float A[N][N], float B[N][N], float C[N][N], float D[N][N]) {
  for (int k = 0; k < N; k++) {
    for (int i = k + 1; i < N; i++) {
      float m = A[i][k] / A[k][k];
      for (int j = k + 1; j < N; j++) A[i][j] -= m * A[k][j];
      for (int j = 0; j < N; j++) B[i][j] -= m * B[k][j];
    }
    for (int i = 0; i < N; i++) {
      float m = C[i][k] / A[k][k];
      for (int j = k + 1; j < N; j++) C[i][j] -= m * A[k][j];
      for (int j = 0; j < N; j++) D[i][j] += m * B[k][j];
    }
  }
}
