/* Nulls a jammer with the mvdr kernel, and plots the beam before and after. Its argument is the jammer's angle. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "../kernels/mvdr.c"

#define PI 3.14159265358979323846
#define ANTENNAS 4
#define SNAPSHOTS 48
#define JAMMER 100 /* its amplitude over the noise's: 40 dB */
#define FLOOR -60  /* of the plot, in dB */

/* Complex and Gaussian, with a mean power of 1. */
static Complex gaussian(void) {
  double size = sqrt(-log(1 - drand48())), phase = 2 * PI * drand48();
  return (Complex){size * cos(phase), size * sin(phase)};
}

/* How a wave from this angle reaches an antenna. They stand in a line, half a wavelength apart. */
static Complex arrival(int antenna, double degrees) {
  double phase = PI * antenna * sin(degrees * PI / 180);
  return (Complex){cos(phase), sin(phase)};
}

static void put(REAL row[2 * ANTENNAS], int antenna, Complex x) {
  row[2 * antenna] = x.re;
  row[2 * antenna + 1] = x.im;
}

static double decibels(const REAL w[2 * ANTENNAS], double degrees) {
  Complex sum = {0, 0};
  for (int j = 0; j < ANTENNAS; j++)
    sum = plus(sum, times(arrival(j, degrees), (Complex){w[2 * j], w[2 * j + 1]}));
  /* Adding zero turns -0 into 0. */
  return round(10 * log10(fmax(energy(sum), 1e-10))) + 0.0;
}

int main(int argc, char **argv) {
  char *end = "";
  double jammer = argc > 1 ? strtod(argv[1], &end) : 50;
  if (argc > 2 || *end || !(fabs(jammer) <= 90)) {
    fprintf(stderr, "give the jammer's angle, from -90 to 90 degrees\n");
    return 2;
  }

  REAL samples[SNAPSHOTS][2 * ANTENNAS], look[1][2 * ANTENNAS], fixed[2 * ANTENNAS];
  srand48(1);
  for (int t = 0; t < SNAPSHOTS; t++) {
    Complex jamming = scaled(JAMMER, gaussian());
    for (int j = 0; j < ANTENNAS; j++)
      put(samples[t], j, plus(times(jamming, arrival(j, jammer)), gaussian()));
  }
  for (int j = 0; j < ANTENNAS; j++) {
    put(look[0], j, arrival(j, 0));
    put(fixed, j, scaled(1.0 / ANTENNAS, conjugate(arrival(j, 0))));
  }

  REAL w[1][2 * ANTENNAS], e[SNAPSHOTS][2];
  mvdr(SNAPSHOTS, ANTENNAS, 1, 1, samples, look, w, e);

  printf("angle  fixed  adapted, in dB\n");
  for (int angle = -80; angle <= 80; angle += 10) {
    printf("%5d  %5.0f  %7.0f  |", angle, decibels(fixed, angle), decibels(w[0], angle));
    for (int level = FLOOR; level < decibels(w[0], angle); level += 2)
      putchar('#');
    putchar('\n');
  }
  printf("The jammer at %g degrees: %.0f dB fixed, %.0f dB adapted\n", jammer, decibels(fixed, jammer),
         decibels(w[0], jammer));
  return 0;
}
