import type { Architecture } from "../../fabric/arch/schema.ts";
import type { Mode } from "../../fabric/isa/chain.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { ControlFlow, type Loop } from "../analysis/control-flow.ts";
import { combined, type Linear, linearOf, sameSum, sumOf } from "../analysis/linear.ts";
import { copyBlocks } from "../ir/clone.ts";
import {
  type Access,
  applyReplacements,
  type Block,
  compute,
  constant,
  homesOf,
  type IrFunction,
  isAccess,
  newBlock,
  type Phi,
  renamePredecessor,
  type Value,
} from "../ir/ir.ts";
import type { Edge } from "../loops/outline.ts";
import type { Make } from "../passes/algebra.ts";
import { emitTerm } from "../passes/sums.ts";
import type { Counting } from "./counting.ts";
import type { Seat } from "./encode.ts";

/** A counter of a lane. */
interface Stepping {
  start(seat: Seat): Linear;
  step(seat: Seat): Linear;
}

/** The loop that each lane runs: a copy of the nest's, which takes what is computed before that as it is. */
export class LaneLoop {
  readonly fn: IrFunction;
  readonly nest: Counting;
  readonly source: Loop;
  readonly given = new Map<Value, (seat: Seat) => Linear | Value>();
  readonly counters = new Map<Value, Stepping>();
  /** What is needed of each context when it has ended. */
  readonly wanted: Value[] = [];
  /** The nest's exit that each of its own stands for. */
  readonly exits = new Map<Block, Edge>();
  /** By copy. */
  readonly originals = new Map<Value | Block, Value | Block>();
  /** Arrays of which each lane has its own, with where that is. */
  readonly privates = new Map<MemoryObject, (lane: number) => MemoryObject>();
  private readonly bases = new Map<MemoryObject, Value>();
  /** Stores that their banks combine with what is there. */
  readonly folds = new Map<Access, Mode["fold"]>();
  /** By store of the nest: the loads that a first pass has found not to meet it. */
  readonly checked = new Map<Access, Access[]>();
  readonly copyOf: (value: Value) => Value;
  readonly blockOf: (block: Block) => Block;
  readonly entry: Block;

  constructor(nest: Counting, source: Loop) {
    const values = new Map<Value, Value>();
    const { blocks, valueFor } = copyBlocks(source.blocks, values);
    this.nest = nest;
    this.source = source;
    this.copyOf = valueFor;
    this.blockOf = (block) => blocks[source.blocks.indexOf(block)];
    this.entry = { ...newBlock(source.header.place), targets: [blocks[0]] };
    renamePredecessor(blocks[0], nest.flow.dominator(source.header), this.entry);
    for (const [original, copy] of values) {
      this.originals.set(copy, original);
      if (original.kind === "operation" && copy.kind === "operation") copy.owed = original.owed;
    }
    for (const [at, block] of blocks.entries()) {
      this.originals.set(block, source.blocks[at]);
      block.targets = block.targets.map((to) => {
        if (blocks.includes(to)) return to;
        const way = newBlock(block.place);
        this.exits.set(way, { from: source.blocks[at], to });
        return way;
      });
    }
    this.fn = {
      name: "a lane",
      parameters: [],
      result: undefined,
      variables: [],
      blocks: [this.entry, ...blocks, ...this.exits.keys()],
    };
  }

  /** A value that the launcher sets for each lane. */
  give(of: (seat: Seat) => Linear | Value, type: Value["type"] = "i32"): Value {
    const value: Value = { kind: "parameter", type };
    this.given.set(value, of);
    return value;
  }

  /** Where the lane's own copy of an array begins. */
  baseOf(object: MemoryObject, addressOf: (lane: number) => number): Linear {
    const base = this.bases.get(object) ?? this.give(({ lane }) => sumOf(addressOf(lane)));
    this.bases.set(object, base);
    this.privates.set(object, (lane) => ({ ...object, address: addressOf(lane) }));
    return sumOf(base);
  }

  originalOf(access: Access): Access {
    return (this.originals.get(access) ?? access) as Access;
  }

  /** Its next value is made at the end of each latch. */
  addCounter(stepping: Stepping, header: Block, latches: readonly Block[]): Phi {
    const { place } = latches[0];
    const phi: Phi = {
      kind: "phi",
      type: "i32",
      place,
      operands: [this.give(stepping.start)],
      from: [this.entry, ...latches],
    };
    const next = compute("add.i32", [phi, this.give(stepping.step)], place);
    phi.operands.push(...latches.map(() => next));
    header.phis.push(phi);
    header.instructions.unshift(next);
    this.counters.set(phi, stepping);
    return phi;
  }

  /**
   * Computes each address afresh, with what waits on a recurrence last. In a loop with no others inside, one that only
   * steps becomes a counter of its own. `rebase` may give an access another address, or a part that differs by lane.
   */
  rebuildAddresses(
    { extensions }: Architecture,
    rebase: (access: Access, sum: Linear) => Linear = (_, sum) => sum,
  ): void {
    applyReplacements(this.fn);
    const [flow, homes] = [new ControlFlow(this.fn), homesOf(this.fn)];
    const [loop] = flow.loops.slice(-1);
    const isCarried = (value: Value, depth = 0): boolean => {
      if (!homes.has(value) || !("operands" in value) || depth > 6) return false;
      const original = this.originals.get(value) as Value | undefined;
      const around = original && this.nest.loopOfPhi(original);
      return around
        ? !this.nest.counterOf(original, around)
        : !this.counters.has(value) && value.operands.some((each) => isCarried(each, depth + 1));
    };
    const lateness = (term: Value): number =>
      2 * (flow.loopOf(homes.get(term) ?? loop.header)?.depth ?? 0) + Number(isCarried(term));
    const made: [Linear, Value][] = [];
    const shared = (sum: Linear, make: () => Value): Value =>
      (made.find(([other]) => sameSum(sum, other)) ?? made[made.push([sum, make()]) - 1])[1];
    for (const block of loop.blocks) {
      for (const access of block.instructions.filter(isAccess)) {
        const sum = rebase(access, linearOf(access.operands[0]));
        const moving = [...sum.terms].filter(([term]) => homes.has(term)).sort(([a], [b]) => lateness(a) - lateness(b));
        const fixed = { constant: sum.constant, terms: new Map([...sum.terms].filter(([term]) => !homes.has(term))) };
        const over = (start: Linear, of: (stepping: Stepping) => Linear): Linear =>
          moving.reduce(
            (total, [term, factor]) => combined(total, of(this.counters.get(term) as Stepping), factor),
            start,
          );
        const isIndexed =
          extensions.indexedAccess && sum.terms.size === 1 && Number.isInteger(Math.log2(moving[0]?.[1]));
        if (
          flow.loops.length === 1 &&
          !isIndexed &&
          moving.length > 0 &&
          moving.every(([term]) => this.counters.has(term))
        ) {
          const start = (seat: Seat): Linear => over(this.valueAt(fixed, seat), (each) => each.start(seat));
          access.operands[0] = shared(sum, () =>
            this.addCounter(
              { start, step: (seat) => over(sumOf(0), (each) => each.step(seat)) },
              loop.header,
              loop.latches,
            ),
          );
          continue;
        }
        let address =
          fixed.terms.size === 0
            ? constant("i32", fixed.constant)
            : shared(fixed, () => this.give((seat) => this.valueAt(fixed, seat)));
        for (const [at, [term, factor]] of moving.entries()) {
          let home = block;
          const isNeeded = (inner: Loop): boolean =>
            inner === loop || moving.slice(0, at + 1).some(([each]) => flow.contains(inner, homes.get(each)));
          for (let inner = flow.loopOf(home); inner && !isNeeded(inner); inner = flow.loopOf(home))
            home = flow.dominator(inner.header);
          const make: Make = (name, ...operands) => {
            const step = compute(name, operands, access.place);
            home.instructions.splice(
              home === block ? home.instructions.indexOf(access) : home.instructions.length,
              0,
              step,
            );
            return step;
          };
          address = emitTerm(address, term, factor, make);
        }
        access.operands[0] = address;
      }
    }
  }

  /** A sum of invariants, with those that the launcher sets put in. */
  private valueAt(sum: Linear, seat: Seat): Linear {
    return [...sum.terms].reduce((total, [term, factor]) => {
      const own = this.given.get(term)?.(seat) ?? term;
      return combined(total, "kind" in own ? sumOf(own) : own, factor);
    }, sumOf(sum.constant));
  }
}
