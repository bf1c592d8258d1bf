#pragma fabric n=0
int none(int n, const int count[4], float y[4]) {
  int total = 7;
  for (int i = 0; i < n; i++) total += 100 / n;
  for (int i = 0; i < 4; i++)
    for (int j = 100; j < count[i]; j++) y[1000 * j] = total / (j - j);
  return total;
}
