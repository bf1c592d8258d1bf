import type { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { shortfall } from "../../fabric/arch/limits.ts";
import { hasAll, type Tile } from "../../fabric/arch/tiles.ts";

/** Gives parts and instructions tiles that have what they need, where tiles differ. */

/** Every tile has all that any instruction needs, and the same room. */
export function isUniform(isa: InstructionSet): boolean {
  return isa.kinds.length === 1 && isa.lacking.length === 0;
}

/** Which tiles can hold which parts. */
export class Seats {
  private readonly wanted: readonly Tile[];
  private readonly isa: InstructionSet;
  private readonly known: Map<Tile, boolean>[];

  /** `wanted` has the least tile for each part. */
  constructor(wanted: readonly Tile[], isa: InstructionSet) {
    this.wanted = wanted;
    this.isa = isa;
    this.known = wanted.map(() => new Map());
  }

  /** Any tile suits a place beyond the parts. */
  fits(part: number, tile: number): boolean {
    if (part >= this.wanted.length) return true;
    const kind = this.isa.tiles[tile];
    const fits = this.known[part].get(kind) ?? shortfall(kind, this.wanted[part]) === undefined;
    this.known[part].set(kind, fits);
    return fits;
  }

  /** A largest matching, by augmenting paths, that favours the earlier of `free`. A part that gets no tile has -1. */
  match(free: readonly number[]): number[] {
    const tileOf = this.wanted.map(() => -1);
    const holders = new Map<number, number>();
    const augment = (part: number, seen: Set<number>): boolean => {
      const isFreed = (tile: number): boolean =>
        !seen.has(tile) && this.fits(part, tile) && augment(holders.get(tile) ?? -1, seen.add(tile));
      const tile = free.find((each) => !holders.has(each) && this.fits(part, each)) ?? free.find(isFreed);
      if (tile === undefined) return false;
      holders.set(tile, part);
      tileOf[part] = tile;
      return true;
    };
    for (const part of tileOf.keys()) augment(part, new Set());
    return tileOf;
  }

  /** `free` with a tile for each part first, if there is a way. */
  arranged(free: readonly number[]): number[] | undefined {
    const seated = this.match(free);
    return seated.includes(-1) ? undefined : [...seated, ...free.filter((tile) => !seated.includes(tile))];
  }
}

/** An instruction, or what will become a few. */
export interface Item {
  needs: readonly string[];
  slots: number;
}

export interface Room {
  /** The tiles that may be used, the preferred first, and how many of them at most. */
  free: readonly number[];
  most: number;
  /** The slots of a tile that may be filled; and that should be, while there is other room. */
  slotsOf(tile: Tile): number;
  share: number;
}

export function tileHolding(items: readonly Item[]): Tile {
  const slots = items.reduce((sum, item) => sum + item.slots, 0);
  return { has: new Set(items.flatMap(({ needs }) => needs)), slots: Math.ceil(slots - 1e-3), scratchpadWords: 0 };
}

export function membersOf<T>(items: readonly T[], partOf: ArrayLike<number>): T[][] {
  const parts: T[][] = [];
  for (const [index, item] of items.entries()) {
    while (parts.length <= partOf[index]) parts.push([]);
    parts[partOf[index]].push(item);
  }
  return parts;
}

/**
 * Moves items out of the parts that no tile is left for, into those whose tiles can run them, each as near as can be to
 * its own by `apart`. An item that few tiles can run displaces one that more can. Returns each item's part, or nothing
 * if there is no room.
 */
export function regroup(
  items: readonly Item[],
  partOf: ArrayLike<number>,
  { free, most, slotsOf, share }: Room,
  isa: InstructionSet,
  apart: (a: number, b: number) => number,
): number[] | undefined {
  const parts = membersOf([...items.keys()], partOf);
  const matched = new Seats(
    parts.map((part) => tileHolding(part.map((at) => items[at]))),
    isa,
  ).match(free);
  if (!matched.includes(-1)) return Array.from(partOf);

  const hosts = new Map<string, number[]>();
  const keyOf = (item: number): string => String(items[item].needs);
  const hostsOf = (item: number): number[] => {
    const own = hosts.get(keyOf(item)) ?? free.filter((tile) => hasAll(isa.tiles[tile], items[item].needs));
    hosts.set(keyOf(item), own);
    return own;
  };
  const held = new Map<number, number[]>();
  const loadOf = (tile: number): number => (held.get(tile) ?? []).reduce((sum, at) => sum + items[at].slots, 0);
  const hasRoom = (tile: number, item: number, limit = Infinity): boolean =>
    (held.has(tile) || held.size < most) &&
    loadOf(tile) + items[item].slots <= Math.min(limit, slotsOf(isa.tiles[tile])) + 1e-3;
  const put = (tile: number, item: number): void => void held.set(tile, [...(held.get(tile) ?? []), item]);
  for (const [part, members] of parts.entries()) if (matched[part] >= 0) held.set(matched[part], members);
  // What is left of a part without a tile stays together, on the spare tile that can run the most of it.
  const homeless: number[] = [];
  for (const members of parts.filter((_, part) => matched[part] < 0)) {
    const runnable = (tile: number): number => members.filter((at) => hasAll(isa.tiles[tile], items[at].needs)).length;
    const [tile] = free.filter((each) => !held.has(each)).sort((a, b) => runnable(b) - runnable(a));
    for (const item of members) {
      if (tile !== undefined && hostsOf(item).includes(tile) && hasRoom(tile, item)) put(tile, item);
      else homeless.push(item);
    }
  }
  const byScarcity = (a: number, b: number): number =>
    hostsOf(a).length - hostsOf(b).length || Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b));
  for (homeless.sort(byScarcity); homeless.length > 0; ) {
    const item = homeless.shift() ?? 0;
    const distance = (tile: number): number =>
      Math.min(1e9, ...(held.get(tile) ?? []).map((other) => apart(item, other)));
    const nearest = hostsOf(item)
      .map((tile) => ({ tile, distance: distance(tile) }))
      .sort((a, b) => a.distance - b.distance || isa.tiles[b.tile].slots - isa.tiles[a.tile].slots)
      .map(({ tile }) => tile);
    const isMovable = (other: number): boolean => hostsOf(other).length > nearest.length;
    const firmLoad = (tile: number): number =>
      (held.get(tile) ?? []).reduce((sum, at) => sum + (isMovable(at) ? 0 : items[at].slots), items[item].slots);
    const canClear = (tile: number, limit: number): boolean =>
      held.has(tile) && firmLoad(tile) <= Math.min(limit, slotsOf(isa.tiles[tile])) + 1e-3;
    const limit = [share, Infinity].find((each) =>
      nearest.some((tile) => hasRoom(tile, item, each) || canClear(tile, each)),
    );
    if (limit === undefined) return undefined;
    const tile =
      nearest.find((each) => hasRoom(each, item, limit)) ?? nearest.find((each) => canClear(each, limit)) ?? -1;
    while (!hasRoom(tile, item, limit)) {
      const members = held.get(tile) ?? [];
      homeless.push(...members.splice(members.findLastIndex(isMovable), 1));
      homeless.sort(byScarcity);
    }
    put(tile, item);
  }
  const regrouped = items.map(() => 0);
  for (const [part, members] of [...held.values()].entries()) for (const item of members) regrouped[item] = part;
  return regrouped;
}

/**
 * Packs instructions with these needs as tightly as it can, those that few tiles can run first. Returns each one's part,
 * or nothing if there is no room. Whether there is depends only on how many there are with each set of needs.
 */
export function pack(
  needs: readonly (readonly string[])[],
  { free, most, slotsOf }: Room,
  isa: InstructionSet,
): number[] | undefined {
  const groups = new Map<string, { members: number[]; hosts: Tile[] }>();
  for (const [index, own] of needs.entries()) {
    const group = groups.get(String(own)) ?? {
      members: [],
      hosts: free.map((tile) => isa.tiles[tile]).filter((tile) => hasAll(tile, own)),
    };
    groups.set(String(own), group);
    group.members.push(index);
  }
  const spare = free.map((tile) => isa.tiles[tile]).sort((a, b) => slotsOf(b) - slotsOf(a));
  const parts: { tile: Tile; left: number }[] = [];
  const partOf = needs.map(() => 0);
  const ordered = [...groups].sort(([a, one], [b, other]) => one.hosts.length - other.hosts.length || (a < b ? -1 : 1));
  for (const [, { members, hosts }] of ordered) {
    let part = 0;
    for (const index of members) {
      while (part < parts.length && (parts[part].left === 0 || !hosts.includes(parts[part].tile))) part++;
      if (part === parts.length) {
        const at = spare.findIndex((tile) => hosts.includes(tile));
        if (at < 0 || parts.length === most) return undefined;
        parts.push({ tile: spare[at], left: slotsOf(spare.splice(at, 1)[0]) });
      }
      parts[part].left--;
      partOf[index] = part;
    }
  }
  return partOf;
}

/** The slots that items need of the tiles that can run them, as a factor of what those have; for the worst off. */
export function pressureOf(items: readonly Item[], { free, slotsOf }: Room, isa: InstructionSet): number {
  const sets = [...new Map(items.map(({ needs }) => [String(needs), needs])).values()].map((needs) => {
    const kinds = isa.kinds.filter((kind) => hasAll(kind, needs));
    return { key: String(needs), kinds };
  });
  const kindsOf = new Map(sets.map(({ key, kinds }) => [key, kinds]));
  const factors = sets.map(({ kinds }) => {
    const confined = items.filter(({ needs }) => kindsOf.get(String(needs))?.every((kind) => kinds.includes(kind)));
    const room = free.reduce((sum, tile) => sum + (kinds.includes(isa.tiles[tile]) ? slotsOf(isa.tiles[tile]) : 0), 0);
    return tileHolding(confined).slots / Math.max(1e-3, room);
  });
  return Math.max(0, ...factors);
}
