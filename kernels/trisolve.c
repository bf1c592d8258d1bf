/* Forward substitution: A x = b, for a lower triangular A
 *
 * Needs:  No zero on A's diagonal. What lies above it is not read.
 * Source: Cheng and Sahni (1989); Valero-Garcia, Navarro, Llaberia and Valero.
 * Family: Dense matrices
 */
#ifndef REAL
#define REAL float
#endif

#pragma fabric n=16 A=dominant
void trisolve(int n, const REAL A[n][n], const REAL b[n], REAL x[n]) {
  for (int i = 0; i < n; i++) {
    REAL rest = b[i];
    for (int j = 0; j < i; j++)
      rest -= A[i][j] * x[j];
    x[i] = rest / A[i][i];
  }
}
