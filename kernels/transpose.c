/* Transpose: pure movement of data, without arithmetic
 *
 * Needs:  Any matrix.
 * Source: O'Leary, Systolic Arrays for Matrix Transpose and Other Reorderings.
 * Family: Dense matrices
 */
#ifndef REAL
#define REAL float
#endif

#pragma fabric n=8 m=n
void transpose(int m, int n, const REAL A[m][n], REAL T[n][m]) {
  for (int i = 0; i < m; i++)
    for (int j = 0; j < n; j++)
      T[j][i] = A[i][j];
}
