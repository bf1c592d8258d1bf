import { Affine, Variable } from "../affine/affine.ts";
import type { Sizes } from "../cost/volume.ts";
import type { Level, TileClass } from "../schedule/tiles.ts";
import type { Launches } from "./tile-search.ts";

/** Tiles of each loop that are looked at, whatever their number. */
const SAMPLES = 5;
/** Launches that stand for all of them. It shares no factor with the above, so that they differ in every loop. */
const SPREAD = 7;

/** About how often a class of tiles is launched at typical sizes, and a launch from the middle of them. */
export function launchesOf(
  levels: readonly Level[],
  { tiles, values }: TileClass,
  sizes: Sizes,
  handover: number,
): Launches {
  let samples = [{ waves: new Map<Variable, number>(), count: 1, fresh: 1 }];
  const valuesIn =
    (waves: ReadonlyMap<Variable, number>) =>
    (unknown: Variable): number =>
      waves.get(unknown) ?? values.get(unknown)?.constant ?? sizes.typical(unknown);
  for (const [depth, { wave, conditions }] of levels.entries()) {
    if (!wave || tiles[depth] === "first") continue;
    const from = Number(tiles[depth] === "rest");
    // Another chain comes between this one's launches wherever an inner loop has a peeled tile.
    const alternates = levels.slice(depth + 1).some(({ peeled }) => peeled);
    samples = samples.flatMap(({ waves, count, fresh }) => {
      const lasts = conditions.map((each) =>
        Math.floor(each.without(wave).evaluate(valuesIn(waves)) / -each.coefficient(wave)),
      );
      const length = Math.max(0, Math.min(2 ** 26, ...lasts) + 1 - from);
      const taken = Math.max(1, Math.min(samples.length > SAMPLES ? 2 : SAMPLES, length));
      return Array.from({ length: taken }, (_, at) => ({
        waves: new Map(waves).set(wave, from + Math.floor(((at + 0.5) * length) / taken)),
        count: (count * length) / taken,
        fresh: (fresh * (alternates ? length : Math.min(1, length))) / taken,
      }));
    });
  }
  const count = samples.reduce((sum, each) => sum + each.count, 0);
  const launchAt = (share: number): Launches["typical"] => {
    let passed = 0;
    const { waves } =
      samples.find((each) => {
        passed += each.count;
        return passed >= share * count;
      }) ?? samples[0];
    return (input) => (input instanceof Variable ? Affine.of(input).evaluate(valuesIn(waves)) | 0 : 0);
  };
  const spread = Math.min(SPREAD, Math.round(count), samples.length);
  // A class that typical sizes do not reach is still worth a good cut.
  return {
    count: Math.max(count, 0.01),
    fresh: Math.max(
      0.01,
      samples.reduce((sum, each) => sum + each.fresh, 0),
    ),
    typical: launchAt(0.5),
    spread: spread > 1 ? Array.from({ length: spread }, (_, at) => launchAt((at + 0.5) / spread)) : [],
    handover,
  };
}
