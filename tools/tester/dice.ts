import { Random } from "../../compiler/random.ts";

/** A way to write something, and how often it is taken. */
export type Choice<T> = readonly [weight: number | boolean, make: () => T];

export class Dice extends Random {
  chance(percent: number): boolean {
    return this.below(100) < percent;
  }

  /** Both ends included. */
  between(low: number, high: number): number {
    return low + this.below(high - low + 1);
  }

  several<T>(low: number, high: number, make: (index: number) => T): T[] {
    return Array.from({ length: this.between(low, high) }, (_, index) => make(index));
  }

  choose<T>(...choices: Choice<T>[]): T {
    let rest = this.fraction() * choices.reduce((sum, [weight]) => sum + Number(weight), 0);
    for (const [weight, make] of choices) {
      rest -= Number(weight);
      if (rest < 0) return make();
    }
    throw new Error("every choice has a weight of 0");
  }
}
