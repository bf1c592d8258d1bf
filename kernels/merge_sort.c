/* Sorts by merging runs of doubling length
 *
 * Needs:  Any integers.
 * Source: Knuth (1973), straight two-way merge sort.
 * Family: Loops that depend on data
 */
#pragma fabric n=512 key=random(100000)
void merge_sort(int n, int key[n]) {
  int merged[n];
  for (int run = 1; run < n; run *= 2) {
    for (int low = 0; low < n; low += 2 * run) {
      int middle = low + run < n ? low + run : n, end = low + 2 * run < n ? low + 2 * run : n;
      for (int i = low, j = middle, k = low; k < end; k++)
        merged[k] = j == end || (i < middle && key[i] <= key[j]) ? key[i++] : key[j++];
    }
    for (int k = 0; k < n; k++)
      key[k] = merged[k];
  }
}
