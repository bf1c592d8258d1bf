#ifndef NUMBER
#define NUMBER float
#endif
#pragma fabric n=4096
NUMBER dot(int n, const NUMBER x[n], const NUMBER y[n]) {
  NUMBER sum = 0;
  for (int i = 0; i < n; i++)
    sum += x[i] * y[i];
  return sum;
}
