/* C += A B, with the loops in any order: -DOUTER=k -DMIDDLE=i -DINNER=j. */
#ifndef OUTER
#define OUTER i
#define MIDDLE j
#define INNER k
#endif
#pragma fabric n=64
void product(int n, const float A[n][n], const float B[n][n], float C[n][n]) {
  for (int OUTER = 0; OUTER < n; OUTER++)
    for (int MIDDLE = 0; MIDDLE < n; MIDDLE++)
      for (int INNER = 0; INNER < n; INNER++)
        C[i][j] += A[i][k] * B[k][j];
}
