void collatz(const int start[6], int steps[6]) {
  for (int i = 0; i < 6; i++) {
    int count = 0;
    for (int x = start[i] + 1; x != 1; count++) x = x & 1 ? 3 * x + 1 : x / 2;
    steps[i] = count;
  }
}
