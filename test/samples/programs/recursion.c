#include <stdio.h>
#include <stdlib.h>

static int fib(int n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }
static int is_odd(unsigned n);
static int is_even(unsigned n) { return n == 0 ? 1 : is_odd(n - 1); }
static int is_odd(unsigned n) { return n == 0 ? 0 : is_even(n - 1); }
static long ackermann(long m, long n) { return m == 0 ? n + 1 : ackermann(m - 1, n == 0 ? 1 : ackermann(m, n - 1)); }

typedef struct { double low, high; } Range;
static Range range(const double *v, int n) {
  if (n == 1) return (Range){v[0], v[0]};
  Range a = range(v, n / 2), b = range(v + n / 2, n - n / 2);
  return (Range){a.low < b.low ? a.low : b.low, a.high > b.high ? a.high : b.high};
}

static void permute(int n, int depth, const int *before, int *count) {
  int taken[n];
  for (int i = 0; i < depth; i++) taken[i] = before[i];
  if (depth == n) *count += taken[0] + 1;
  for (int value = 0; value < n && depth < n; value++) {
    int used = 0;
    for (int i = 0; i < depth; i++) used |= taken[i] == value;
    taken[depth] = value;
    if (!used) permute(n, depth + 1, taken, count);
  }
}

typedef struct Node { int key; struct Node *side[2]; } Node;
static Node *insert(Node *node, int key) {
  if (!node) return node = calloc(1, sizeof *node), node->key = key, node;
  node->side[key > node->key] = insert(node->side[key > node->key], key);
  return node;
}
static void show(Node *node) { printf("%d ", node->key); }
static void release(Node *node) { free(node); }
static void walk(Node *node, void (*visit)(Node *)) {
  if (!node) return;
  walk(node->side[0], visit);
  walk(node->side[1], visit);
  visit(node);
}

static void leave(int depth) {
  if (depth == 0) exit(7);
  leave(depth - 1);
  puts("never");
}

int main(void) {
  printf("%d %d %ld\n", fib(11), is_even(101), ackermann(2, 3));
  Range r = range((double[]){3, -1.5, 8, 2, 0.25}, 5);
  int count = 0;
  permute(4, 0, NULL, &count);
  printf("%g %g %d\n", r.low, r.high, count);
  Node *tree = NULL;
  for (int i = 0; i < 12; i++) tree = insert(tree, rand() % 50);
  walk(tree, show);
  walk(tree, release);
  leave(5);
}
