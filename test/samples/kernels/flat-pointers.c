#pragma fabric n=5 A[n*n] x[n] y[n]
void matvec(int n, const double *A, const double *x, double *y) {
  for (int i = 0; i < n; i++) {
    const double *row = A + i * n, *end = row + n, *p = x;
    double sum = 0;
    while (row < end) sum += *row++ * *p++;
    *(y + i) = sum + (end - A);
  }
}
