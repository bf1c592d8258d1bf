#include <stdint.h>
#include <stdio.h>
#include <string.h>
static _Float16 table[] = {0.1f16, 65504, 1e-7, -0.0, 65520, 1.00048828125000001f16};
static unsigned bits(_Float16 h) {
  uint16_t word;
  memcpy(&word, &h, 2);
  return word;
}
int main(void) {
  volatile _Float16 a = 0.1, b = 3, c = 2047;
  for (int i = 0; i < 6; i++) printf("%x ", bits(table[i]));
  printf("\n%x %x %x %x\n", bits(a * b + c), bits(a / b), bits(-a), bits(c + 2));
  printf("%zu %zu %zu %zu\n", sizeof(a + 1L), sizeof(a + 1.0f), sizeof(+a), sizeof(struct { char c; _Float16 h; }));
  union { _Float16 h[2]; uint32_t word; short s; } both = {{-a, b}};
  both.h[1]++;
  printf("%x %d %d %d %d %ld\n", both.word, both.s, (int)c, (unsigned char)b, a < b, (long)-c);
  memset(table, 0x3c, sizeof table);
  printf("%g\n", (double)table[5]);
}
