void filter(const int I[6][6], const int w[3][3], int O[4][4]) {
  for (int x = 0; x < 4; x++)
    for (int y = 0; y < 4; y++) {
      int sum = 0;
      for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
          sum += I[x + i][y + j] * w[i][j];
      O[x][y] = sum;
    }
}
