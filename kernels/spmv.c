/* y = A x, for a sparse A in compressed rows
 *
 * Needs:  start rises from 0 to entries, and each column is below n.
 * Source: Biswas (2010).
 * Family: Band, Toeplitz and sparse systems
 */
#ifndef REAL
#define REAL float
#endif

/* Row i of the m x n matrix has the entries from start[i] to before start[i + 1], each with its column. */
#pragma fabric m=16 n=m entries=4*m start=ascending(entries) column=random(n)
void spmv(int m, int n, int entries, const int start[m + 1], const int column[entries],
          const REAL value[entries], const REAL x[n], REAL y[m]) {
  for (int i = 0; i < m; i++) {
    REAL sum = 0;
    for (int p = start[i]; p < start[i + 1]; p++)
      sum += value[p] * x[column[p]];
    y[i] = sum;
  }
}
