#pragma once
/* Benchmarks include it out of habit. None of its functions is provided. */
#include <sys/types.h>
