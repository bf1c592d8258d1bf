void smooth(double a[20]) {
  for (int pass = 0; pass < 3; pass++)
    for (int i = 1; i < 19; i++) a[i] = (a[i - 1] + a[i] + a[i + 1]) / 3;
  for (int i = 0; i < 10; i++) { double t = a[i]; a[i] = a[19 - i]; a[19 - i] = t; }
}
