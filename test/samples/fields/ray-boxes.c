/* Graphics: each ray walks a tree of boxes with a stack of its own. */
#include "../irregular/draw.h"
enum { RAYS = 256, NODES = 255 };
typedef struct { float low, high; int left, right; } Node;
static Node tree[NODES];
static float ray[RAYS];
static int hits[RAYS];
#pragma fabric kernel
void kernel(const Node *tree, const float *ray, int *hits) {
  for (int r = 0; r < RAYS; r++) {
    int stack[16], top = 0, found = 0;
    stack[top++] = 0;
    while (top > 0) {
      const Node *node = &tree[stack[--top]];
      if (ray[r] < node->low || ray[r] > node->high) continue;
      if (node->left < 0) found++;
      else { stack[top++] = node->left; stack[top++] = node->right; }
    }
    hits[r] = found;
  }
}
int main(void) {
  tree[0] = (Node){-1, 1, 1, 2};
  for (int i = 1; i < NODES; i++) {
    Node above = tree[(i - 1) / 2];
    float reach = (above.high - above.low) * (0.5f + draw(15) / 100.0f);
    tree[i] = (Node){i % 2 ? above.low : above.high - reach, i % 2 ? above.low + reach : above.high, 2 * i + 2 < NODES ? 2 * i + 1 : -1, 2 * i + 2};
  }
  for (int r = 0; r < RAYS; r++) ray[r] = real();
  kernel(tree, ray, hits);
  digest(hits, sizeof hits);
}
