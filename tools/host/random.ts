/** glibc's generators, so that a program draws the numbers that it does there. */

/** rand: an additive generator with lags of 3 and 31, seeded by the minimal standard one. */
export class AdditiveRandom {
  private readonly state = new Int32Array(31);
  private count = 0;

  constructor(seed: number) {
    const { state } = this;
    state[0] = seed || 1;
    for (let at = 1; at < state.length; at++)
      state[at] = (((16_807 * state[at - 1]) % 2_147_483_647) + 2_147_483_647) % 2_147_483_647;
    for (let discarded = 0; discarded < 310; discarded++) this.next();
  }

  next(): number {
    const { state } = this;
    const at = (this.count + 3) % state.length;
    state[at] += state[this.count];
    this.count = (this.count + 1) % state.length;
    return state[at] >>> 1;
  }
}

/** drand48, as POSIX defines it. */
export class Random48 {
  private state: bigint;

  constructor(seed?: bigint) {
    this.state = seed === undefined ? 0n : (BigInt.asUintN(32, seed) << 16n) | 0x330en;
  }

  next(): number {
    this.state = BigInt.asUintN(48, this.state * 0x5deece66dn + 11n);
    return Number(this.state) / 2 ** 48;
  }
}
