#include <stdint.h>
#pragma fabric seed=0x9e3779b97f4a7c15
uint64_t mix(uint64_t seed, int64_t out[8], double real[8]) {
  for (int i = 0; i < 8; i++) {
    seed = (seed ^ (seed >> 30)) * 0xbf58476d1ce4e5b9u + i;
    out[i] = (int64_t)seed / (i + 3) + (int64_t)seed % 1000003 + ((int64_t)seed >> (5 * i)) + seed / 7;
    real[i] = (double)seed + (float)(int64_t)seed + (seed < (uint64_t)out[i]);
  }
  return seed;
}
