import { STACK } from "../../fabric/isa/memory.ts";
import { isFloat } from "../../fabric/isa/values.ts";
import { ControlFlow } from "../analysis/control-flow.ts";
import { type Access, type Block, type Computation, homesOf, isAccess, type Value } from "../ir/ir.ts";
import { mayFault } from "../passes/dead-code.ts";
import { isSafeLoad } from "../passes/hoist.ts";
import type { Outline } from "./outline.ts";

/** The values of a nest that are the same in every iteration, and may be computed before it. */
export class Invariants {
  readonly flow: ControlFlow;
  readonly homes: Map<Value, Block>;
  /** The nest's loads that have been taken for invariant. No store of the nest may reach them. */
  readonly loads = new Set<Access>();
  /** Loads before the nest whose words the nest loads again, with no store between. */
  readonly repeated = new Set<Value>();
  private readonly outline: Outline;
  private readonly stored: Set<Access["extent"]>;
  private readonly found = new Map<Value, boolean>();
  private readonly numbers = new Map<Value, number>();
  private readonly byKey = new Map<string, Value>();
  private readonly representatives = new Map<Value, Value>();

  constructor(outline: Outline) {
    const { fn, around } = outline;
    const accesses = fn.blocks.flatMap(({ instructions }) => instructions.filter(isAccess));
    this.outline = outline;
    this.flow = new ControlFlow(fn);
    this.homes = homesOf(fn);
    this.stored = new Set(accesses.flatMap(({ kind, extent }) => (kind === "store" && extent) || []));
    const keyOf = ({ element, operands }: Access): string => this.keyOf(element, [outline.outerOf(operands[0])]);
    const wanted = new Set(accesses.filter(({ kind }) => kind === "load").map(keyOf));
    for (let sources = [around.entry.from]; sources.length === 1; sources = around.flow.predecessors(sources[0])) {
      for (const access of sources[0].instructions.filter(isAccess).reverse()) {
        if (access.kind === "store") return;
        if (!wanted.has(keyOf(access)) || outline.isInOtherRegion(access)) continue;
        this.byKey.set(keyOf(access), access);
        this.repeated.add(access);
      }
    }
  }

  has(value: Value): boolean {
    const home = this.homes.get(value);
    if (!home) return true;
    if (value.kind !== "operation" && value.kind !== "load") return false;
    const invariant =
      this.found.get(value) ?? (value.operands.every((operand) => this.has(operand)) && this.mayMove(value, home));
    this.found.set(value, invariant);
    return invariant;
  }

  /** One value for all invariants that are computed alike, from outside the nest if there is one. */
  representativeOf(value: Value): Value {
    if (!this.homes.has(value) || (value.kind !== "operation" && value.kind !== "load"))
      return this.outline.outerOf(value);
    let representative = this.representatives.get(value);
    if (representative) return representative;
    if (value.kind === "load") this.loads.add(value);
    const operands = value.operands.map((operand) => this.representativeOf(operand));
    const key = this.keyOf(value.kind === "operation" ? value.operation.name : value.element, operands);
    representative = this.byKey.get(key) ?? value;
    this.byKey.set(key, representative);
    this.representatives.set(value, representative);
    return representative;
  }

  private keyOf(verb: string, operands: readonly Value[]): string {
    const { numbers } = this;
    for (const operand of operands) numbers.set(operand, numbers.get(operand) ?? numbers.size);
    const nameOf = (each: Value): string =>
      each.kind === "constant" ? `${Object.is(each.value, -0) ? "-" : ""}${each.value}` : `%${numbers.get(each)}`;
    return [verb, ...operands.map(nameOf)].join(" ");
  }

  /** What can fault may move only if the nest is sure to come to it. */
  private mayMove(value: Access | Computation, home: Block): boolean {
    // It is no size or pointer, and the processors too would repeat whatever is computed from it.
    if (value.kind === "load" && isFloat(value.type)) return false;
    if (!mayFault(value)) return true;
    const isCertain = this.flow.dominates(home, this.flow.order[this.flow.order.length - 1]);
    if (value.kind === "operation") return isCertain && value.operation.unit === "integerDivide";
    const { extent, speculative } = value;
    if (extent?.name !== STACK.name && this.stored.has(extent)) return false;
    return (isCertain && !speculative) || isSafeLoad(value);
  }
}
