/* The loop has two entries. */
int tangle(int a[8]) {
  int i = 0, sum = 0;
  if (a[0] & 1) goto odd;
even:
  sum += a[i];
  a[i] = sum;
  if (++i == 8) goto done;
odd:
  sum -= a[7 - i];
  a[i] ^= sum;
  if (++i < 8) goto even;
done:
  do sum /= 2; while (sum > 3);
  return sum;
}
