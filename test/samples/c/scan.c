#include <stdio.h>
int main(void){ int a=0,b=0,n; double x=0; char s[20]="",c[8]=""; 
 n=sscanf("1e+ z","%lf%s",&x,s); printf("a %d %g %s\n",n,x,s);
 n=sscanf("100ergs","%lf%s",&x,s); printf("b %d %g %s\n",n,x,s);
 n=sscanf("0xg","%x%s",&a,s); printf("c %d %d %s\n",n,a,s);
 n=sscanf("5","%*d%d",&a); printf("d %d\n",n);
 n=sscanf("ab","%3c",c); printf("e %d\n",n);
 n=sscanf("a-z]","%[]a-]",s); printf("f %d %s\n",n,s);
 n=sscanf("","");printf("g %d\n",n);
 n=sscanf("-","%d",&a);printf("h %d\n",n);
 n=sscanf("  12","%1d%d",&a,&b);printf("i %d %d %d\n",n,a,b);
 n=sscanf("1.5D+03","%lf%s",&x,s);printf("j %d %g %s\n",n,x,s);
 printf("%#g %#.0e %.0a %a %#x %+.0f %5.0d|%-05d|% 05d|%hhd %.3g %g %#.3g\n",1.0,2.0,1.5,5e-324,0,0.5,0,3,3,300,999.5,1e-5,999.9);
 printf("%.20s|%5c|%05s|%%|%5%|%'d|%.0f %.0f|%A|%010.2f|%010f\n","a",'x',"s",1234567,2.5,3.5,1.0,-1.5,1.0/0);
 printf("%.1a %.1a %a\n",0x1.f8p0,0x1.08p0,0.0);
}
