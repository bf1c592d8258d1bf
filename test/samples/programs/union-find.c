/* Recursion that stores through pointers on its way back, into blocks from malloc. */
#include <stdio.h>
#include <stdlib.h>

typedef struct Set { struct Set *parent; long size; } Set;

static Set *find(Set *set) { return set->parent == set ? set : (set->parent = find(set->parent)); }

int main(void) {
  Set *sets = malloc(8 * sizeof *sets);
  for (int i = 0; i < 8; i++) sets[i] = (Set){&sets[i], 1};
  for (int i = 0; i < 6; i++) {
    Set *a = find(&sets[i * 3 % 8]), *b = find(&sets[(i * i + 3) % 8]);
    if (a != b) a->parent = b, b->size += a->size;
  }
  printf("%ld %ld\n", find(&sets[0])->size, find(&sets[5])->size);
  free(sets);
  return 0;
}
