// The QR decomposition with every operation rounded to a float.
const { fround: f, sqrt } = Math;

// fabric n=8 m=n A[m][n] R[n][n]
export function qrd(m: number, n: number, A: Readonly<Float32Array>, R: Float32Array): void {
  R.fill(0);
  for (let i = 0; i < m; i++) {
    const x = new Float32Array(n);
    for (let k = 0; k < n; k++) x[k] = A[i * n + k];

    for (let j = 0; j < n; j++) {
      let r = R[j * n + j];
      let c = 1;
      let s = 0;
      if (x[j] !== 0) {
        const h = f(sqrt(f(f(r * r) + f(x[j] * x[j]))));
        c = f(r / h);
        s = f(x[j] / h);
        r = h;
      }
      R[j * n + j] = r;

      for (let k = j + 1; k < n; k++) {
        const t = R[j * n + k];
        R[j * n + k] = f(c * t) + f(s * x[k]);
        x[k] = f(c * x[k]) - f(s * t);
      }
    }
  }
}
