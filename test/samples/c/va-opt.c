#include <stdio.h>
#define LOG(f, ...) printf(f __VA_OPT__(,) __VA_ARGS__)
int main(void){ LOG("a\n"); }
