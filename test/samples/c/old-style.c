static count;
char *malloc();
int printf();
double mean(x, n, scale) int n; float scale, x[]; {
  register i;
  double sum = 0;
  for (i = 0; i < n; i++) sum += x[i];
  return sum / n * scale;
}
narrow(c, big) char c; long big; { return c + (big >> 32); }
float exact(float);
float exact(x) float x; { return x / 3; }
main(argc, argv) char **argv; {
  float x[3] = {1, 2, 6};
  note(later(4));
  printf("%g %d %a %g %d %d\n", mean(x, 3, 0.1), narrow(300, 1L << 33), exact(1), sqrt(16), (int)strlen("four"), count);
  puts(strcpy(malloc(8), "done"));
  return 0;
}
later(n) { return 2 * n; }
void note(int n) { count += n; }
