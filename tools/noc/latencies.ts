/** Latencies below this are counted exactly, and longer ones in steps of `COARSE` cycles. */
const EXACT = 1 << 16;
const COARSE = 64;

/** A histogram, so that a long run takes no more memory than a short one. */
export class Latencies {
  count = 0;
  private sum = 0;
  private readonly exact = new Float64Array(EXACT);
  private readonly coarse: number[] = [];

  add(cycles: number): void {
    this.count++;
    this.sum += cycles;
    if (cycles < EXACT) this.exact[cycles]++;
    else {
      const step = Math.ceil(cycles / COARSE);
      while (this.coarse.length <= step) this.coarse.push(0);
      this.coarse[step]++;
    }
  }

  get mean(): number {
    return this.sum / this.count;
  }

  /** The least latency that this share of the packets does not exceed. */
  percentile(share: number): number {
    let left = Math.ceil(share * this.count);
    const reaches = (count: number): boolean => {
      left -= count;
      return left <= 0;
    };
    const cycles = this.exact.findIndex(reaches);
    return cycles >= 0 ? cycles : COARSE * this.coarse.findIndex(reaches);
  }
}
