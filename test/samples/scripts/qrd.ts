// QR decomposition by Givens rotations: the triangular factor R of an m x n matrix A.
// fabric n=8 m=n A[m][n] R[n][n]
export function qrd(m: number, n: number, A: Readonly<Float64Array>, R: Float64Array): void {
  R.fill(0);
  for (let i = 0; i < m; i++) {
    const x = new Float64Array(n);
    for (let k = 0; k < n; k++) x[k] = A[i * n + k];

    for (let j = 0; j < n; j++) {
      let r = R[j * n + j];
      let c = 1;
      let s = 0;
      if (x[j] !== 0) {
        const h = Math.sqrt(r * r + x[j] * x[j]);
        c = r / h;
        s = x[j] / h;
        r = h;
      }
      R[j * n + j] = r;

      for (let k = j + 1; k < n; k++) {
        const t = R[j * n + k];
        R[j * n + k] = c * t + s * x[k];
        x[k] = c * x[k] - s * t;
      }
    }
  }
}
