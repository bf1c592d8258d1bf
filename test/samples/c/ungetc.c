#include <stdio.h>
int main(void){ ungetc('x',stdin); printf("%c\n",getchar()); }
