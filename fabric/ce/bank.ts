/** The states of 32 slots, a bit for each. A larger CE has a cascade of banks. */
export class Bank {
  // A slot that has yet to launch in this iteration is in one of these four.
  /** It is worth a look. */
  candidate = 0;
  lacksOperand = 0;
  /** It has its operands, but one is still in Execute, or its CFU is busy. */
  early = 0;
  lacksAcknowledgement = 0;

  /** This iteration is inside its window. */
  active = 0;
  /** It is in its last mode. */
  switched = 0;
  /** Each slot counts the buffers that it waits for. These are the counters' four bits, so that all count at once. */
  private ones = 0;
  private twos = 0;
  private fours = 0;
  private eights = 0;
  readonly number: number;
  readonly next: Bank | undefined;

  constructor(number: number, banks: number) {
    this.number = number;
    this.next = number + 1 < banks ? new Bank(number + 1, banks) : undefined;
  }

  get unlaunched(): number {
    return this.candidate | this.lacksOperand | this.early | this.lacksAcknowledgement;
  }

  beginIteration(): void {
    this.candidate = this.active;
    this.ones = this.twos = this.fours = this.eights = 0;
  }

  /** Takes the lowest candidate that has its operands, and sets aside those below it. Returns its bit, or 0. */
  nextSupplied(): number {
    const { candidate } = this;
    const supplied = candidate & ~(this.ones | this.twos | this.fours | this.eights);
    const bit = supplied & -supplied;
    const passed = candidate & (bit - 1);
    this.lacksOperand |= passed;
    this.candidate = candidate ^ (passed | bit);
    return bit;
  }

  /** A word has come for these slots. Returns those that waited for one. */
  wake(slots: number): number {
    const woken = this.lacksOperand & slots;
    this.lacksOperand ^= woken;
    this.candidate |= woken;
    return woken;
  }

  countUp(slots: number): void {
    const carry = this.ones & slots;
    this.eights ^= this.fours & this.twos & carry;
    this.fours ^= this.twos & carry;
    this.twos ^= carry;
    this.ones ^= slots;
  }

  countDown(slots: number): void {
    const borrow = ~this.ones & slots;
    this.eights ^= ~this.fours & ~this.twos & borrow;
    this.fours ^= ~this.twos & borrow;
    this.twos ^= borrow;
    this.ones ^= slots;
  }
}
