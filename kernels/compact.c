/* Keeps the values above a threshold, and returns their number
 *
 * Needs:  Any values. What follows those that are kept stays as it was.
 * Source: Blelloch (1990), the pack operation.
 * Family: Loops that depend on data
 */
#ifndef REAL
#define REAL float
#endif

#pragma fabric n=2048 threshold=0 kept=zeros
int compact(int n, REAL threshold, const REAL x[n], REAL kept[n]) {
  int length = 0;
  for (int i = 0; i < n; i++)
    if (x[i] > threshold)
      kept[length++] = x[i];
  return length;
}
