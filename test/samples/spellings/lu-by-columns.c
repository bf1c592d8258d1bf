/* Flat, with the column scaled in a loop of its own, and the update a column at a time. */
#pragma fabric n=12 a[n*n]=dominant
void lu(int n, float *a) {
  for (int k = 0; k < n - 1; k++) {
    for (int i = k + 1; i < n; i++) a[i * n + k] = a[i * n + k] / a[k * n + k];
    for (int j = k + 1; j < n; j++)
      for (int i = k + 1; i < n; i++) a[i * n + j] -= a[i * n + k] * a[k * n + j];
  }
}
