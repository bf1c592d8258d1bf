void classify(const float x[24], const int k[24], int kind[24], float y[24]) {
  for (int i = 0; i < 24; i++) {
    if (x[i] < 0) {
      if (k[i] % 3 == 0) kind[i] = 1;
      else if (k[i] > 50 && x[i] < -0.5f) { kind[i] = 2; y[i] = -x[i]; }
      else continue;
    } else if (k[i] < 20 || x[i] > 0.8f) {
      y[i] *= 2;
      if (k[i] == 7) break;
    } else kind[i] = k[i] / (k[i] % 5 + 1);
    y[i] += 1;
  }
}
