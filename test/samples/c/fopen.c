#include <stdio.h>
#include <errno.h>
#include <string.h>
int main(void){ FILE*f=fopen("keep.txt","wx"); printf("wx on existing: %s\n", f?"opened":"NULL"); if(f){fputs("clobbered\n",f);fclose(f);}
 f=fopen("/dev/null","w"); printf("null %s\n", f?"ok":strerror(errno));
 f=fopen("/dev/stdin","r"); printf("stdin %s\n", f?"ok":strerror(errno));
 f=fopen("keep.txt","r"); int r=fputc('x',f); printf("ferror %d %d\n",r,!!ferror(f));
 f=fopen("nodir/x","w"); printf("%s\n", f?"ok":strerror(errno));
}
