#include <stdio.h>
_Pragma("pack(push, 1)")
struct H { char c; int i; };
_Pragma("pack(pop)")
int main(void){ printf("%zu\n", sizeof(struct H)); }
