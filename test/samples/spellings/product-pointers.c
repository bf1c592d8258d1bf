/* Rows by a helper that walks pointers. */
#define N 12
static void axpy(float scale, const float *from, float *to) {
  for (const float *end = from + N; from != end; from++, to++) *to += scale * *from;
}

void multiply(const float left[N][N], const float right[N][N], float result[N][N]) {
  for (int row = 0; row < N; row++) {
    for (int column = 0; column < N; column++) result[row][column] = 0;
    for (int term = 0; term < N; term++) axpy(left[row][term], right[term], result[row]);
  }
}
