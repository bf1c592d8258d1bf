import { TOPOLOGIES } from "../../fabric/arch/keys/network.ts";
import { CLASSES } from "../../fabric/arch/tiles.ts";
import { Dice } from "./dice.ts";

/** Random links, tiles and memory beyond the chip, as the values of --set. */

type Tile = [x: number, y: number];

/** A random tree, so that it is connected, and some more links. */
function randomLinks(dice: Dice, tiles: readonly Tile[]): object[] {
  const order = [...tiles];
  if (dice.chance(60)) dice.shuffle(order);
  const links = new Map<string, object>();
  const degrees = new Map<Tile, number>();
  const isFull = (tile: Tile): boolean => (degrees.get(tile) ?? 0) >= 10;
  const link = (from: Tile, to: Tile): void => {
    if (from === to || links.has(`${to} ${from}`) || links.has(`${from} ${to}`)) return;
    links.set(`${from} ${to}`, { from, to, ...(dice.chance(40) && { cycles: dice.between(1, 9) }) });
    for (const tile of [from, to]) degrees.set(tile, (degrees.get(tile) ?? 0) + 1);
  };
  for (let at = 1; at < order.length; at++)
    link(order[at], dice.pick(order.slice(0, at).filter((tile) => !isFull(tile))));
  for (let left = dice.below(2 * order.length); left > 0; left--) {
    const [from, to] = [dice.pick(order), dice.pick(order)];
    if (!isFull(from) && !isFull(to)) link(from, to);
  }
  return [...links.values()];
}

/** Each class ends up on some tile, though perhaps no tile has them all. */
function randomTiles(dice: Dice, tiles: readonly Tile[]): object[] {
  const some = (): Tile[] => dice.several(1, Math.ceil(tiles.length / 2), () => dice.pick(tiles));
  const names = (): string[] => dice.several(1, 3, () => dice.pick(["float", "float", "givens", ...CLASSES]));
  const removals = dice.several(0, 3, () => ({ at: dice.chance(50) ? "all" : some(), without: names() }));
  const removed = new Set(removals.flatMap(({ without }) => without));
  // Any unit that works on doubles or halves needs that class in its own tile.
  const returns = [...removed].map((name) => ({
    at: some(),
    with: name === "double" || name === "half" ? ["float"] : [name, "double", "half"],
  }));
  const sizes = dice.several(0, 2, () => ({
    at: some(),
    ...(dice.chance(70) && { slots: dice.pick([1, 2, 4, 8, 32]) }),
    ...(dice.chance(50) && { scratchpadWords: dice.pick([0, 4, 32, 1024]) }),
  }));
  return [...removals, ...returns, ...sizes];
}

export function randomFabric(seed: number): Record<string, string | number> {
  const dice = new Dice(seed, "fabric");
  const most = dice.chance(10) ? 8 : 4;
  const [rows, cols] = [dice.between(1, most), dice.between(2, most)];
  const tiles = Array.from({ length: rows * cols }, (_, tile): Tile => [tile % cols, Math.floor(tile / cols)]);
  const access = dice.pick(["auto", "auto", "west", "south", 1, 2, dice.several(1, 3, () => dice.pick(tiles))]);
  const lineBytes = dice.pick([8, 32, 128]);
  const ways = dice.pick([1, 2, 8]);
  const dram = {
    "memory.bytes": lineBytes * ways * dice.pick([1, 3, 16]),
    "memory.lineBytes": lineBytes,
    "memory.ways": ways,
    "dram.latency": dice.pick([0, 7, 60]),
    "dram.bytesPerCycle": dice.pick([2.5, 8, 64]),
    "dram.requests": dice.pick([1, 4, 64]),
    "dram.prefetch": dice.pick([0, 8]),
  };
  return {
    rows,
    cols,
    topology: dice.chance(75) ? JSON.stringify(randomLinks(dice, tiles)) : dice.pick(TOPOLOGIES),
    "noc.access": typeof access === "object" ? JSON.stringify(access) : access,
    "noc.linkBits": dice.pick([32, 32, 32, 8, 16, 64, 128]),
    tiles: JSON.stringify(randomTiles(dice, tiles)),
    ...(dice.chance(30) && dram),
  };
}
