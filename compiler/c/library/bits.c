/* Behind gcc's __builtin_popcount, __builtin_clz, __builtin_bswap32 and their kin. */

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

int __first_one(unsigned long x) { return x ? __trailing_zeros(x) + 1 : 0; }
unsigned __swap_bytes(unsigned x) { return x << 24 | (x & 0xff00) << 8 | (x >> 8 & 0xff00) | x >> 24; }
unsigned long __swap_long(unsigned long x) { return (unsigned long)__swap_bytes(x) << 32 | __swap_bytes(x >> 32); }
