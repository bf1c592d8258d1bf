/* Each element meets the earlier rotations of its row, which are kept in arrays. */
#include <math.h>
#define N 12
void qr(const float A[N][N], float R[N][N]) {
  float cosine[N], sine[N];
  for (int j = 0; j < N; j++)
    for (int k = 0; k < N; k++) R[j][k] = 0;
  for (int i = 0; i < N; i++)
    for (int k = 0; k < N; k++) {
      float x = A[i][k];
      for (int j = 0; j < k; j++) {
        float r = R[j][k];
        R[j][k] = cosine[j] * r + sine[j] * x;
        x = cosine[j] * x - sine[j] * r;
      }
      float r = R[k][k], h = sqrtf(r * r + x * x);
      cosine[k] = x == 0 ? 1 : r / h;
      sine[k] = x == 0 ? 0 : x / h;
      R[k][k] = x == 0 ? r : h;
    }
}
