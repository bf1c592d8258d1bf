/* Behind gcc's __builtin_popcount, __builtin_clz and __builtin_ctz. */

int __count_ones(unsigned long x) {
  x -= x >> 1 & 0x5555555555555555;
  x = (x & 0x3333333333333333) + (x >> 2 & 0x3333333333333333);
  return ((x + (x >> 4)) & 0x0f0f0f0f0f0f0f0f) * 0x0101010101010101 >> 56;
}

int __trailing_zeros(unsigned long x) { return __count_ones(~x & (x - 1)); }

int __leading_zeros(unsigned long x) {
  x |= x >> 1;
  x |= x >> 2;
  x |= x >> 4;
  x |= x >> 8;
  x |= x >> 16;
  return __count_ones(~(x | x >> 32));
}
