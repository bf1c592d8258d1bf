#pragma fabric scale=2.5
double mixed(float scale, const int k[12], const float x[12], short s[12], unsigned char u[12], double d[12]) {
  double sum = 0;
  for (int i = 0; i < 12; i++) {
    s[i] = x[i] * 1000 + k[i] / 7;
    u[i] += (unsigned)(k[i] * scale);
    d[i] = k[i] / 3 + x[i] / 3 + 0.1 * (float)(k[i] * 16777217L);
    sum += d[i] > 1e7 ? (int)d[i] % 9 : -x[i];
  }
  return sum;
}
