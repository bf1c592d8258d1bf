// Gaussian elimination with partial pivoting.
// fabric n=4 A[n][n] b[n]
export function solve(n: number, A: Float64Array, b: Float64Array): boolean {
  function swap(array: Float64Array, i: number, j: number) {
    [array[i], array[j]] = [array[j], array[i]];
  }
  if (A.length !== n * n) throw new RangeError("A must be square");
  for (let k = 0; k < n; k++) {
    let pivot = k;
    for (let i = k + 1; i < n; i++) if (Math.abs(A[i * n + k]) > Math.abs(A[pivot * n + k])) pivot = i;
    if (!A[pivot * n + k]) return false;
    for (let j = 0; j < n; j++) swap(A, k * n + j, pivot * n + j);
    swap(b, k, pivot);
    for (let i = k + 1; i < n; i++) {
      const factor = A[i * n + k] / A[k * n + k];
      for (let j = k; j < n; j++) A[i * n + j] -= factor * A[k * n + j];
      b[i] -= factor * b[k];
    }
  }
  for (let i = n - 1; i >= 0; i--) {
    for (let j = i + 1; j < n; j++) b[i] -= A[i * n + j] * b[j];
    b[i] /= A[i * n + i];
  }
  return true;
}
