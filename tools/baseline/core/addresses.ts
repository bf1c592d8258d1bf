import type { ControlFlow, Loop } from "../../../compiler/analysis/control-flow.ts";
import { Inductions } from "../../../compiler/analysis/induction.ts";
import { difference, type Linear, linearOf, sumOf } from "../../../compiler/analysis/linear.ts";
import {
  type Access,
  applyReplacements,
  type Block,
  compute,
  constant,
  homesOf,
  type Instruction,
  type IrFunction,
  isAccess,
  isHostCall,
  type Phi,
  type Value,
} from "../../../compiler/ir/ir.ts";
import { addPreheaders, certainBlocks } from "../../../compiler/passes/hoist.ts";
import { fitsImmediate } from "./code.ts";
import { type Emit, emitSum, firstValueOf, strideOf } from "./sums.ts";
import { ValueKeys } from "./value-keys.ts";

/** Strength reduction: each address becomes a register and a small offset, and in a loop that register is a pointer that steps. */

/** More pointers than this would leave a loop no registers for anything else. */
const MAX_POINTERS = 20;
/** Offsets reach this far each way. The rest of their range lets an access be scheduled after its pointer's step. */
const REACH = 1900;

export interface Pointer {
  phi: Phi;
  /** Zero unless it is a constant. */
  stride: number;
  /** Every iteration accesses memory through it, so it cannot go far. */
  certain: boolean;
}

export interface Addressing {
  offsets: Map<Access, number>;
  /** By the header of their loop. */
  pointers: Map<Block, Pointer[]>;
}

/** A sum that is needed at an instruction: an access, or a stand-in for the first value of an inner loop's pointer. */
interface Need {
  sum: Linear;
  at: Instruction;
  block: Block;
}

class Reducer implements Addressing {
  readonly offsets = new Map<Access, number>();
  readonly pointers = new Map<Block, Pointer[]>();
  private readonly flow: ControlFlow;
  private readonly homes: Map<Value, Block>;
  private readonly inductions: Inductions;
  private readonly keys = new ValueKeys();
  private readonly needs = new Map<Loop | undefined, Need[]>();
  private readonly inserted = new Map<Instruction, Instruction[]>();

  constructor(fn: IrFunction) {
    this.flow = addPreheaders(fn);
    this.homes = homesOf(fn);
    this.inductions = new Inductions(this.flow, this.homes);
    for (const block of this.flow.order) {
      for (const at of block.instructions)
        if (isAccess(at) && !isHostCall(at)) this.need({ sum: linearOf(at.operands[0]), at, block });
    }
    const left = this.flow.loops.flatMap((loop) => this.reduce(loop));
    for (const need of this.needs.get(undefined) ?? []) left.push(need);
    for (const { base, members } of this.clusters(left.filter(({ at }) => isAccess(at))))
      for (const need of members) this.serve(need, base, this.sumAt(need.at, base));
    for (const { at, sum } of left) if (!isAccess(at)) at.replacement = this.sumAt(at, sum);
    for (const block of fn.blocks)
      block.instructions = block.instructions.flatMap((each) => [...(this.inserted.get(each) ?? []), each]);
    applyReplacements(fn);
  }

  private need(need: Need): void {
    const loop = this.flow.loopOf(need.block);
    const list = this.needs.get(loop) ?? [];
    list.push(need);
    this.needs.set(loop, list);
  }

  private emitter(at: Instruction): Emit {
    const list = this.inserted.get(at) ?? [];
    this.inserted.set(at, list);
    return (name, ...operands) => list[list.push(compute(name, operands, at.place)) - 1];
  }

  private sumAt(at: Instruction, sum: Linear): Value {
    const depthOf = (value: Value): number => {
      const home = this.homes.get(value);
      return (home && this.flow.loopOf(home)?.depth) ?? 0;
    };
    return emitSum(sum, depthOf, this.emitter(at));
  }

  private serve({ at, sum }: Need, base: Linear, register: Value): void {
    if (!isAccess(at)) return;
    at.operands[0] = register;
    this.offsets.set(at, (sum.constant - base.constant) | 0);
  }

  private keyOf(terms: Iterable<[Value, number]>): string {
    return String([...terms].map(([term, factor]) => `${this.keys.of(term)}*${factor}`).sort());
  }

  /** Accesses that one register can serve, and the sum that it must hold. */
  private clusters(needs: readonly Need[]): { base: Linear; members: Need[] }[] {
    const open = new Map<string, Need[]>();
    const all: Need[][] = [];
    for (const need of needs.toSorted((a, b) => a.sum.constant - b.sum.constant)) {
      const key = this.keyOf(need.sum.terms);
      const members = open.get(key);
      if (members && need.sum.constant - members[0].sum.constant <= 2 * REACH) members.push(need);
      else open.set(key, all[all.push([need]) - 1]);
    }
    return all.map((members) => {
      const { constant: low, terms } = members[0].sum;
      const high = members[members.length - 1].sum.constant;
      // Best is no constant at all, or one that a single instruction makes.
      const round = (low + 2048) & ~4095;
      const free = (round === 0 || terms.size === 0) && fitsImmediate(high - round);
      return { base: { constant: free ? round : Math.max(low, high - REACH), terms }, members };
    });
  }

  /** Gives the loop its pointers, and returns the needs that they do not serve. */
  private reduce(loop: Loop): Need[] {
    const needs = this.needs.get(loop) ?? [];
    if (loop.latches.length > 1) return needs;
    const stepping = (sum: Linear): [Value, number][] =>
      [...sum.terms].filter(([term]) => !this.inductions.isInvariant(term, loop));
    const certain = certainBlocks(this.flow, loop);
    const pointers: (Pointer & { sum: Linear })[] = [];
    const served = new Set<Need>();
    this.pointers.set(loop.header, pointers);

    const walks = needs.filter(({ sum }) => {
      const stride = strideOf(sum, loop, this.inductions);
      return stride && (stride.constant !== 0 || stride.terms.size > 0);
    });
    for (const { base, members } of this.clusters(walks.filter(({ at }) => isAccess(at))).slice(0, MAX_POINTERS)) {
      const { phi, stride } = this.pointerFor(base, loop);
      pointers.push({ phi, sum: base, stride, certain: members.some(({ block }) => certain.has(block)) });
      for (const need of members) {
        this.serve(need, base, phi);
        served.add(need);
      }
    }
    // Any pointer that steps alike will do for the rest, at one addition each.
    for (const need of walks.filter((each) => !served.has(each))) {
      const { at, sum } = need;
      const key = this.keyOf(stepping(sum));
      let pointer = pointers.find((each) => this.keyOf(stepping(each.sum)) === key);
      if (!pointer && pointers.length >= MAX_POINTERS) continue;
      if (!pointer) {
        pointer = { ...this.pointerFor(sum, loop), sum, certain: false };
        pointers.push(pointer);
      }
      const value = this.emitter(at)("add.i32", pointer.phi, this.sumAt(at, difference(sum, pointer.sum)));
      if (isAccess(at)) this.serve(need, sum, value);
      else at.replacement = value;
      served.add(need);
    }
    return needs.filter((need) => !served.has(need));
  }

  /** A phi that holds the sum in every iteration. */
  private pointerFor(sum: Linear, loop: Loop): Pick<Pointer, "phi" | "stride"> {
    const step = strideOf(sum, loop, this.inductions) ?? sumOf(0);
    const stride = step.terms.size === 0 ? step.constant : 0;
    const [[only, factor]] = sum.terms;
    if (sum.terms.size === 1 && sum.constant === 0 && factor === 1 && only.kind === "phi") return { phi: only, stride };
    const { header, latches } = loop;
    const { place } = header;
    const preheader = this.flow.dominator(header);
    const start = compute("move.i32", [constant("i32", 0)], place);
    const first = firstValueOf(sum, loop, preheader, this.inductions, (name, ...operands) => {
      const value = compute(name, operands, place);
      preheader.instructions.push(value);
      this.homes.set(value, preheader);
      return value;
    });
    preheader.instructions.push(start);
    this.need({ sum: first, at: start, block: preheader });
    const phi: Phi = { kind: "phi", type: "i32", operands: [start], from: [preheader, latches[0]], place };
    const next = compute("add.i32", [phi, this.sumAt(start, step)], place);
    phi.operands.push(next);
    header.phis.push(phi);
    latches[0].instructions.push(next);
    this.homes.set(phi, header);
    return { phi, stride };
  }
}

export function reduceAddresses(fn: IrFunction): Addressing {
  return new Reducer(fn);
}
