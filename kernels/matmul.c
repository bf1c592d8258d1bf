/* Matrix product: C = A B
 *
 * Needs:  Any matrices.
 * Source: Preparata and Vuillemin (1980), the mesh multiplier; Luo (2008).
 * Family: Dense matrices
 */
#ifndef REAL
#define REAL float
#endif

#pragma fabric n=8 m=n l=n
void matmul(int m, int n, int l, const REAL A[m][n], const REAL B[n][l], REAL C[m][l]) {
  for (int i = 0; i < m; i++)
    for (int j = 0; j < l; j++) {
      REAL sum = 0;
      for (int k = 0; k < n; k++)
        sum += A[i][k] * B[k][j];
      C[i][j] = sum;
    }
}
