#define MIN(a, b) ((a) < (b) ? (a) : (b))
int distance(const char s[7], const char t[6]) {
  int d[8][7];
  for (int i = 0; i <= 7; i++)
    for (int j = 0; j <= 6; j++)
      d[i][j] = !i || !j ? i + j : MIN(MIN(d[i - 1][j], d[i][j - 1]) + 1, d[i - 1][j - 1] + (s[i - 1] % 3 != t[j - 1] % 3));
  return d[7][6];
}
