import { IllegalDesign } from "./design.ts";
import { gridOf, shapeFor } from "./grid.ts";
import type { Channel, Timetable } from "./timetable.ts";
import { compareVectors, indicesTo, type Vector } from "./vectors.ts";

interface Block {
  place: Vector;
  cells: number[];
  /** The channels that bring it results of other blocks, and the block at the end of each that takes its own away. */
  entering: Channel[];
  fed: Block[];
}

/** Each block after those that feed it; otherwise the dimensions that carry results run fastest, as Cheng and Fu have it. */
function inOrder(blocks: Block[]): Block[] {
  const carries = (at: number): number =>
    Number(blocks.some(({ place, fed }) => fed.some((next) => next.place[at] !== place[at])));
  const dimensions = indicesTo(blocks[0].place.length).sort((a, b) => carries(a) - carries(b));
  const keyOf = ({ place }: Block): Vector => dimensions.map((at) => place[at]);
  const lastFirst = (a: Block, b: Block): number => compareVectors(keyOf(b), keyOf(a));
  const waiting = new Map(blocks.map((block) => [block, block.entering.length]));
  const ready = blocks.filter(({ entering }) => entering.length === 0).sort(lastFirst);
  const order: Block[] = [];
  for (let block = ready.pop(); block; block = ready.pop()) {
    order.push(block);
    for (const next of block.fed) {
      waiting.set(next, (waiting.get(next) ?? 0) - 1);
      if (waiting.get(next) === 0)
        ready.splice(1 + ready.findLastIndex((other) => lastFirst(other, next) < 0), 0, next);
    }
  }
  if (order.length === blocks.length) return order;
  throw new IllegalDesign("the blocks of this array feed each other, so none can run first; use --coalesce");
}

/**
 * Cuts the array into blocks that take turns on one block's cells, and returns their shape. Each keeps its own timing,
 * and starts as soon as its cells are free and its operands exist. A partial sum is carried on, so no rounding changes.
 */
export function foldByBlocks({ cells, channels, period }: Timetable, wanted: Vector): Vector {
  const grid = gridOf(cells.map(({ host }) => host));
  const fold = shapeFor(grid, wanted, "--fold");
  const blocks = new Map<string, Block>();
  const blockOf = grid.places.map((own, cell) => {
    const place = own.map((each, at) => Math.floor(each / fold[at]));
    const block = blocks.get(String(place)) ?? { place, cells: [], entering: [], fed: [] };
    blocks.set(String(place), block);
    block.cells.push(cell);
    cells[cell].host = own.map((each, at) => each % fold[at]);
    return block;
  });
  for (const channel of channels.filter(({ computed, from, to }) => computed && blockOf[from] !== blockOf[to])) {
    blockOf[channel.to].entering.push(channel);
    blockOf[channel.from].fed.push(blockOf[channel.to]);
  }
  const freeAt = new Map<string, number>();
  for (const block of inOrder([...blocks.values()])) {
    const own = block.cells.map((cell) => cells[cell]);
    const waits = [
      ...own.map(({ host, start }) => (freeAt.get(String(host)) ?? 0) - start),
      ...block.entering.map(
        ({ from, to, turns, latency }) => cells[from].start + latency - cells[to].start - period * turns,
      ),
    ];
    const offset = waits.reduce((a, b) => Math.max(a, b));
    for (const cell of own) {
      cell.start += offset;
      freeAt.set(String(cell.host), Math.max(freeAt.get(String(cell.host)) ?? 0, cell.start + period * cell.turns + 1));
    }
  }
  return fold;
}
