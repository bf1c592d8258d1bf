/* Flat arrays, helper functions and the guard on h. */
#include <math.h>
static void givens(float a, float b, float *c, float *s, float *h) {
  *h = sqrt(a * a + b * b);
  if (*h == 0) {
    *c = 1;
    *s = 0;
  } else {
    *c = a / *h;
    *s = b / *h;
  }
}

static void rotate(float c, float s, float *p, float *q) {
  float first = *p * c + *q * s;
  *q = *q * c - *p * s;
  *p = first;
}

#pragma fabric n=12 in[n*n] out[n*n]
void factor(int n, const float *in, float *out) {
  float row[n];
  for (int e = 0; e < n * n; e++) out[e] = 0;
  for (int t = 0; t < n; t++) {
    for (int q = 0; q < n; q++) row[q] = in[t * n + q];
    for (int p = 0; p < n; p++) {
      float c, s;
      givens(out[p * n + p], row[p], &c, &s, &out[p * n + p]);
      for (int q = p + 1; q < n; q++) rotate(c, s, out + p * n + q, row + q);
    }
  }
}
