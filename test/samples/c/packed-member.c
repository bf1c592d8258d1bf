#include <stdio.h>
#include <stddef.h>
struct M { char c; int i __attribute__((packed)); };
enum __attribute__((packed)) E { A, B };
typedef enum { C, D } __attribute__((packed)) F;
struct R { F kind; unsigned char n; };
int main(void){ printf("member %zu %zu\n", sizeof(struct M), offsetof(struct M,i));
 printf("enum %zu %zu %zu\n", sizeof(enum E), sizeof(F), sizeof(struct R)); }
