static void swap(float *a, float *b) { float t = *a; *a = *b; *b = t; }
static float clamp(float x, float low, float high) {
  if (x < low) return low;
  return x > high ? high : x;
}
static int find(int n, const float v[n], float least) {
  for (int i = 0; i < n; i++)
    if (v[i] > least) return i;
  return -1;
}
int helpers(float v[10]) {
  float low = 0.5f, high = -0.5f;
  swap(&low, &high);
  for (int i = 0; i < 9; i++) {
    v[i] = clamp(v[i], low, high);
    if (v[i] > v[i + 1]) swap(&v[i], v + i + 1);
  }
  return find(10, v, 0.25f) + 100 * find(4, v, 9);
}
