#include <getopt.h>
#include <stdio.h>
static int flag;
static const struct option LONG[] = {{"size", required_argument, 0, 'n'}, {"seed", optional_argument, 0, 's'}, {"fast", no_argument, &flag, 3}, {0}};
static void parse(const char *letters, char **argv) {
  int argc = 0;
  while (argv[argc]) argc++;
  optind = 0;
  for (int c; (c = getopt_long(argc, argv, letters, LONG, NULL)) != -1;) printf("%d %s %d, ", c, optarg ? optarg : "-", c == '?' || c == ':' ? optopt : optind);
  while (optind < argc) printf("[%s] ", argv[optind++]);
  printf("%d\n", flag);
}
int main(void) {
  static const char *styles[] = {"abn:s::", ":abn:s::", "+abn:", "-abn:"};
  opterr = 0;
  for (int i = 0; i < 4; i++) {
    parse(styles[i], (char *[]){"p", "-ab", "one", "-n", "5", "-", "-bn7", "-x", "-s", "two", "-s9", "--", "-a", 0});
    parse(styles[i], (char *[]){"p", "--si=4", "in", "--size", "8", "--s", "--fast", "--fast=1", "--seed", "--none", "-n", 0});
  }
}
