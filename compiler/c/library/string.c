#include <ctype.h>
#include <stdlib.h>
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

/* A call on an array of another type goes to that type's version. */
#define BY_ELEMENT(T, fill, copy)                                                                                      \
  void *fill(void *to, int byte, size_t count) {                                                                       \
    union { unsigned long bits; T value; } pattern = { (unsigned char)byte * 0x0101010101010101ul };                   \
    int whole = count / sizeof(T);                                                                                     \
    for (int i = 0; i < whole; i++) ((T *)to)[i] = pattern.value;                                                      \
    for (int i = whole * sizeof(T); i < (int)count; i++) ((char *)to)[i] = byte;                                       \
    return to;                                                                                                         \
  }                                                                                                                    \
  void *copy(void *to, const void *from, size_t count) {                                                               \
    int whole = count / sizeof(T);                                                                                     \
    for (int i = 0; i < whole; i++) ((T *)to)[i] = ((const T *)from)[i];                                               \
    for (int i = whole * sizeof(T); i < (int)count; i++) ((char *)to)[i] = ((const char *)from)[i];                    \
    return to;                                                                                                         \
  }
BY_ELEMENT(short, __memset_short, __memcpy_short)
BY_ELEMENT(long, __memset_long, __memcpy_long)
BY_ELEMENT(float, __memset_float, __memcpy_float)
BY_ELEMENT(double, __memset_double, __memcpy_double)
BY_ELEMENT(_Float16, __memset_half, __memcpy_half)
BY_ELEMENT(__bf16, __memset_bfloat, __memcpy_bfloat)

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

int strncmp(const char *a, const char *b, size_t count) {
  for (; count > 0; count--, a++, b++)
    if (!*a || *a != *b) return (unsigned char)*a - (unsigned char)*b;
  return 0;
}

void *memchr(const void *bytes, int c, size_t count) {
  for (unsigned char *at = (unsigned char *)bytes; count > 0; count--, at++)
    if (*at == (unsigned char)c) return at;
  return NULL;
}

size_t strnlen(const char *text, size_t most) {
  size_t length = 0;
  while (length < most && text[length]) length++;
  return length;
}

char *strcpy(char *to, const char *from) {
  for (int i = 0; (to[i] = from[i]); i++);
  return to;
}

char *strncpy(char *to, const char *from, size_t count) {
  for (int i = 0; i < (int)count; i++) to[i] = *from ? *from++ : 0;
  return to;
}

char *strcat(char *to, const char *from) {
  strcpy(to + strlen(to), from);
  return to;
}

char *strncat(char *to, const char *from, size_t count) {
  char *end = to + strlen(to);
  for (; count > 0 && *from; count--) *end++ = *from++;
  *end = 0;
  return to;
}

char *strchr(const char *text, int c) {
  for (; *text != (char)c; text++)
    if (!*text) return NULL;
  return (char *)text;
}

char *strrchr(const char *text, int c) {
  const char *last = NULL;
  do
    if (*text == (char)c) last = text;
  while (*text++);
  return (char *)last;
}

char *strstr(const char *text, const char *part) {
  size_t length = strlen(part);
  for (; strncmp(text, part, length) != 0; text++)
    if (!*text) return NULL;
  return (char *)text;
}

size_t strspn(const char *text, const char *set) {
  int length = 0;
  while (text[length] && strchr(set, text[length])) length++;
  return length;
}

size_t strcspn(const char *text, const char *set) {
  int length = 0;
  while (!strchr(set, text[length])) length++;
  return length;
}

char *strpbrk(const char *text, const char *set) {
  text += strcspn(text, set);
  return *text ? (char *)text : NULL;
}

char *strtok_r(char *text, const char *separators, char **rest) {
  if (!text) text = *rest;
  if (!text) return NULL;
  text += strspn(text, separators);
  char *end = text + strcspn(text, separators);
  if (*end) *end++ = 0;
  *rest = end;
  return *text ? text : NULL;
}

char *strtok(char *text, const char *separators) {
  static char *rest;
  return strtok_r(text, separators, &rest);
}

char *strdup(const char *text) {
  char *copy = malloc(strlen(text) + 1);
  return copy ? strcpy(copy, text) : NULL;
}

int strncasecmp(const char *a, const char *b, size_t count) {
  for (; count > 0; count--, a++, b++) {
    int difference = tolower((unsigned char)*a) - tolower((unsigned char)*b);
    if (difference || !*a) return difference;
  }
  return 0;
}

int strcasecmp(const char *a, const char *b) { return strncasecmp(a, b, -1); }
void bzero(void *to, size_t count) { memset(to, 0, count); }
