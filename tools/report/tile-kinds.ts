import type { Image } from "../../compiler/image/schema.ts";
import { CLASSES, type Tile, tilesOf } from "../../fabric/arch/tiles.ts";

/** How tiles differ, for the pictures. */
export interface TileKinds {
  /** By tile. All are empty if the architecture has no `tiles`. */
  letters: string[];
  meanings: Record<string, string>;
}

function describe({ has, slots, scratchpadWords }: Tile, { architecture: arch, program }: Image): string {
  const all = [...CLASSES, ...Object.keys(arch.units)];
  const [bare] = tilesOf({ ...arch, tiles: [{ at: "all", without: ["float"] }] }, program.cfus);
  const floating = all.filter((name) => !bare.has.has(name));
  const lacking = all.filter((name) => !has.has(name));
  const names = floating.every((name) => !has.has(name))
    ? ["float", ...lacking.filter((name) => bare.has.has(name))]
    : lacking;
  const units = names.length > 0 ? `without ${names.join(", ")}` : "all units";
  return `${units}; ${slots} slots, ${scratchpadWords} words of scratchpad`;
}

export function tileKindsOf(image: Image): TileKinds {
  const tiles = tilesOf(image.architecture, image.program.cfus);
  const kinds = image.architecture.tiles.length > 0 ? [...new Set(tiles)] : [];
  const letterOf = (kind: number): string =>
    (kind < 26 ? "" : letterOf(Math.floor(kind / 26) - 1)) + String.fromCharCode(97 + (kind % 26));
  return {
    letters: tiles.map((tile) => (kinds.length > 0 ? letterOf(kinds.indexOf(tile)) : "")),
    meanings: Object.fromEntries(kinds.map((tile, kind) => [letterOf(kind), describe(tile, image)])),
  };
}
