/* Filters an image with a k x k window of weights
 *
 * The weights are not flipped, and `out` has a pixel wherever the whole window lies inside the image.
 *
 * Needs:  The image is at least as large as the window.
 * Source: Bala Tripura Sundari (2012).
 * Family: Images and spectra
 */
#ifndef REAL
#define REAL float
#endif

#pragma fabric n=16 m=n k=3
void conv2d(int m, int n, int k, const REAL image[m][n], const REAL weights[k][k], REAL out[m - k + 1][n - k + 1]) {
  for (int y = 0; y <= m - k; y++)
    for (int x = 0; x <= n - k; x++) {
      REAL sum = 0;
      for (int i = 0; i < k; i++)
        for (int j = 0; j < k; j++)
          sum += image[y + i][x + j] * weights[i][j];
      out[y][x] = sum;
    }
}
