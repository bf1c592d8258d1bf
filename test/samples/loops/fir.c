#pragma fabric n=4096 taps=16
void fir(int n, int taps, const float h[taps], const float x[n + taps - 1], float y[n]) {
  for (int i = 0; i < n; i++) {
    float sum = 0;
    for (int k = 0; k < taps; k++)
      sum += h[k] * x[i + k];
    y[i] = sum;
  }
}
