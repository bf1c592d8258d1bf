void strided(int a[40], long b[12]) {
  for (int i = 0; i < 17; i++) a[2 * i + 6] = a[2 * i] + a[2 * i + 1];
  for (int i = 38; i >= 3; i -= 3) a[i - 3] += a[i];
  for (int i = 0; i < 12; i++) a[i] = a[20 - i] + 1;
  for (int i = 0; i < 90; i += 5) ((char *)b)[i] = b[(i + 9) / 9] + 1;
}
