#pragma fabric n=5 scale=0.5 U=dominant
float backwards(int n, float scale, const float U[n][n], float y[n]) {
  float total = 0, factor = scale * scale;
  for (int col = n - 1; col >= 0; col--) {
    y[col] /= U[col][col];
    total += y[col];
    for (int row = col - 1; row >= 0; row--)
      y[row] += -U[row][col] * (factor * y[col]) + row;
  }
  return total / n;
}
