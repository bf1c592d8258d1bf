/* Distances from node 0 of a sparse graph; returns its rounds
 *
 * In each round every node takes the best way in from the distances of the round before, until none gains. A node that
 * cannot be reached keeps the distance 1,000,000,000.
 *
 * Needs:  The edges into node v are those from start[v] to before start[v + 1]. Each is from a node below n, and no weight is negative.
 * Source: Bellman (1958).
 * Family: Loops that depend on data
 */
enum { FAR = 1000000000 };

#pragma fabric n=128 edges=6*n start=ascending(edges) from=random(n) weight=random(100)
int shortest_paths(int n, int edges, const int start[n + 1], const int from[edges], const int weight[edges], int distance[n]) {
  int before[n], rounds = 0;
  for (int v = 0; v < n; v++)
    distance[v] = v == 0 ? 0 : FAR;

  for (int gains = 1; gains > 0; rounds++) {
    for (int v = 0; v < n; v++)
      before[v] = distance[v];
    gains = 0;
    for (int v = 0; v < n; v++) {
      int best = before[v];
      for (int e = start[v]; e < start[v + 1]; e++)
        if (before[from[e]] + weight[e] < best)
          best = before[from[e]] + weight[e];
      gains += best < before[v];
      distance[v] = best;
    }
  }
  return rounds;
}
