#include <math.h>

static void triangularise(int m, int n, const float X[m][n], float R[n][n]) {
  for (int i = 0; i < m; i++) {
    float x[n];
    for (int k = 0; k < n; k++)
      x[k] = X[i][k];
    for (int j = 0; j < n; j++) {
      float r = i == 0 ? 0 : R[j][j], c = 1, s = 0;
      if (x[j] != 0) {
        float h = sqrtf(r * r + x[j] * x[j]);
        c = r / h;
        s = x[j] / h;
        r = h;
      }
      R[j][j] = r;
      for (int k = j + 1; k < n; k++) {
        float t = i == 0 ? 0 : R[j][k];
        R[j][k] = c * t + s * x[k];
        x[k] = c * x[k] - s * t;
      }
    }
  }
}

/* Each row y becomes z, where R^T z = y. */
static void frozen(int p, int n, const float R[n][n], const float Y[p][n], float Z[p][n]) {
  for (int v = 0; v < p; v++) {
    float y[n];
    for (int k = 0; k < n; k++)
      y[k] = Y[v][k];
    for (int j = 0; j < n; j++) {
      float z = y[j] / R[j][j];
      for (int k = j + 1; k < n; k++)
        y[k] -= z * R[j][k];
      Z[v][j] = z;
    }
  }
}

#pragma fabric n=4 m=6 p=3
void whiten(int m, int n, int p, const float X[m][n], const float Y[p][n], float Z[p][n]) {
  float R[n][n];
  triangularise(m, n, X, R);
  frozen(p, n, R, Y, Z);
}
