#pragma fabric n=7 T=3
void relax(int n, int T, float u[n], float v[n]) {
  for (int t = 0; t < T; t++) {
    for (int i = 1; i < n - 1; i++)
      v[i] = (u[i - 1] + u[i] + u[i + 1]) / 3;
    for (int i = 1; i < n - 1; i++)
      u[i] = (v[i - 1] + v[i] + v[i + 1]) / 3;
  }
}
