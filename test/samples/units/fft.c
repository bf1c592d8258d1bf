#pragma fabric n=1024
void fft(int n, float re[n], float im[n], const float wr[n/2], const float wi[n/2]) {
  for (int i = 1, j = 0; i < n; i++) {
    int bit = n >> 1;
    for (; j & bit; bit >>= 1) j ^= bit;
    j ^= bit;
    if (i < j) { float t = re[i]; re[i] = re[j]; re[j] = t; t = im[i]; im[i] = im[j]; im[j] = t; }
  }
  for (int len = 2; len <= n; len <<= 1) {
    int half = len / 2, step = n / len;
    for (int i = 0; i < n; i += len)
      for (int k = 0; k < half; k++) {
        float c = wr[k*step], s = wi[k*step];
        int a = i + k, b = a + half;
        float tr = re[b]*c - im[b]*s, ti = re[b]*s + im[b]*c;
        re[b] = re[a] - tr; im[b] = im[a] - ti;
        re[a] += tr; im[a] += ti;
      }
  }
}
