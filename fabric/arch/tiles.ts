import type { Cfu } from "../isa/cfu.ts";
import { type Operation, operation, type Unit } from "../isa/operations.ts";
import type { Coordinates } from "./keys/network.ts";
import type { TileException } from "./keys/tiles.ts";
import { edgeTiles, outsideProblem, rimTiles } from "./links.ts";
import type { Architecture } from "./schema.ts";
import { UNITS } from "./technology/prices.ts";

/** What each tile has. Every tile has the integer ALU, as any value may need a move. */

const BUILT_IN_UNITS = ["multiplyAdd", "givensGenerate", "givensRotate"];
const OPTIONAL_UNITS = UNITS.filter((unit) => unit !== "integer");
/** `double` and `half` are floating arithmetic on 64 and on 16 bits; `memory` is loads, stores and streams. */
export const CLASSES = [...OPTIONAL_UNITS, "double", "half", "memory", ...BUILT_IN_UNITS];
const GROUPS = ["float", "givens"];

export function isFloating(unit: Unit): boolean {
  return !unit.startsWith("integer");
}

function isDouble({ unit, operands, result }: Operation): boolean {
  return isFloating(unit) && [result, ...operands].includes("f64");
}

/** The classes that a tile must have to run an operation. */
export function needsOf(op: Operation): string[] {
  if (op.unit === "integer") return [];
  return [op.unit, ...(isDouble(op) ? ["double"] : []), ...(op.name.includes("f16") ? ["half"] : [])];
}

/** The FP-CFU chains the CE's own units, and a rotation in four passes runs on it. Any other unit has logic of its own. */
export function needsOfCfu({ unit, steps }: Cfu, { ce }: Architecture): string[] {
  const operations = steps.map(({ op }) => operation(op));
  if (!BUILT_IN_UNITS.includes(unit)) return [unit];
  const borrows = unit === "multiplyAdd" || (unit === "givensRotate" && !ce.rotationUnit);
  return [...new Set([unit, ...(borrows ? operations.flatMap(needsOf) : operations.some(isDouble) ? ["double"] : [])])];
}

export interface Tile {
  has: ReadonlySet<string>;
  slots: number;
  scratchpadWords: number;
}

type Fabric = Pick<Architecture, "rows" | "cols" | "tiles" | "units">;

function coordinatesIn(at: Exclude<TileException["at"], string>): Coordinates[] {
  return (typeof at[0] === "number" ? [at] : at) as Coordinates[];
}

function tilesAt(fabric: Fabric, at: TileException["at"]): number[] {
  if (at === "all") return [...Array(fabric.rows * fabric.cols).keys()];
  if (at === "edges") return rimTiles(fabric);
  return typeof at === "string" ? edgeTiles(fabric, at) : coordinatesIn(at).map(([x, y]) => y * fabric.cols + x);
}

/** What is wrong with `tiles`, if anything. */
export function tilesProblem(fabric: Fabric): string | undefined {
  const known = [...GROUPS, ...CLASSES, ...Object.keys(fabric.units)];
  const twice = Object.keys(fabric.units).find((unit) => GROUPS.includes(unit) || CLASSES.includes(unit));
  if (twice && fabric.tiles.length > 0)
    return `cannot tell the unit '${twice}' from the class of that name; rename the unit`;
  for (const { at, with: added = [], without = [] } of fabric.tiles) {
    const outside = typeof at !== "string" && outsideProblem(fabric, coordinatesIn(at));
    if (outside) return outside;
    const unknown = [...added, ...without].find((name) => !known.includes(name));
    if (unknown === "integer") return "names 'integer', which every tile has";
    if (unknown !== undefined) return `names '${unknown}', which is none of ${known.join(", ")}`;
  }
  return undefined;
}

/** By tile. Tiles that are alike share one object. `custom` holds the graphs of the architecture's own units. */
export function tilesOf(arch: Architecture, custom: readonly Cfu[]): Tile[] {
  const floating = custom.filter(({ steps }) => steps.some(({ op }) => isFloating(operation(op).unit)));
  const members = (name: string): string[] => {
    if (name === "givens") return ["givensGenerate", "givensRotate"];
    if (name !== "float") return [name];
    return [
      ...OPTIONAL_UNITS.filter(isFloating),
      "double",
      "half",
      ...BUILT_IN_UNITS,
      ...floating.map(({ unit }) => unit),
    ];
  };
  const { slots, scratchpadWords } = arch.ce;
  const wordsOf = (words: number): number => (arch.extensions.scratchpad ? words : 0);
  const usual = {
    has: new Set([...CLASSES, ...Object.keys(arch.units)]),
    slots,
    scratchpadWords: wordsOf(scratchpadWords),
  };
  const tiles = Array<Tile>(arch.rows * arch.cols).fill(usual);
  const kinds = new Map<string, Tile>();
  const shared = (tile: Tile): Tile => {
    const key = `${[...tile.has].sort()} ${tile.slots} ${tile.scratchpadWords}`;
    if (!kinds.has(key)) kinds.set(key, tile);
    return kinds.get(key) ?? tile;
  };
  shared(usual);
  for (const exception of arch.tiles) {
    const [removed, added] = [exception.without, exception.with].map((names = []) => names.flatMap(members));
    const changed = new Map<Tile, Tile>();
    for (const at of tilesAt(arch, exception.at)) {
      const before = tiles[at];
      tiles[at] =
        changed.get(before) ??
        shared({
          has: new Set([...[...before.has].filter((name) => !removed.includes(name)), ...added]),
          slots: exception.slots ?? before.slots,
          scratchpadWords: wordsOf(exception.scratchpadWords ?? before.scratchpadWords),
        });
      changed.set(before, tiles[at]);
    }
  }
  return tiles;
}

export function hasAll({ has }: Tile, needs: Iterable<string>): boolean {
  for (const need of needs) if (!has.has(need)) return false;
  return true;
}
