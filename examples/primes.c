/* A whole program: counts the primes up to its argument. The sieve runs on the fabric, and the rest on the host. */
#include <stdio.h>
#include <stdlib.h>

#pragma fabric kernel
int sieve(int n, char *composite) {
  int count = 0;
  for (int i = 2; i * i <= n; i++)
    for (int j = i * i; j <= n; j += i)
      composite[j] = 1;
  for (int i = 2; i <= n; i++)
    count += !composite[i];
  return count;
}

int main(int argc, char **argv) {
  int n = argc > 1 ? atoi(argv[1]) : 100;
  char *composite = n >= 0 ? calloc(n + 1, 1) : NULL;
  if (!composite)
    return 1;
  printf("%d primes up to %d\n", sieve(n, composite), n);
  free(composite);
  return 0;
}
