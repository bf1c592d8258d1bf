#pragma fabric K=3 T=12
void iterate(int K, int T, const float P[K][K], const float q[K], float c[K]) {
  float next[K];
  for (int t = 0; t < T; t++) {
    for (int i = 0; i < K; i++) {
      next[i] = q[i];
      for (int j = 0; j < K; j++)
        next[i] += P[i][j] * c[j];
    }
    for (int i = 0; i < K; i++)
      c[i] = next[i];
  }
}
