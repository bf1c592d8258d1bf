#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
static void show(long answer) {
  printf("%ld %s\n", answer, answer < 0 ? strerror(errno) : "");
  fflush(stdout);
}
int main(void) {
  char text[16] = "";
  struct stat about;
  int fd = open("made.bin", O_RDWR | O_CREAT | O_EXCL, 0644);
  show(fd), show(write(fd, "abcdef", 6)), show(lseek(fd, 2, SEEK_END)), show(write(fd, "z", 1)), show(lseek(fd, -20, SEEK_CUR));
  show(lseek(fd, 4, SEEK_SET)), show(read(fd, text, 16)), show(text[2] + text[4]), show(read(fd, text, 16));
  show(fstat(fd, &about)), show(about.st_size), show(close(fd)), show(close(fd)), show(read(fd, text, 1));
  show(stat("made.bin", &about)), show(S_ISREG(about.st_mode) * about.st_size), show(stat(".", &about)), show(S_ISDIR(about.st_mode));
  show(open("made.bin", O_WRONLY | O_CREAT | O_EXCL, 0644)), show(open("absent", O_WRONLY)), show(stat("absent", &about));
  show(open(".", O_WRONLY)), show(open("keep.txt/x", O_RDONLY)), show(open("keep.txt/x", O_WRONLY | O_CREAT, 0644));
  fd = open("keep.txt", O_WRONLY | O_APPEND);
  show(fd), show(read(fd, text, 1)), show(write(fd, "more\n", 5)), show(lseek(fd, 0, SEEK_CUR));
  fd = open("/dev/null", O_RDWR);
  show(write(fd, "lost", 4)), show(read(fd, text, 4)), show(write(STDOUT_FILENO, "out\n", 4)), show(read(STDIN_FILENO, text, 3));
  FILE *file = fdopen(open("keep.txt", O_RDONLY), "r");
  show(fileno(file)), show(ungetc('#', file)), show(strlen(fgets(text, 16, file))), show(text[0]), show(ftell(file));
  show(fputs("no", file)), show(ferror(file)), clearerr(file), show(ferror(file));
  show(!freopen("keep.txt", "r", stdin)), show(getchar()), show(!fopen("keep.txt", "q") * -1), show(!fopen("made.bin", "ax") * -1);
}
