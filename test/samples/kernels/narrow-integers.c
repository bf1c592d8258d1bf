void narrow(signed char a[8], unsigned char b[8], short c[8], unsigned short d[8], _Bool e[8]) {
  for (int i = 0; i < 8; i++) {
    a[i] *= 7;
    b[i] -= a[i];
    c[i] = c[i] * 1234 + a[i];
    d[i] = ~d[i] << 3;
    e[i] += (a[i] < b[i]) + (-1 < 1u) + (c[i] >> 4 & 2);
    b[7 - i]++;
  }
}
