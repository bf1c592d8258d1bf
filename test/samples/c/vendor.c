#include <stddef.h>
#include <stdio.h>
#define STRING(...) #__VA_OPT__(has __VA_ARGS__)
#define JOIN(a, ...) a##__VA_OPT__(_more)
#define NOTHING
#define PACKED(declaration) _Pragma("pack(push, 1)") declaration _Pragma("pack(pop)")
PACKED(struct wire { char kind; unsigned low : 3; int wide : 30; long long huge : 40; short tail; };)
#pragma pack(push, outer, 2)
#pragma pack(push, 4)
struct four { char c; double d; };
#pragma pack(pop, outer)
struct free { char c; double d; };
struct point { int x, y; };
struct wire fixed = {1, 5, -123456789, -0x123456789aLL, 7};
int grid[3][4] = {[0 ... 2][1 ... 2] = 7, 8, [1] = {1}};
struct point points[] = {{1, 2}, [0 ... 1] = {.y = 5}, [2 ... 3].x = 9, 4};
static int calls, x = 1, x_more = 2;
__attribute__((weak)) int next(void) { return ++calls; }
int main(void) {
  __attribute__((aligned(128))) char first[3], second[calls + 5] __attribute__((aligned(64)));
  int once[] = {[0 ... 3] = next(), 9};
  struct wire own = fixed;
  own.wide += 1000, own.low--, own.huge *= 3;
  printf("%zu %zu %zu %zu\n", sizeof own, offsetof(struct wire, tail), sizeof(struct four), sizeof(struct free));
  printf("%d %d %lld %d\n", own.low, own.wide, (long long)own.huge, own.tail);
  for (int i = 0; i < 12; i++) printf("%d ", grid[i / 4][i % 4]);
  for (int i = 0; i < 4; i++) printf("(%d %d) ", points[i].x, points[i].y);
  printf("%d %d %d\n", once[3], once[4], calls);
  printf("[%s] [%s] [%s] %d %d\n", STRING(), STRING(a, b), STRING(NOTHING), JOIN(x), JOIN(x, 1));
  printf("%d %d %zu\n", (int)((size_t)first % 128), (int)((size_t)second % 64), __alignof__(first));
  printf("%x %x %lx ", __builtin_bswap16(0x1234 + x), __builtin_bswap32(0x12345678 + x), __builtin_bswap64(0x123456789abcdefL + x));
  printf("%d %d %d %d ", __builtin_ffs(8 * x), __builtin_ffsl(x - 1), __builtin_parity(7 * x), __builtin_isnan(__builtin_huge_val() * (x - 1)) != 0);
  printf("%g %g %zu\n", __builtin_fmax(x, 3), __builtin_floorf(x + 0.5f), __builtin_strlen("four"));
}
