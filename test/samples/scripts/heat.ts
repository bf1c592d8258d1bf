function zeros(length: number): Float64Array {
  return new Float64Array(length);
}

// Two buffers change places after each step.
// fabric steps=3 rate=0.25 u[10]
export function heat(steps: number, rate: number, u: Float64Array): Float64Array {
  let from: Float64Array = u.slice();
  let to = zeros(u.length).fill(0.5, -1);
  while (steps--) {
    for (let i = 1; i < u.length - 1; i++) to[i] = from[i] + rate * (from[i - 1] - 2 * from[i] + from[i + 1]);
    [from, to] = [to, from];
  }
  for (let i = 0; i < u.length; i++) u[i] = from[i];
  return u;
}
