int machine(const int code[20], int trace[20]) {
  int state = 1;
  for (int i = 0; i < 20; i++) {
    switch (code[i] % 7) {
      case 0: state += 3;
      case 1: state *= 2; break;
      case 2: continue;
      default: state--;
      case 5: if (state > 40) return -state; state ^= 5; break;
    }
    trace[i] = state;
  }
  return state;
}
