/* Inverse X of an upper triangular matrix A
 *
 * Needs:  No zero on A's diagonal. What lies below it is not read.
 * Source: Preparata and Vuillemin (1980), the systolic inverter.
 * Family: Dense matrices
 */
#ifndef REAL
#define REAL float
#endif

#pragma fabric n=8 A=dominant
void triinv(int n, const REAL A[n][n], REAL X[n][n]) {
  for (int j = 0; j < n; j++) {
    X[j][j] = 1 / A[j][j];
    for (int i = 0; i < j; i++) {
      REAL sum = 0;
      for (int k = i; k < j; k++)
        sum += X[i][k] * A[k][j];
      X[i][j] = -sum * X[j][j];
    }
    for (int i = j + 1; i < n; i++)
      X[i][j] = 0;
  }
}
