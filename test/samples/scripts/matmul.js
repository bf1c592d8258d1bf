// Without types, the indexed parameters are Float64Arrays.
const at = (matrix, columns, row, column) => matrix[row * columns + column];

// fabric n=5 m=n+1 l=3 A[m][n] B[n][l] C[m][l]
export function matmul(m, n, l, A, B, C) {
  for (var i = 0; i < m; i++) {
    for (var j = 0; j < l; j++) {
      var sum = 0;
      for (var k = 0; k < n; k++) sum += at(A, n, i, k) * at(B, l, k, j);
      C[i * l + j] = sum;
    }
  }
}
