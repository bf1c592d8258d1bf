// fabric n=9 x[n] y[n]
export function softmax(x: readonly number[], y: Float32Array): number {
  let [most, total] = [-Infinity, 0];
  const add = (term: number): number => (total += term);
  for (const value of x) most = Math.max(most, value);
  for (let i = 0; i < x.length; ++i) add((y[i] = Math.exp(x[i] - most)));
  for (let i = 0; i !== y.length; i += 1) y[i] /= total;
  return most + Math.log(total) / x.length;
}
