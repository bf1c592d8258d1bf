/* The steps of z = z z + c until |z| reaches 2, for a grid of c
 *
 * The grid's corner is -2 - 1.25i, and its sides are 2.5 long. A point that has not escaped gets `limit`.
 *
 * Needs:  Nothing.
 * Source: Mandelbrot (1980).
 * Family: Loops that depend on data
 */
#ifndef REAL
#define REAL float
#endif

#pragma fabric n=24 limit=32
void mandelbrot(int n, int limit, int steps[n][n]) {
  for (int row = 0; row < n; row++)
    for (int column = 0; column < n; column++) {
      REAL cx = (REAL)2.5 / n * column - 2, cy = (REAL)2.5 / n * row - (REAL)1.25, x = 0, y = 0;
      int k = 0;
      for (; k < limit && x * x + y * y < 4; k++) {
        REAL next = x * x - y * y + cx;
        y = 2 * x * y + cy;
        x = next;
      }
      steps[row][column] = k;
    }
}
