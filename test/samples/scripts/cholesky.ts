type Matrix = Float64Array;

// The factor is packed, row after row.
// fabric n=5 A[n][n]=spd L[n*(n+1)/2]
export const cholesky = (n: number, A: Readonly<Matrix>, L: Matrix): void => {
  let next = 0;
  for (let i = 0; i < n; i++) {
    const row = (i * (i + 1)) >> 1;
    for (let j = 0; j <= i; j++) {
      const column = Math.floor((j * (j + 1)) / 2);
      let sum = A[i * n + j]!;
      for (let k = 0; k < j; k++) sum -= L[row + k]! * L[column + k]!;
      L[next++] = i === j ? Math.sqrt(sum) : sum / L[column + j]!;
    }
  }
};
