#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct { int key; char tag; } Item;
static int by_key(const void *a, const void *b) { return ((const Item *)a)->key - ((const Item *)b)->key; }

static void say(const char *format, ...) {
  va_list rest;
  va_start(rest, format);
  vfprintf(stderr, format, rest);
  va_end(rest);
}

int main(int argc, char **argv) {
  for (int i = 1; i < argc; i++) printf("[%s]%zu", argv[i], strlen(argv[i]));
  printf("%d\n", argv[argc] == NULL);

  char text[40] = "one, two,,three", copy[8];
  for (char *word = strtok(text, ", "); word; word = strtok(NULL, ", ")) puts(word);
  strncpy(copy, "abc", sizeof copy);
  strncat(strcat(copy, "d"), "efgh", 2);
  printf("%s %s %s %s %d\n", copy, strchr(copy, 'c'), strrchr("a/b/c", '/'), strstr(copy, "de"), strncmp(copy, "abd", 2));
  printf("%d %s|\n", snprintf(copy, 4, "%d", 123456), copy);
  for (int c = -1; c < 130; c += 7)
    printf("%d%d%d%d%d%d%c ", !!isalpha(c), !!isdigit(c), !!isspace(c), !!ispunct(c), !!isxdigit(c), !!iscntrl(c), isgraph(c) ? toupper(c) : '.');

  char *end;
  printf("\n%ld %ld %lu", strtol(" -0x1fz", &end, 0), strtol("zz", NULL, 36), strtoul("-1", NULL, 10));
  long most = strtol("99999999999999999999", NULL, 10);
  printf(" %d %d %a %a %g %" PRIx64 "\n", most == LONG_MAX, errno == ERANGE, strtod("0x1.8p-3", NULL), strtof("0.1", NULL), atof("1e3x"), UINT64_MAX);

  Item items[9];
  srand(42);
  for (int i = 0; i < 9; i++) items[i] = (Item){rand() % 4, 'a' + i};
  qsort(items, 9, sizeof *items, by_key);
  for (int i = 0; i < 9; i++) printf("%d%c ", items[i].key, items[i].tag);
  printf("%d %.17g", bsearch(&(Item){7}, items, 9, sizeof *items, by_key) == NULL, drand48());
  srand48(5);
  srand(3000000000u);
  printf(" %.17g %d\n", drand48(), rand());

  printf("%d %d %ld\n", strcasecmp("Ab", "aB"), strncasecmp("abX", "ABy", 3) < 0, random());

  int *grown = NULL;
  for (int n = 1; n < 40; n *= 3) (grown = realloc(grown, n * sizeof *grown))[n - 1] = n;
  say("%d %d %d\n", grown[0], grown[8], grown[26]);
  free(grown);
  return 3;
}
