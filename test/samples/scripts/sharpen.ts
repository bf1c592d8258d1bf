const SIDE = 5;
const WEIGHTS = [0, -1, 0, -1, 5.5, -1, 0, -1, 0];
const clamp = (x: number, low: number, high: number) => Math.min(Math.max(x, low), high);

// fabric image[SIDE][SIDE]=random(256) sharp[SIDE][SIDE] wrapped[SIDE*SIDE]
export function sharpen(image: Uint8Array, sharp: Uint8ClampedArray, wrapped: Int8Array): void {
  for (let pixel = 0; pixel < SIDE * SIDE; pixel++) {
    const [y, x] = [(pixel / SIDE) | 0, pixel % SIDE];
    let sum = 0;
    for (let dy = -1; dy <= 1; dy++)
      for (let dx = -1; dx <= 1; dx++)
        sum += WEIGHTS[3 * dy + dx + 4] * image[clamp(y + dy, 0, SIDE - 1) * SIDE + clamp(x + dx, 0, SIDE - 1)];
    sharp[pixel] = wrapped[pixel] = sum;
  }
}
