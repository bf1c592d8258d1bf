// fabric n=16 re[n] im[n]
export function fft(re: Float64Array, im: Float64Array, inverse = false): void {
  const n = re.length;
  const bits = 31 - Math.clz32(n);
  for (let i = 0; i < n; i++) {
    let j = 0;
    for (let bit = 0; bit < bits; bit++) j |= ((i >>> bit) & 1) << (bits - 1 - bit);
    if (j > i) [re[i], re[j], im[i], im[j]] = [re[j], re[i], im[j], im[i]];
  }
  for (let size = 2; size <= n; size *= 2) {
    const half = size / 2;
    for (let start = 0; start < n; start += size) {
      for (let k = 0; k < half; k++) {
        const angle = ((inverse ? 2 : -2) * Math.PI * k) / size;
        const [c, s] = [Math.cos(angle), Math.sin(angle)];
        const [a, b] = [start + k, start + k + half];
        const [x, y] = [c * re[b] - s * im[b], s * re[b] + c * im[b]];
        re[b] = re[a] - x;
        im[b] = im[a] - y;
        re[a] += x;
        im[a] += y;
      }
    }
  }
}
