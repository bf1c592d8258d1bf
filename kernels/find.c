/* Where a pattern first occurs in a text, or -1
 *
 * Needs:  Any bytes.
 * Source: The plain search, which tries each position in turn.
 * Family: Loops that depend on data
 */
#pragma fabric n=4096 m=6 text=random(4) pattern=random(4)
int find(int n, int m, const unsigned char text[n], const unsigned char pattern[m]) {
  for (int i = 0; i + m <= n; i++) {
    int k = 0;
    while (k < m && text[i + k] == pattern[k])
      k++;
    if (k == m)
      return i;
  }
  return -1;
}
