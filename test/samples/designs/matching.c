#include <stdlib.h>

void match(const int X[8][8], const int Y[10][10], int motion[2][2]) {
  for (int v = 0; v < 2; v++)
    for (int h = 0; h < 2; h++) {
      int least = 1 << 30;
      motion[v][h] = 0;
      for (int m = -1; m <= 1; m++)
        for (int n = -1; n <= 1; n++) {
          int mad = 0;
          for (int i = 0; i < 4; i++)
            for (int j = 0; j < 4; j++)
              mad += abs(X[4 * v + i][4 * h + j] - Y[4 * v + i + m + 1][4 * h + j + n + 1]);
          if (mad < least) {
            least = mad;
            motion[v][h] = 3 * m + n;
          }
        }
    }
}
