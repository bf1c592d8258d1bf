/* Read before every source file. */
#define __FABRIC__ 1
#define __STDC__ 1
#define __STDC_VERSION__ 201112L
#define __STDC_HOSTED__ 1
#define __STDC_NO_ATOMICS__ 1
#define __STDC_NO_THREADS__ 1
#define __LP64__ 1
#define _LP64 1
#define __CHAR_BIT__ 8
#define __SIZEOF_SHORT__ 2
#define __SIZEOF_INT__ 4
#define __SIZEOF_LONG__ 8
#define __SIZEOF_LONG_LONG__ 8
#define __SIZEOF_POINTER__ 8
#define __FLT16_MANT_DIG__ 11
#define __FLT16_MAX__ 0x1.ffcp15f16
#define __BFLT16_MANT_DIG__ 8
#define __BFLT16_MAX__ 0x1.fep127bf16
#define __SIZE_TYPE__ unsigned long
#define __PTRDIFF_TYPE__ long
#define __ORDER_LITTLE_ENDIAN__ 1234
#define __ORDER_BIG_ENDIAN__ 4321
#define __BYTE_ORDER__ __ORDER_LITTLE_ENDIAN__

/* Fixed, so that a run repeats exactly. */
#define __DATE__ "Jan  1 1970"
#define __TIME__ "00:00:00"

/* GNU spellings, and hints that change no result. */
#define __restrict restrict
#define __restrict__ restrict
#define __inline inline
#define __inline__ inline
#define __const const
#define __const__ const
#define __volatile__ volatile
#define __signed__ signed
#define __attribute __attribute__
#define __alignof__ _Alignof
#define typeof __typeof__
#define __typeof __typeof__
#define __FUNCTION__ __func__
#define __PRETTY_FUNCTION__ __func__
#define __extension__
#define __complex__ _Complex
#define __real __real__
#define __imag __imag__
#define __alignof _Alignof
#define __builtin_nanf(text) __not_a_number
#define __builtin_nan(text) ((double)__not_a_number)
#define __builtin_inff() (1.0f / 0.0f)
#define __builtin_inf() (1.0 / 0.0)
#define __builtin_huge_valf() __builtin_inff()
#define __builtin_huge_val() __builtin_inf()
#define __builtin_isnan(x) __is_nan(x)
#define __builtin_isinf(x) (__is_infinite(x) != 0)
#define __builtin_isfinite(x) __is_finite(x)
#define __builtin_signbit(x) __is_negative(x)
#define __builtin_expect(value, expected) ((long)(value))
#define __builtin_assume_aligned(pointer, ...) ((void *)(pointer))
#define __builtin_prefetch(address, ...) ((void)(address))
#define __builtin_offsetof(type, member) ((unsigned long)&((type *)0)->member)
#define __builtin_unreachable() __assert(0)
#define __builtin_trap() __assert(0)
#define __builtin_constant_p(value) 0
#define __builtin_popcount(x) __count_ones((unsigned)(x))
#define __builtin_popcountl(x) __count_ones(x)
#define __builtin_popcountll(x) __count_ones(x)
#define __builtin_parity(x) (__builtin_popcount(x) & 1)
#define __builtin_parityl(x) (__count_ones(x) & 1)
#define __builtin_parityll(x) (__count_ones(x) & 1)
#define __builtin_ffs(x) __first_one((unsigned)(x))
#define __builtin_ffsl(x) __first_one(x)
#define __builtin_ffsll(x) __first_one(x)
#define __builtin_bswap16(x) ((unsigned short)(__swap_bytes(x) >> 16))
#define __builtin_bswap32(x) __swap_bytes(x)
#define __builtin_bswap64(x) __swap_long(x)
#define __builtin_clz(x) (__leading_zeros((unsigned)(x)) - 32)
#define __builtin_clzl(x) __leading_zeros(x)
#define __builtin_clzll(x) __leading_zeros(x)
#define __builtin_ctz(x) __trailing_zeros(x)
#define __builtin_ctzl(x) __trailing_zeros(x)
#define __builtin_ctzll(x) __trailing_zeros(x)
