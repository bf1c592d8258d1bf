/* The compound matrix is given, flat, and is overwritten. */
static void eliminate(int count, float *row, const float *pivot) {
  float ratio = row[0] / pivot[0];
  for (int j = 1; j < count; j++) row[j] = row[j] - ratio * pivot[j];
}

#pragma fabric n=8 w[4*n*n]=dominant
void complement(int n, float *w) {
  int size = 2 * n;
  for (int k = 0; k < n; k++)
    for (int i = k + 1; i < size; i++) eliminate(size - k, w + i * size + k, w + k * size + k);
}
