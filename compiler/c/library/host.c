/* The functions that the host serves. Each packs its name and arguments, and stores their address to the host's port. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/time.h>

int errno;
void __halt(void);

/* The result comes back in place of the name. */
void *__host(int unused, ...) {
  va_list arguments;
  va_start(arguments, unused);
  *(int *)0x40000000 = (int)arguments;
  return arguments;
}

#define ASK(type, ...) (*(type *)__host(0, __VA_ARGS__))
#define TELL(...) ((void)__host(0, __VA_ARGS__))
#define REST(last) va_list rest; va_start(rest, last)

int vfprintf(FILE *file, const char *format, va_list rest) { return ASK(int, "fprintf", file, format, rest); }
int vsnprintf(char *to, size_t room, const char *format, va_list rest) { return ASK(int, "snprintf", to, room, format, rest); }
int vprintf(const char *format, va_list rest) { return vfprintf(stdout, format, rest); }
int vsprintf(char *to, const char *format, va_list rest) { return vsnprintf(to, 0x7fffffff, format, rest); }
int printf(const char *format, ...) { REST(format); return ASK(int, "fprintf", stdout, format, rest); }
int fprintf(FILE *file, const char *format, ...) { REST(format); return ASK(int, "fprintf", file, format, rest); }
int sprintf(char *to, const char *format, ...) { REST(format); return ASK(int, "snprintf", to, 0x7fffffffL, format, rest); }
int snprintf(char *to, size_t room, const char *format, ...) { REST(format); return ASK(int, "snprintf", to, room, format, rest); }
int vfscanf(FILE *file, const char *format, va_list rest) { return ASK(int, "fscanf", file, format, rest); }
int vsscanf(const char *text, const char *format, va_list rest) { return ASK(int, "sscanf", text, format, rest); }
int vscanf(const char *format, va_list rest) { return vfscanf(stdin, format, rest); }
int scanf(const char *format, ...) { REST(format); return ASK(int, "fscanf", stdin, format, rest); }
int fscanf(FILE *file, const char *format, ...) { REST(format); return ASK(int, "fscanf", file, format, rest); }
int sscanf(const char *text, const char *format, ...) { REST(format); return ASK(int, "sscanf", text, format, rest); }

int puts(const char *text) { return ASK(int, "puts", text); }
int fputs(const char *text, FILE *file) { return ASK(int, "fputs", text, file); }
int fputc(int c, FILE *file) { return ASK(int, "fputc", c, file); }
int putc(int c, FILE *file) { return ASK(int, "fputc", c, file); }
int putchar(int c) { return ASK(int, "fputc", c, stdout); }
int fgetc(FILE *file) { return ASK(int, "fgetc", file); }
int getc(FILE *file) { return ASK(int, "fgetc", file); }
int getchar(void) { return ASK(int, "fgetc", stdin); }
int ungetc(int c, FILE *file) { return ASK(int, "ungetc", c, file); }
char *fgets(char *to, int room, FILE *file) { return ASK(char *, "fgets", to, room, file); }
size_t fread(void *to, size_t size, size_t count, FILE *file) { return ASK(size_t, "fread", to, size, count, file); }
size_t fwrite(const void *from, size_t size, size_t count, FILE *file) { return ASK(size_t, "fwrite", from, size, count, file); }
FILE *fopen(const char *path, const char *mode) { return ASK(FILE *, "fopen", path, mode); }
FILE *freopen(const char *path, const char *mode, FILE *file) { return ASK(FILE *, "freopen", path, mode, file); }
int fclose(FILE *file) { return ASK(int, "fclose", file); }
int fseek(FILE *file, long offset, int whence) { return ASK(int, "fseek", file, offset, whence); }
long ftell(FILE *file) { return ASK(long, "ftell", file); }
int fgetpos(FILE *file, fpos_t *position) { return (*position = ftell(file)) < 0 ? -1 : 0; }
int fsetpos(FILE *file, const fpos_t *position) { return fseek(file, *position, SEEK_SET); }
void clearerr(FILE *file) { TELL("clearerr", file); }
void rewind(FILE *file) { fseek(file, 0, SEEK_SET), clearerr(file); }
int feof(FILE *file) { return ASK(int, "feof", file); }
int ferror(FILE *file) { return ASK(int, "ferror", file); }
int fflush(FILE *file) { return 0; }
void setbuf(FILE *file, char *buffer) {}
int setvbuf(FILE *file, char *buffer, int mode, size_t size) { return 0; }

char *strerror(int code) { return ASK(char *, "strerror", code); }

void perror(const char *what) {
  int named = what && *what;
  fprintf(stderr, "%s%s%s\n", named ? what : "", named ? ": " : "", strerror(errno));
}

void *aligned_alloc(size_t alignment, size_t bytes) { return ASK(void *, "allocate", 1L, bytes, alignment); }
void *malloc(size_t bytes) { return ASK(void *, "allocate", 1L, bytes, 16L); }
void *calloc(size_t count, size_t size) { return ASK(void *, "allocate", count, size, 16L); }
void *realloc(void *block, size_t bytes) { return ASK(void *, "realloc", block, bytes); }
void free(void *block) { TELL("free", block); }

int posix_memalign(void **block, size_t alignment, size_t bytes) {
  if (alignment < sizeof(void *) || (alignment & (alignment - 1))) return EINVAL;
  void *found = ASK(void *, "allocate", 1L, bytes, alignment);
  if (found) *block = found;
  return found ? 0 : ENOMEM;
}

void exit(int status) {
  TELL("exit", status);
  __halt();
}

void abort(void) {
  TELL("abort");
  __halt();
}

/* What the stand-in for a function without a definition calls. */
void __missing(const char *error) {
  TELL("missing", error);
  __halt();
}

int __argument_count(void) { return ASK(int, "argc"); }
char **__argument_vector(void) { return ASK(char **, "argv"); }
char *getenv(const char *name) { return NULL; }

int rand(void) { return ASK(int, "rand"); }
void srand(unsigned seed) { TELL("srand", seed); }
long random(void) { return rand(); }
void srandom(unsigned seed) { srand(seed); }
double drand48(void) { return ASK(double, "drand48"); }
void srand48(long seed) { TELL("srand48", seed); }

long strtol(const char *text, char **end, int base) { return ASK(long, "strtol", text, end, base, 1); }
unsigned long strtoul(const char *text, char **end, int base) { return ASK(long, "strtol", text, end, base, 0); }
long long strtoll(const char *text, char **end, int base) { return strtol(text, end, base); }
unsigned long long strtoull(const char *text, char **end, int base) { return strtoul(text, end, base); }
double strtod(const char *text, char **end) { return ASK(double, "strtod", text, end, 0); }
float strtof(const char *text, char **end) { return ASK(double, "strtod", text, end, 1); }
int atoi(const char *text) { return strtol(text, NULL, 10); }
long atol(const char *text) { return strtol(text, NULL, 10); }
long long atoll(const char *text) { return strtol(text, NULL, 10); }
double atof(const char *text) { return strtod(text, NULL); }

clock_t clock(void) { return ASK(long, "nanoseconds") / 1000; }
double difftime(time_t end, time_t start) { return end - start; }

time_t time(time_t *copy) {
  time_t seconds = ASK(long, "nanoseconds") / 1000000000;
  if (copy) *copy = seconds;
  return seconds;
}

int clock_gettime(clockid_t which, struct timespec *now) {
  long nanoseconds = ASK(long, "nanoseconds");
  now->tv_sec = nanoseconds / 1000000000;
  now->tv_nsec = nanoseconds % 1000000000;
  return 0;
}

int gettimeofday(struct timeval *now, void *zone) {
  long microseconds = clock();
  now->tv_sec = microseconds / 1000000;
  now->tv_usec = microseconds % 1000000;
  return 0;
}
