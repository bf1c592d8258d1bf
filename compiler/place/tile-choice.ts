import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { hasAll, type Tile } from "../../fabric/arch/tiles.ts";
import { InputError, type Place, plural } from "../diagnostic.ts";
import type { IrFunction } from "../ir/ir.ts";
import { compactTiles, type Site, unrunnable } from "./hyperop.ts";
import { isUniform } from "./seats.ts";

/** Which tiles a kernel is given, where they differ. */

interface Use {
  op: string;
  needs: readonly string[];
  place: Place;
  count: number;
}

/** The first instruction of each set of needs. */
function usesOf(fn: IrFunction, isa: InstructionSet): Use[] {
  const uses = new Map<string, Use>();
  for (const instruction of fn.blocks.flatMap(({ instructions }) => instructions)) {
    const { kind, place } = instruction;
    if (kind !== "operation" && kind !== "load" && kind !== "store") continue;
    const op = kind === "operation" ? instruction.operation.name : `${kind}.${instruction.element}`;
    const { needs } = isa.of(op);
    const use = uses.get(String(needs)) ?? { op, needs, place, count: 0 };
    uses.set(String(needs), { ...use, count: use.count + 1 });
  }
  return [...uses.values()];
}

/** The `ces` tiles that the run may use. Refuses a kernel with an operation that no tile has, even inside a CFU. */
export function tilesForKernel(fn: IrFunction, arch: Architecture, isa: InstructionSet, ces: number): number[] {
  const all = [...isa.tiles.keys()];
  const [compact] = compactTiles(arch, all, [ces]);
  if (isUniform(isa)) return compact;
  const uses = usesOf(fn, isa);
  const runs = (tile: number, { needs }: Use): boolean => hasAll(isa.tiles[tile], needs);
  const isInCfu = ({ op }: Use): boolean => isa.cfus.some(({ steps }) => steps.some((step) => step.op === op));
  const possible = uses.filter((use) => all.some((tile) => runs(tile, use)));
  const impossible = uses.find((use) => !possible.includes(use) && !isInCfu(use));
  if (impossible) throw unrunnable(impossible.op, impossible.place, { isa, tiles: all });
  if (ces >= all.length) return compact;

  const [ordered] = compactTiles(arch, all, [all.length]);
  const cover: number[] = [];
  for (let open = possible; open.length > 0; ) {
    const gain = (tile: number): number => open.filter((use) => runs(tile, use)).length;
    const best = ordered.reduce((a, b) => (gain(b) > gain(a) ? b : a));
    if (cover.push(best) > ces)
      throw new InputError(
        `${plural(ces, "tile")} cannot run both '${open[0].op}' and the kernel's other operations; raise --ces`,
        open[0].place,
      );
    open = open.filter((use) => !runs(best, use));
  }
  const worth = (tile: number): number => possible.filter((use) => runs(tile, use)).length;
  const others = ordered.filter((tile) => !cover.includes(tile)).sort((a, b) => worth(b) - worth(a));
  const wanted = ces - cover.length;
  const least = wanted > 0 ? worth(others[wanted - 1]) : Infinity;
  const chosen = [...cover, ...others.filter((tile) => worth(tile) > least)];
  const [rest] = compactTiles(
    arch,
    others.filter((tile) => worth(tile) === least),
    [ces - chosen.length],
  );
  return ordered.filter((tile) => chosen.includes(tile) || rest.includes(tile));
}

/** Beyond these, more slots or words seldom let a loop run faster. */
const AMPLE = { slots: 64, words: 256 };

/**
 * A chain's parts are cut to one size. So resident loops see only the tiles that have at least some number of slots and
 * of scratchpad words: the numbers that leave the most room for the class of operation that has least.
 */
export function residentSite<Whole extends Site>(fn: IrFunction, site: Whole): Whole {
  const { arch, isa, tiles } = site;
  if (arch.tiles.length === 0) return site;
  const uses = usesOf(fn, isa).filter(({ needs }) => tiles.some((tile) => hasAll(isa.tiles[tile], needs)));
  const kinds = [...new Set(tiles.map((tile) => isa.tiles[tile]))];
  const mostWords = Math.min(AMPLE.words, Math.max(1, ...kinds.map((kind) => kind.scratchpadWords)));
  let best = { site, room: -1 };
  for (const slots of new Set(kinds.map((kind) => kind.slots))) {
    for (const words of new Set(kinds.map((kind) => kind.scratchpadWords))) {
      const isEnough = (tile: Tile): boolean => tile.slots >= slots && tile.scratchpadWords >= words;
      const own = tiles.filter((tile) => isEnough(isa.tiles[tile]));
      const shares = uses.map(
        ({ needs, count }) => own.filter((tile) => hasAll(isa.tiles[tile], needs)).length / count,
      );
      const all =
        own.length /
        Math.max(
          1,
          uses.reduce((sum, { count }) => sum + count, 0),
        );
      const room =
        Math.min(all, ...shares) * Math.min(AMPLE.slots, slots) * (1 + 3 * Math.min(1, Math.sqrt(words / mostWords)));
      if (own.length === 0 || room <= best.room) continue;
      const ce = { ...arch.ce, slots, scratchpadWords: Math.max(1, words) };
      const extensions = { ...arch.extensions, scratchpad: words > 0 };
      best = { site: { ...site, tiles: own, arch: { ...arch, ce, extensions } }, room };
    }
  }
  return best.site;
}
