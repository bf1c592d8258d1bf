#include <stdio.h>

int main(void) {
  int count, a, b, used;
  char word[16], line[32], letter;
  double sum = 0, x;
  float single;
  if (scanf("%d", &count) != 1) return 1;
  while (count-- > 0 && scanf("%lf ,", &x) == 1) sum += x;
  printf("%d ", scanf("%15s %c%*d %i %x %f", word, &letter, &a, &b, &single));
  printf("%g %s %c %d %d %.9g\n", sum, word, letter, a, b, single);
  ungetc(getchar(), stdin);
  while (fgets(line, 8, stdin)) printf("<%s>", line);
  printf("%d %d\n", feof(stdin), scanf("%d", &a));
  printf("%d ", sscanf("key=12;rest", "%[^=]=%3d%n,%s", word, &a, &used, line));
  printf("%s %d %d\n", word, a, used);

  FILE *file = fopen("scratch.bin", "w+b");
  fwrite((short[]){1, 2, 3}, sizeof(short), 3, file);
  fprintf(file, " %d", 77);
  fseek(file, 2, SEEK_SET);
  short pair[2];
  printf("%zu ", fread(pair, sizeof *pair, 2, file));
  printf("%d %ld ", pair[1], ftell(file));
  fclose(file);
  file = fopen("scratch.bin", "a");
  fputs("8", file);
  fclose(file);
  file = fopen("scratch.bin", "r");
  fseek(file, -4, SEEK_END);
  printf("%d ", fscanf(file, "%d", &a));
  printf("%d %d\n", a, fgetc(file));
  if (!fopen("missing.txt", "r")) perror("missing.txt");
}
