// fabric n=6 width=3 values[n][width] columns[n][width]=random(n) x[n] y[n]
export function spmv(n: number, width: number, values: Float64Array, columns: Int32Array, x: Float64Array, y: Float64Array) {
  for (let i = 0; i < n; i++) {
    let sum = 0;
    for (let k = i * width; k < (i + 1) * width; k++) sum += values[k] * x[columns[k]];
    y[i] = sum;
  }
}
