import { Refusal } from "../loops/refusal.ts";

/** A way to run something. Its `guess` is quick to find; making it takes work, and gives a better estimate or a reason. */
export interface Option<T> {
  guess: number;
  make(): Estimated<T> | Refusal;
}

export interface Estimated<T> {
  cycles: number;
  items: T[];
}

/** A guess is hopeful, so an option is made only if that is well below the best that has been. */
export const DOUBT = 0.8;

/** It is made at most once. */
export function option<T>(guess: number, make: () => Estimated<T> | Refusal): Option<T> {
  let made: Estimated<T> | Refusal | undefined;
  return { guess, make: () => (made ??= make()) };
}

export function refused<T>(refusal: Refusal): Option<T> {
  return { guess: Infinity, make: () => refusal };
}

export function ready<T>(cycles: number, items: T[] = []): Option<T> {
  return { guess: cycles, make: () => ({ cycles, items }) };
}

/** One after another. */
export function inTurn<T>(options: readonly Option<T>[]): Option<T> {
  return option(
    options.reduce((sum, { guess }) => sum + guess, 0),
    () => {
      const all: Estimated<T> = { cycles: 0, items: [] };
      // Those that are likely to be refused are tried first, but the items keep their order.
      const refusal = options.find((each) => each.guess === Infinity && each.make() instanceof Refusal);
      for (const each of refusal ? [refusal] : options) {
        const made = each.make();
        if (made instanceof Refusal) return made;
        all.cycles += made.cycles;
        all.items.push(...made.items);
      }
      return all;
    },
  );
}

/** Whether a rival with this guess is worth making, beside the best that has been made. */
export type IsWorth = (guess: number, best: number) => boolean;

/** Without any, the reason is the likeliest one's. */
export function cheapest<T>(options: readonly Option<T>[], isWorth: IsWorth): Option<T> {
  const ranked = options.toSorted((a, b) => (a.guess === b.guess ? 0 : a.guess - b.guess));
  return option(ranked[0].guess, () => {
    let best: Estimated<T> | undefined;
    let refusal: Refusal | undefined;
    for (const each of ranked) {
      if (best && (each.guess >= DOUBT * best.cycles || !isWorth(each.guess, best.cycles))) break;
      const made = each.make();
      if (made instanceof Refusal) refusal ??= made;
      else if (!best || made.cycles < best.cycles) best = made;
    }
    return best ?? refusal ?? new Refusal("it has no schedule");
  });
}
