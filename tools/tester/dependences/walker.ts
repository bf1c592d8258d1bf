import { type Access, type Block, type IrFunction, incoming, isAccess, type Value } from "../../../compiler/ir/ir.ts";
import type { Edge } from "../../../compiler/loops/outline.ts";
import type { Memory } from "../../../fabric/isa/memory.ts";
import { type Operation, tryEvaluate } from "../../../fabric/isa/operations.ts";
import { ELEMENTS, type ElementType, fromWords, type Scalar, toWords } from "../../../fabric/isa/values.ts";

/** Runs optimised IR one instruction at a time, and knows nothing of the loop analysis. */

/** The analysis and the walker disagree. */
export class Disagreement extends Error {}

export function expect(holds: unknown, fault: string): asserts holds {
  if (!holds) throw new Disagreement(fault);
}

export function apply(operation: Operation, operands: readonly Scalar[]): Scalar {
  const result = tryEvaluate(operation, operands);
  expect(result !== undefined, `${operation.name} faults`);
  return result;
}

/** Changes to a memory, which is left as it is. */
export class Overlay {
  private readonly base: Memory;
  private readonly changed: Map<number, number>;

  constructor(base: Memory, changed = new Map<number, number>()) {
    this.base = base;
    this.changed = changed;
  }

  copy(): Overlay {
    return new Overlay(this.base, new Map(this.changed));
  }

  get(element: ElementType, address: number): Scalar {
    const { bytes, signed, value: type } = ELEMENTS[element];
    const words = [0, 0];
    for (let at = 0; at < bytes; at++)
      words[at >> 2] |= (this.changed.get(address + at) ?? this.base.bytes[address + at] ?? 0) << (8 * at);
    const spare = signed ? Math.max(0, 32 - 8 * bytes) : 0;
    return fromWords(type, [(words[0] << spare) >> spare, words[1]]);
  }

  set(element: ElementType, address: number, value: Scalar): void {
    const { bytes, value: type } = ELEMENTS[element];
    const words = toWords(type, value);
    for (let at = 0; at < bytes; at++) this.changed.set(address + at, (words[at >> 2] >> (8 * at)) & 0xff);
  }
}

export interface Observer {
  /** Before the target's phis take their values. It may name another edge to go on from. */
  onEdge?(edge: Edge): Edge | undefined;
  onAccess?(access: Access, address: number): void;
}

export class Walker {
  readonly memory: Overlay;
  readonly values: Map<Value, Scalar>;

  constructor(memory: Overlay, values: Iterable<[Value, Scalar]>) {
    this.memory = memory;
    this.values = new Map(values);
  }

  read(value: Value): Scalar {
    const scalar = value.kind === "constant" ? value.value : this.values.get(value);
    expect(scalar !== undefined, "a value is used before it is computed");
    return scalar;
  }

  /** Returns the function's result. */
  run(fn: IrFunction, observer: Observer): Scalar | undefined {
    for (let [block] = fn.blocks; ; ) {
      this.execute(block, observer);
      const operand = block.operand && this.read(block.operand);
      if (block.targets.length === 0) return operand;
      const edge = { from: block, to: block.targets[block.targets.length > 1 && operand === 0 ? 1 : 0] };
      const { from, to } = observer.onEdge?.(edge) ?? edge;
      const arriving = to.phis.map((phi) => this.read(incoming(phi, from)));
      for (const [at, phi] of to.phis.entries()) this.values.set(phi, arriving[at]);
      block = to;
    }
  }

  private execute({ instructions }: Block, observer: Observer): void {
    for (const each of instructions) {
      const operands = each.operands.map((operand) => this.read(operand));
      if (each.kind === "operation") this.values.set(each, apply(each.operation, operands));
      if (!isAccess(each)) continue;
      const address = Number(operands[0]);
      observer.onAccess?.(each, address);
      if (each.kind === "load") this.values.set(each, this.memory.get(each.element, address));
      else this.memory.set(each.element, address, operands[1]);
    }
  }
}
