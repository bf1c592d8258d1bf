#include <stdio.h>
#include <stdint.h>
#include <stdalign.h>
typedef float al __attribute__((aligned(32)));
struct S { char c; al x; };
char p[3]; alignas(256) char g[5]; char q[3]; char h[5] __attribute__((aligned(4096)));
int main(void){ char a[3]; alignas(64) char b[5]; char c[3]; alignas(64) char d[5];
 sprintf(a,"a"); sprintf(c,"c");sprintf(p,"c");sprintf(q,"c");
 printf("global %d %d\n", (int)((uintptr_t)g%256), (int)((uintptr_t)h%4096));
 printf("local %d %d\n", (int)((uintptr_t)b%64), (int)((uintptr_t)d%64));
 printf("typedef %zu %zu\n", sizeof(struct S), alignof(al)); }
