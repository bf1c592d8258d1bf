#include <stdio.h>
#include <math.h>
int main(void){ printf("%f %d %g\n", NAN, !!signbit(NAN), copysign(1.0, NAN)); }
