/* Transitive closure of a directed graph, in three passes
 *
 * reach[i][j] is 1 if a path, which may be empty, leads from i to j. One copy of the matrix moves along the rows of a
 * mesh and one down its columns. An element that passes its own cell takes what that cell has found so far.
 *
 * Needs:  edges[i][j] is not zero where an edge leads from i to j.
 * Source: Cheng and Fu, Algorithm Partition for a Fixed-Size VLSI Architecture Using Space-Time Domain Expansion.
 * Family: Integers and graphs
 */

#pragma fabric n=8 edges=sparse(2)
void closure(int n, const int edges[n][n], int reach[n][n]) {
  int across[n][n], down[n][n];
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++)
      reach[i][j] = across[i][j] = down[i][j] = i == j || edges[i][j];

  for (int pass = 0; pass < 3; pass++)
    for (int i = 0; i < n; i++)
      for (int j = 0; j < n; j++)
        for (int t = 0; t < n; t++) {
          reach[i][j] |= across[i][t] & down[t][j];
          if (t == j)
            across[i][j] = reach[i][j];
          if (t == i)
            down[i][j] = reach[i][j];
        }
}
