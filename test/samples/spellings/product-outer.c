/* Flat, and accumulated in place. */
#pragma fabric n=12 a[n*n] b[n*n] c[n*n]
void update(int n, const float *a, const float *b, float *c) {
  for (int k = 0; k < n; k++)
    for (int j = 0; j < n; j++)
      for (int i = 0; i < n; i++) c[i * n + j] += a[i * n + k] * b[k * n + j];
}
