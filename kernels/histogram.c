/* Counts how often each byte occurs
 *
 * Needs:  Any bytes.
 * Source: The usual example of a scatter whose addresses repeat.
 * Family: Loops that depend on data
 */
#pragma fabric n=4096 pixel=random(256) count=zeros
void histogram(int n, const unsigned char pixel[n], int count[256]) {
  for (int i = 0; i < n; i++)
    count[pixel[i]]++;
}
