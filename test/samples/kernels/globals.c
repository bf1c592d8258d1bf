enum { TAPS = 3, LENGTH = TAPS * 4 };
static const float weights[] = { [2] = 0.25f, [0] = 0.25f, 0.5f };
static const char *const names[] = { "low", "high\x21" };
static int calls;
static int count(void) { static int base = 10; return base += ++calls; }
int filter(const float x[LENGTH], float y[LENGTH - TAPS + 1]) {
  int letters = 0;
  for (int i = 0; i + TAPS <= LENGTH; i++) {
    y[i] = weights[1];
    for (int t = 0; t < TAPS; t++) y[i] += weights[t] * x[i + t];
    for (const char *c = names[y[i] > 0.5f]; *c; c++) letters += *c;
    letters += count();
  }
  return letters;
}
