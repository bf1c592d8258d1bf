/* What gcc knows without a header. The linker takes __builtin_NAME for the library's NAME. */
void __assert(int holds);
int __count_ones(unsigned long), __leading_zeros(unsigned long), __trailing_zeros(unsigned long);
double __builtin_sqrt(double), __builtin_fabs(double), __builtin_fma(double, double, double);
float __builtin_sqrtf(float), __builtin_fabsf(float), __builtin_fmaf(float, float, float);
int __builtin_abs(int);
void *__builtin_memcpy(void *, const void *, unsigned long), *__builtin_memset(void *, int, unsigned long);
