/* As in glibc, options may follow operands, which are moved behind them; a leading '+' or '-' changes that. */
#include <getopt.h>
#include <stdio.h>
#include <string.h>

char *optarg;
int optind = 1, opterr = 1, optopt = '?';

/* The rest of a cluster such as -abc, and the operands that have been passed over. */
static const char *cluster;
static int first = 1, last = 1;

/* Moves the operands from `first` to `last` behind the options that have come since. */
static void gather(char **argv) {
  for (; last < optind; first++, last++) {
    char *option = argv[last];
    for (int at = last; at > first; at--) argv[at] = argv[at - 1];
    argv[first] = option;
  }
}

static int isOperand(const char *word) { return word[0] != '-' || !word[1]; }

static int longOption(int argc, char **argv, int quiet, int colon, const struct option *options, int *index) {
  char *name = argv[optind++] + 2;
  int length = strcspn(name, "="), found = -1, ambiguous = 0;
  for (int at = 0; options[at].name; at++) {
    const struct option *each = options + at;
    if (strncmp(each->name, name, length)) continue;
    if (!each->name[length]) {
      found = at, ambiguous = 0;
      break;
    }
    if (found < 0) found = at;
    else ambiguous |= each->has_arg != options[found].has_arg || each->flag != options[found].flag || each->val != options[found].val;
  }
  if (found < 0 || ambiguous) {
    if (!quiet) fprintf(stderr, ambiguous ? "%s: option '--%s' is ambiguous\n" : "%s: unrecognized option '--%s'\n", argv[0], name);
    optopt = 0;
    return '?';
  }
  const struct option *option = options + found;
  int unwanted = name[length] && option->has_arg == no_argument;
  if (unwanted || (!name[length] && option->has_arg == required_argument && optind >= argc)) {
    if (!quiet) fprintf(stderr, "%s: option '--%s' %s an argument\n", argv[0], option->name, unwanted ? "doesn't allow" : "requires");
    optopt = option->val;
    return colon && !unwanted ? ':' : '?';
  }
  if (name[length]) optarg = name + length + 1;
  else if (option->has_arg == required_argument) optarg = argv[optind++];
  if (index) *index = found;
  if (!option->flag) return option->val;
  *option->flag = option->val;
  return 0;
}

int getopt_long(int argc, char *const *given, const char *letters, const struct option *options, int *index) {
  char **argv = (char **)given;
  int order = *letters == '+' || *letters == '-' ? *letters++ : 0, colon = *letters == ':', quiet = colon || !opterr;
  optarg = NULL;
  if (optind == 0) optind = first = last = 1, cluster = NULL;
  if (!cluster || !*cluster) {
    if (last > optind) last = optind;
    if (first > optind) first = optind;
    gather(argv);
    while (!order && optind < argc && isOperand(argv[optind])) last = ++optind;
    int ends = optind < argc && !strcmp(argv[optind], "--");
    if (ends) optind++, gather(argv), last = argc;
    if (ends || optind >= argc) {
      optind = first;
      return -1;
    }
    if (isOperand(argv[optind])) {
      if (order == '+') return -1;
      optarg = argv[optind++];
      return 1;
    }
    if (options && argv[optind][1] == '-') return longOption(argc, argv, quiet, colon, options, index);
    cluster = argv[optind] + 1;
  }
  int letter = *cluster++;
  const char *entry = letter == ':' || letter == ';' ? NULL : strchr(letters, letter);
  if (!*cluster) optind++;
  if (entry && entry[1] != ':') return letter;
  if (entry && *cluster) optarg = (char *)cluster, optind++, cluster = NULL;
  else if (entry && entry[2] != ':' && optind < argc) optarg = argv[optind++];
  else if (!entry || entry[2] != ':') {
    if (!quiet) fprintf(stderr, "%s: %s -- '%c'\n", argv[0], entry ? "option requires an argument" : "invalid option", letter);
    optopt = letter;
    return entry && colon ? ':' : '?';
  }
  return letter;
}

int getopt(int argc, char *const *argv, const char *letters) { return getopt_long(argc, argv, letters, NULL, NULL); }
