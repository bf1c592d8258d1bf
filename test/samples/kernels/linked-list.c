struct node { int value; struct node *next; };
int walk(const int value[8], int order[8]) {
  struct node pool[8], *head = 0;
  for (int i = 0; i < 8; i++) {
    struct node **link = &head;
    while (*link && (*link)->value < value[i]) link = &(*link)->next;
    pool[i] = (struct node){ value[i], *link };
    *link = &pool[i];
  }
  int count = 0;
  for (struct node *at = head; at; at = at->next) order[count++] = at - pool;
  return count;
}
