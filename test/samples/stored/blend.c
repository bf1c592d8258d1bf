/* A systolic array, a loop that cannot be one, a global and a return value. */
int calls = 1;
int blend(int n, float a, const float A[n][n], const float x[n], float y[n]) {
  for (int i = 0; i < n; i++) {
    float sum = 0;
    for (int j = 0; j < n; j++) sum += A[i][j] * x[j];
    y[i] = a * sum;
  }
  while (y[0] > 1) y[0] /= 2, calls++;
  return calls;
}
