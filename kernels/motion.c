/* Motion between two frames, by block matching
 *
 * The current frame, less a margin of `radius`, is cut into blocks. For each, dy and dx lead to the place in the
 * previous frame with the least sum of absolute differences, and `cost` is that sum. Of equal sums the first wins.
 *
 * Needs:  block is at least 1, and the frames hold at least one block inside their margins.
 * Source: Bala Tripura Sundari (2012).
 * Family: Images and spectra
 */
#include <assert.h>
#include <limits.h>
#include <stdlib.h>

#define BLOCKS(length) (((length) - 2 * radius) / block)

#pragma fabric n=12 m=n block=4 radius=2 previous=scene(256) current=panned(256)
void motion(int m, int n, int block, int radius, const int previous[m][n], const int current[m][n],
            int dy[BLOCKS(m)][BLOCKS(n)], int dx[BLOCKS(m)][BLOCKS(n)], int cost[BLOCKS(m)][BLOCKS(n)]) {
  assert(radius >= 0);
  for (int row = 0; row < BLOCKS(m); row++)
    for (int column = 0; column < BLOCKS(n); column++) {
      int y = radius + row * block, x = radius + column * block, least = INT_MAX, down = 0, right = 0;
      for (int v = -radius; v <= radius; v++)
        for (int u = -radius; u <= radius; u++) {
          int sum = 0;
          for (int i = 0; i < block; i++)
            for (int j = 0; j < block; j++)
              sum += abs(current[y + i][x + j] - previous[y + i + v][x + j + u]);
          if (sum < least) {
            least = sum;
            down = v;
            right = u;
          }
        }
      dy[row][column] = down;
      dx[row][column] = right;
      cost[row][column] = least;
    }
}
