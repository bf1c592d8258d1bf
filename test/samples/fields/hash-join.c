/* Databases: each key probes an open-addressed table, and the matches are summed. */
#include "../irregular/draw.h"
enum { SLOTS = 2048, PROBES = 2048 };
static unsigned keys[SLOTS], wanted[PROBES];
static int price[SLOTS];
#pragma fabric kernel
long kernel(int n, const unsigned *keys, const int *price, const unsigned *wanted) {
  long total = 0;
  for (int i = 0; i < n; i++)
    for (unsigned at = wanted[i] * 2654435761u >> 21; keys[at] != 0; at = (at + 1) % SLOTS)
      if (keys[at] == wanted[i]) { total += price[at]; break; }
  return total;
}
int main(void) {
  for (int i = 0; i < 1200; i++) {
    unsigned key = 1 + draw(4000), at = key * 2654435761u >> 21;
    while (keys[at] != 0 && keys[at] != key) at = (at + 1) % SLOTS;
    keys[at] = key;
    price[at] = draw(1000);
  }
  for (int i = 0; i < PROBES; i++) wanted[i] = 1 + draw(4000);
  printf("%ld\n", kernel(PROBES, keys, price, wanted));
}
