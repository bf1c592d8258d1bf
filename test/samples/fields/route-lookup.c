/* Networks: each address follows a binary trie of pointers to its longest prefix. */
#include "../irregular/draw.h"
enum { NODES = 1024, PACKETS = 1024 };
typedef struct Trie { struct Trie *child[2]; int port; } Trie;
static Trie pool[NODES];
static unsigned address[PACKETS];
static int port[PACKETS];
#pragma fabric kernel
void kernel(int n, const Trie *root, const unsigned *address, int *port) {
  for (int i = 0; i < n; i++) {
    int found = 0;
    unsigned bits = address[i];
    for (const Trie *at = root; at; at = at->child[bits >> 31], bits <<= 1)
      if (at->port) found = at->port;
    port[i] = found;
  }
}
int main(void) {
  for (int used = 1; used < NODES; used++) {
    Trie **link = &pool->child[draw(2)];
    while (*link) link = &(*link)->child[draw(2)];
    *link = &pool[used];
    pool[used].port = draw(3) ? 0 : 1 + draw(16);
  }
  for (int i = 0; i < PACKETS; i++) address[i] = draw(1 << 16) << 16;
  kernel(PACKETS, pool, address, port);
  digest(port, sizeof port);
}
