/* The "C" locale. A class's value is the bit that glibc has for it, since programs print these. */
#define WITHIN(c, low, high) ((unsigned)((c) - (low)) <= (high) - (low))
#define LETTER(c) WITHIN((c) | 32, 'a', 'z')
#define DIGIT(c) WITHIN(c, '0', '9')

int isupper(int c) { return WITHIN(c, 'A', 'Z') << 8; }
int islower(int c) { return WITHIN(c, 'a', 'z') << 9; }
int isalpha(int c) { return LETTER(c) << 10; }
int isdigit(int c) { return DIGIT(c); }
int isxdigit(int c) { return (DIGIT(c) | WITHIN(c | 32, 'a', 'f')) << 12; }
int isspace(int c) { return ((c == ' ') | WITHIN(c, '\t', '\r')) << 13; }
int isprint(int c) { return WITHIN(c, ' ', '~') << 14; }
int isgraph(int c) { return WITHIN(c, '!', '~') << 15; }
int isblank(int c) { return (c == ' ') | (c == '\t'); }
int iscntrl(int c) { return (WITHIN(c, 0, 31) | (c == 127)) << 1; }
int ispunct(int c) { return (WITHIN(c, '!', '~') & !LETTER(c) & !DIGIT(c)) << 2; }
int isalnum(int c) { return (LETTER(c) | DIGIT(c)) << 3; }
int tolower(int c) { return WITHIN(c, 'A', 'Z') ? c + 32 : c; }
int toupper(int c) { return WITHIN(c, 'a', 'z') ? c - 32 : c; }
