/* 250 rounds of eight operations, with a store after every ten. */
#define ROUND(k) a = a * 0.75f + b * x[(k) % 8]; b = b * 0.5f - a * 0.25f; h = h * 31 + (k);
#define TEN(k) ROUND(k) ROUND(k + 1) ROUND(k + 2) ROUND(k + 3) ROUND(k + 4) \
  ROUND(k + 5) ROUND(k + 6) ROUND(k + 7) ROUND(k + 8) ROUND(k + 9) x[h % 8] = a + 1; h ^= h >> 7;
#define FIFTY(k) TEN(k) TEN(k + 10) TEN(k + 20) TEN(k + 30) TEN(k + 40)
unsigned body(float x[8], float y[2]) {
  unsigned h = 1;
  for (int i = 0; i < 2; i++) {
    float a = x[i], b = y[i];
    FIFTY(0) FIFTY(50) FIFTY(100) FIFTY(150) FIFTY(200)
    y[i] = a + b;
  }
  return h;
}
