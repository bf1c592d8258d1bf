#include <stdio.h>
#include <math.h>
int main(void){ int n=0,bad=0; for(int a=1;a<=100;a++)for(int b=a;b<=100;b++){ double r=sqrt(a*a+b*b);
  if(r==floor(r)){n++; double h=hypot(a,b); if(h!=r){ if(bad++<4) printf("hypot(%d,%d)=%.17g (int)%d\n",a,b,h,(int)h);} } }
 printf("%d of %d inexact\n",bad,n); volatile double x=5,y=6; printf("%a\n",hypot(x,y)); }
