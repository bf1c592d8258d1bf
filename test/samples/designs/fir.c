/* Samples and taps have 15 bits of fraction. */
#pragma fabric n=8 taps=4
void fir(int n, int taps, const short x[n + taps - 1], const short h[taps], short y[n]) {
  for (int i = 0; i < n; i++) {
    int sum = 1 << 14;
    for (int k = 0; k < taps; k++)
      sum += h[k] * x[i + taps - 1 - k];
    y[i] = sum >> 15;
  }
}
