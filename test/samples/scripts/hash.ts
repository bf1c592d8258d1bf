// FNV-1a, a shift generator, and a congruential one whose products pass 2^53 and are rounded.
// fabric bytes[12] out[4]
export function hash(bytes: Uint8Array, out: Uint32Array): number {
  let [fnv, shifted, lcg, sum] = [0x811c9dc5, 1, 12345, 0];
  for (const byte of bytes) {
    fnv = Math.imul(fnv ^ byte, 0x01000193) >>> 0;
    shifted ^= shifted << 13;
    shifted ^= shifted >>> 17;
    shifted ^= shifted << 5;
    lcg = (lcg * 1103515245 + 12345) & 0x7fffffff;
    sum = sum * 131 + fnv;
  }
  out[0] = fnv;
  out[1] = shifted;
  out[2] = lcg;
  out[3] = sum;
  return out[1] + out[3];
}
