import type { Block, IrFunction } from "../ir/ir.ts";

export interface Loop {
  header: Block;
  parent: Loop | undefined;
  /** 1 for an outermost loop. */
  depth: number;
  /** In reverse postorder, those of inner loops included. */
  blocks: Block[];
  latches: Block[];
}

/** Reverse postorder, with a branch's first target first. */
function reversePostorder(entry: Block): Block[] {
  const order: Block[] = [];
  const seen = new Set([entry]);
  const path = [entry];
  const left = [entry.targets.length];
  for (let top = 0; top >= 0; ) {
    if (left[top] === 0) {
      order.push(path[top--]);
      continue;
    }
    const target = path[top].targets[--left[top]];
    if (seen.has(target)) continue;
    seen.add(target);
    path[++top] = target;
    left[top] = target.targets.length;
  }
  return order.reverse();
}

/** The reachable blocks of a function, with their dominators and natural loops. Stale once an edge changes. */
export class ControlFlow {
  readonly order: Block[];
  /** Inner loops come before the loops around them. */
  readonly loops: Loop[] = [];
  /** Made only once the blocks' own ranks are those of a later flow. */
  private ranks: Map<Block, number> | undefined;
  private readonly sources: Block[][];
  private readonly dominators: Int32Array;
  /** Each block's subtree of the dominator tree, as a range of preorder numbers. */
  private readonly first: Int32Array;
  private readonly size: Int32Array;
  private readonly innermost: (Loop | undefined)[];

  constructor(fn: IrFunction) {
    const order = reversePostorder(fn.blocks[0]);
    this.order = order;
    for (let rank = 0; rank < order.length; rank++) order[rank].rank = rank;
    this.sources = order.map(() => []);
    for (const block of order) for (const target of block.targets) this.predecessors(target).push(block);
    this.dominators = this.findDominators();
    this.size = new Int32Array(order.length).fill(1);
    for (let rank = order.length - 1; rank > 0; rank--) this.size[this.dominators[rank]] += this.size[rank];
    this.first = new Int32Array(order.length);
    const taken = new Int32Array(order.length).fill(1);
    for (let rank = 1; rank < order.length; rank++) {
      const parent = this.dominators[rank];
      this.first[rank] = this.first[parent] + taken[parent];
      taken[parent] += this.size[rank];
    }
    this.innermost = order.map(() => undefined);
    this.findLoops();
  }

  /** The place in `order`; -1 for a block that cannot be reached. */
  rank(block: Block): number {
    if (this.order[block.rank] === block) return block.rank;
    this.ranks ??= new Map(this.order.map((each, rank) => [each, rank]));
    return this.ranks.get(block) ?? -1;
  }

  predecessors(block: Block): Block[] {
    return this.sources[this.rank(block)];
  }

  /** The immediate dominator; the entry is its own. */
  dominator(block: Block): Block {
    return this.order[this.dominators[this.rank(block)]];
  }

  dominates(a: Block, b: Block): boolean {
    const distance = this.first[this.rank(b)] - this.first[this.rank(a)];
    return distance >= 0 && distance < this.size[this.rank(a)];
  }

  loopOf(block: Block): Loop | undefined {
    return this.innermost[this.rank(block)];
  }

  contains(loop: Loop, block: Block | undefined): boolean {
    let inner = block && this.loopOf(block);
    while (inner && inner.depth > loop.depth) inner = inner.parent;
    return inner === loop;
  }

  /** The iterative method of Cooper, Harvey and Kennedy. */
  private findDominators(): Int32Array {
    const dominators = new Int32Array(this.order.length).fill(-1, 1);
    for (let changed = true; changed; ) {
      changed = false;
      for (let rank = 1; rank < dominators.length; rank++) {
        let common = -1;
        const sources = this.sources[rank];
        for (let at = sources.length - 1; at >= 0; at--) {
          let other = this.rank(sources[at]);
          if (dominators[other] < 0) continue;
          if (common < 0) common = other;
          while (common !== other) {
            if (common > other) common = dominators[common];
            else other = dominators[other];
          }
        }
        changed ||= dominators[rank] !== common;
        dominators[rank] = common;
      }
    }
    return dominators;
  }

  private findLoops(): void {
    for (const header of this.order.toReversed()) {
      // Predecessors are in order, so the last is a latch if any can be.
      const sources = this.predecessors(header);
      if (sources.length === 0 || this.rank(sources[sources.length - 1]) < this.rank(header)) continue;
      const latches = sources.filter((source) => this.dominates(header, source));
      if (latches.length === 0) continue;
      const loop: Loop = { header, parent: undefined, depth: 1, blocks: [], latches };
      this.loops.push(loop);
      this.innermost[this.rank(header)] = loop;
      const pending = [...latches];
      for (let block = pending.pop(); block; block = pending.pop()) {
        let inner = this.loopOf(block);
        while (inner?.parent) inner = inner.parent;
        if (inner === loop) continue;
        if (inner) inner.parent = loop;
        else this.innermost[this.rank(block)] = loop;
        for (const source of this.predecessors(inner?.header ?? block)) pending.push(source);
      }
    }
    for (const loop of this.loops.toReversed()) loop.depth = (loop.parent?.depth ?? 0) + 1;
    for (const block of this.order) {
      for (let loop = this.loopOf(block); loop; loop = loop.parent) loop.blocks.push(block);
    }
  }
}
