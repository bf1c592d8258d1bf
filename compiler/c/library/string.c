#include <string.h>

/* Whole words where they fit, since a bank serves a word at a time. */
void *memset(void *to, int byte, size_t count) {
  int words = count / 4;
  for (int i = 0; i < words; i++) ((unsigned *)to)[i] = (unsigned char)byte * 0x01010101u;
  for (int i = 4 * words; i < (int)count; i++) ((char *)to)[i] = byte;
  return to;
}

void *memcpy(void *to, const void *from, size_t count) {
  int words = count / 4;
  for (int i = 0; i < words; i++) ((int *)to)[i] = ((const int *)from)[i];
  for (int i = 4 * words; i < (int)count; i++) ((char *)to)[i] = ((const char *)from)[i];
  return to;
}

void *memmove(void *to, const void *from, size_t count) {
  if (to <= from) return memcpy(to, from, count);
  for (int i = count; i-- > 0;) ((char *)to)[i] = ((const char *)from)[i];
  return to;
}

int memcmp(const void *left, const void *right, size_t count) {
  const unsigned char *a = left, *b = right;
  for (int i = 0; i < (int)count; i++)
    if (a[i] != b[i]) return a[i] - b[i];
  return 0;
}

size_t strlen(const char *text) {
  int length = 0;
  while (text[length]) length++;
  return length;
}

int strcmp(const char *a, const char *b) {
  while (*a && *a == *b) a++, b++;
  return (unsigned char)*a - (unsigned char)*b;
}
