import type { ControlFlow } from "../analysis/control-flow.ts";
import type { Place } from "../diagnostic.ts";
import { type Block, compute, constant, type Instruction, resolve, sameValue, type Value } from "../ir/ir.ts";

/** Holds when `value` is non-zero, or if `when` is false, when it is zero. Undefined stands for "always". */
export interface Guard {
  value: Value;
  when: boolean;
}

export interface Edge {
  from: Block;
  /** Undefined for a return. */
  to: Block | undefined;
}

function not(guard: Guard): Guard {
  return { value: guard.value, when: !guard.when };
}

/** The conditions under which the blocks and edges of one acyclic region are reached. They are computed on demand. */
export class Guards {
  private readonly blocks: Block[];
  private readonly flow: ControlFlow;
  private readonly output: Instruction[];
  private readonly known = new Map<string, Guard | undefined>();

  /** Instructions that compute guards are appended to `output`. */
  constructor(blocks: Block[], flow: ControlFlow, output: Instruction[]) {
    this.blocks = blocks;
    this.flow = flow;
    this.output = output;
  }

  /** When a block runs, given that `given`, which dominates it, does. */
  ofBlock(given: Block, block: Block): Guard | undefined {
    if (block === given) return undefined;
    return this.remember(`${this.flow.rank(given)}>${this.flow.rank(block)}`, () => {
      const above = this.flow.dominator(block);
      if (above !== given) return this.and(this.ofBlock(given, above), this.ofBlock(above, block), block.place);
      const edges = this.flow.predecessors(block).map((from): Edge => ({ from, to: block }));
      return this.alwaysLeadsTo(above, block) ? undefined : this.ofEdges(above, edges);
    });
  }

  /** When one of these edges is taken. */
  ofEdges(given: Block, edges: Edge[]): Guard | undefined {
    return edges
      .map((edge) => this.ofEdge(given, edge))
      .reduce((a, b) => {
        const neither = a && b && this.and(not(a), not(b), edges[0].from.place);
        return neither && not(neither);
      });
  }

  /** The value that goes with whichever of the edges is taken. */
  choose(given: Block, edges: Edge[], written: Value[]): Value {
    const values = written.map(resolve);
    const shares = values.map((value) => values.filter((other) => sameValue(other, value)).length);
    const usual = values[shares.lastIndexOf(Math.max(...shares))];
    return values.reduce((otherwise, value, index) => {
      if (sameValue(value, usual)) return otherwise;
      const guard = this.ofEdge(given, edges[index]);
      return guard ? this.select(guard, value, otherwise, edges[index].from.place) : value;
    }, usual);
  }

  private ofEdge(given: Block, { from, to }: Edge): Guard | undefined {
    const when = from.targets[0] === to;
    return this.remember(`${this.flow.rank(given)}>${this.flow.rank(from)}:${when}`, () => {
      const taken = from.targets.length === 2 && from.operand ? { value: resolve(from.operand), when } : undefined;
      return this.and(this.ofBlock(given, from), taken, from.place);
    });
  }

  private alwaysLeadsTo(start: Block, goal: Block): boolean {
    const reached = new Set([start]);
    for (const { targets } of reached) {
      if (targets.length === 0 || targets.some((to) => this.blocks.indexOf(to) <= 0)) return false;
      for (const to of targets) if (to !== goal) reached.add(to);
    }
    return true;
  }

  /** One select does it, whatever the two polarities. */
  private and(a: Guard | undefined, b: Guard | undefined, place: Place): Guard | undefined {
    if (!a || !b) return a ?? b;
    return { value: this.select(a, b.value, constant("i32", b.when ? 0 : 1), place), when: b.when };
  }

  private select({ value, when }: Guard, holds: Value, fails: Value, place: Place): Value {
    const instruction = compute(`select.${holds.type}`, when ? [value, holds, fails] : [value, fails, holds], place);
    this.output.push(instruction);
    return instruction;
  }

  private remember(key: string, make: () => Guard | undefined): Guard | undefined {
    if (!this.known.has(key)) this.known.set(key, make());
    return this.known.get(key);
  }
}
