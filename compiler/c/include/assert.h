#undef assert
#ifdef NDEBUG
#define assert(condition) ((void)0)
#else
void __assert(int holds);
#define assert(condition) __assert((_Bool)(condition))
#endif
#define static_assert _Static_assert
