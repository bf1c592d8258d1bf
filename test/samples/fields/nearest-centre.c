/* Clustering: each point takes its nearest centre, giving up on a distance that is already too long. */
#include "../irregular/draw.h"
enum { POINTS = 256, CENTRES = 12, D = 8 };
static float point[POINTS][D], centre[CENTRES][D];
static int label[POINTS], members[CENTRES];
#pragma fabric kernel
int kernel(const float point[POINTS][D], const float centre[CENTRES][D], int *label, int *members) {
  int moved = 0;
  for (int p = 0; p < POINTS; p++) {
    float least = 1e30f;
    int best = 0;
    for (int c = 0; c < CENTRES; c++) {
      float distance = 0;
      for (int d = 0; d < D && distance < least; d++) distance += (point[p][d] - centre[c][d]) * (point[p][d] - centre[c][d]);
      if (distance < least) { least = distance; best = c; }
    }
    moved += label[p] != best;
    label[p] = best;
    members[best]++;
  }
  return moved;
}
int main(void) {
  for (int d = 0; d < D; d++) {
    for (int p = 0; p < POINTS; p++) point[p][d] = real();
    for (int c = 0; c < CENTRES; c++) centre[c][d] = real();
  }
  printf("%d\n", kernel(point, centre, label, members));
  digest(label, sizeof label);
  digest(members, sizeof members);
}
