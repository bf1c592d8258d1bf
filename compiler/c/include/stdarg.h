#pragma once
/* The caller packs variable arguments into a buffer, each in a multiple of 8 bytes. */
typedef char *va_list;
#define __va_size(type) ((sizeof(type) + 7) / 8 * 8)
#define va_start(list, last) ((void)((list) = __variable_arguments))
#define va_arg(list, type) (*(__typeof__(type) *)(((list) += __va_size(type)) - __va_size(type)))
#define va_copy(to, from) ((void)((to) = (from)))
#define va_end(list) ((void)0)
