/* Descriptors. The host serves them, and `FILE`s too, from one table. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

void *__host(int, ...);
#define ASK(type, ...) (*(type *)__host(0, __VA_ARGS__))

int open(const char *path, int flags, ...) { return ASK(int, "open", path, flags); }
int creat(const char *path, mode_t mode) { return open(path, O_WRONLY | O_CREAT | O_TRUNC); }
int close(int descriptor) { return ASK(int, "close", descriptor); }
ssize_t read(int descriptor, void *to, size_t count) { return ASK(long, "read", descriptor, to, count); }
ssize_t write(int descriptor, const void *from, size_t count) { return ASK(long, "write", descriptor, from, count); }
off_t lseek(int descriptor, off_t offset, int whence) { return ASK(long, "lseek", descriptor, offset, whence); }
int stat(const char *path, struct stat *about) { return ASK(int, "stat", path, about); }
int fstat(int descriptor, struct stat *about) { return ASK(int, "fstat", descriptor, about); }
int fileno(FILE *file) { return (int)file - 1; }
void _exit(int status) { exit(status); }

FILE *fdopen(int descriptor, const char *mode) {
  struct stat about;
  return fstat(descriptor, &about) ? NULL : (FILE *)(long)(descriptor + 1);
}
