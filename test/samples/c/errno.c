#include <stdio.h>
#include <stdlib.h>
#include <errno.h>
#include <math.h>
int main(void){ char *e; volatile double m=-1, big=1000; double x;
 errno=0; x=strtod("1e999",&e); printf("strtod overflow %g %d\n",x,errno);
 errno=0; x=strtof("1e39",&e); printf("strtof overflow %g %d\n",x,errno);
 errno=0; x=strtod("1e-999",&e); printf("strtod underflow %g %d\n",x,errno);
 errno=0; x=sqrt(m); printf("sqrt %g %d\n",x,errno);
 errno=0; x=log(m); printf("log %g %d\n",x,errno);
 errno=0; x=exp(big); printf("exp %g %d\n",x,errno);
 errno=0; void*p=malloc((size_t)1<<60); printf("malloc %d %d\n",!p,errno);
 x=strtod("nan(12)x",&e); printf("nan( [%s]\n",e);
 x=strtod("-nan",&e); printf("%f\n",x); x=strtod("nan",&e); printf("%f\n",x);
 printf("NAN %f %f %d\n",NAN,-NAN,!!signbit(NAN));
 errno=0; long l=strtol("12",&e,1); printf("base1 %ld %d\n",l,errno);
 errno=0; l=strtol("12",&e,40); printf("base40 %ld %d\n",l,errno);
}
