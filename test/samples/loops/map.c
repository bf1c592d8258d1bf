/* An element-wise map with branches: a soft limiter. */
#pragma fabric n=4096 limit=0.5
void map(int n, float limit, const float x[n], float y[n]) {
  for (int i = 0; i < n; i++) {
    if (x[i] > limit)
      y[i] = limit + (x[i] - limit) / 4;
    else if (x[i] < -limit)
      y[i] = -limit + (x[i] + limit) / 4;
    else
      y[i] = x[i];
  }
}
