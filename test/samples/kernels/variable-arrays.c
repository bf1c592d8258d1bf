#pragma fabric n=5
void triangles(int n, const int length[n], float sums[n]) {
  for (int i = 0; i < n; i++) {
    int count = length[i] % 4 + 1;
    float rows[count][count + 1];
    int seen[6] = { 1, 2 };
    for (int r = 0; r < count; r++)
      for (int c = 0; c <= count; c++) rows[r][c] = sums[(r + c) % n] + seen[c]++;
    sums[i] = rows[count - 1][count] + rows[0][1] + sizeof rows;
  }
}
