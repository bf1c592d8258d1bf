const TAPS = new Float64Array([0.1, 0.2, 0.4, 0.2, 0.1]);

// fabric n=24 x[n] y[n-4]
/**
 * @param {Float32Array} x
 * @param {Float32Array} y
 * @param {number} [gain]
 */
export default function fir(x, y, gain = Math.SQRT1_2) {
  for (let i = 0; i + TAPS.length <= x.length; i++) {
    let sum = 0;
    for (let k = TAPS.length; k-- > 0; ) sum += TAPS[k] * x[i + k];
    y[i] = gain * sum;
  }
}
