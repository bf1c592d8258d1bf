/* What gcc knows without a header. Any function of ISO C may also be called as __builtin_NAME. */
void __assert(int holds);
int __count_ones(unsigned long), __leading_zeros(unsigned long), __trailing_zeros(unsigned long), __first_one(unsigned long);
unsigned __swap_bytes(unsigned);
unsigned long __swap_long(unsigned long);
int __is_nan(double), __is_infinite(double), __is_finite(double), __is_negative(double);
