#include <math.h>

/* The last column of X is the response. */
static void triangularise(int m, int n, const float X[m][n + 1], float R[n][n + 1]) {
  for (int j = 0; j < n; j++)
    for (int k = 0; k <= n; k++)
      R[j][k] = 0;
  for (int i = 0; i < m; i++) {
    float x[n + 1];
    for (int k = 0; k <= n; k++)
      x[k] = X[i][k];
    for (int j = 0; j < n; j++) {
      float r = R[j][j], c = 1, s = 0;
      if (x[j] != 0) {
        float h = sqrtf(r * r + x[j] * x[j]);
        c = r / h;
        s = x[j] / h;
        r = h;
      }
      R[j][j] = r;
      for (int k = j + 1; k <= n; k++) {
        float t = R[j][k];
        R[j][k] = c * t + s * x[k];
        x[k] = c * x[k] - s * t;
      }
    }
  }
}

static void substitute(int n, const float R[n][n + 1], float w[n]) {
  for (int j = n - 1; j >= 0; j--) {
    float rest = R[j][n];
    for (int k = n - 1; k > j; k--)
      rest -= R[j][k] * w[k];
    w[j] = rest / R[j][j];
  }
}

#pragma fabric n=4 m=6
void fit(int m, int n, const float X[m][n + 1], float w[n]) {
  float R[n][n + 1];
  triangularise(m, n, X, R);
  substitute(n, R, w);
}
