/* Follows a target through noisy sightings with the kalman kernel, and plots its track. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "../kernels/kalman.c"

#define STEPS 16
#define WIDTH 61

/* Uniform, with a variance of 1. */
static double noise(void) { return sqrt(3) * (2 * drand48() - 1); }

static void mark(char line[WIDTH + 1], double position, char symbol) {
  line[(int)fmin(fmax(round(2 * position), 0), WIDTH - 1)] = symbol;
}

int main(void) {
  /* The state is a position and a velocity. Only the position is seen, with a standard deviation of 2. */
  const REAL F[2][2] = {{1, 1}, {0, 1}}, H[1][2] = {{1, 0}}, Q[2][2] = {{0, 0}, {0, 1e-4}}, R[1][1] = {{4}};
  REAL x[2][1] = {{0}, {0}}, P[2][2] = {{100, 0}, {0, 10}}, truth[STEPS], z[STEPS][1], track[STEPS][2];
  srand48(1);
  for (int t = 0; t < STEPS; t++) {
    truth[t] = 4 + 1.5 * t;
    z[t][0] = truth[t] + 2 * noise();
  }

  kalman(2, 1, STEPS, F, H, Q, R, z, x, P, track);

  double seen = 0, estimated = 0;
  printf("step  velocity  position: . true  o seen  # estimated\n");
  for (int t = 0; t < STEPS; t++) {
    char line[WIDTH + 1];
    sprintf(line, "%*s", WIDTH, "");
    mark(line, truth[t], '.');
    mark(line, z[t][0], 'o');
    mark(line, track[t][0], '#');
    printf("%4d  %8.2f  |%s|\n", t, track[t][1], line);
    seen += pow(z[t][0] - truth[t], 2);
    estimated += pow(track[t][0] - truth[t], 2);
  }
  printf("RMS error: %.2f seen, %.2f estimated\n", sqrt(seen / STEPS), sqrt(estimated / STEPS));
  return 0;
}
