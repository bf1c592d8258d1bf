import type { ControlFlow } from "../analysis/control-flow.ts";
import {
  applyReplacements,
  type Block,
  compute,
  forgetPredecessors,
  type Instruction,
  type IrFunction,
  type Phi,
  resolveOperands,
  sameValue,
  type Value,
  ValueKeys,
} from "../ir/ir.ts";
import { isCommutative, rewrite } from "./algebra.ts";
import { removeDeadCode } from "./dead-code.ts";
import { removeUnreachable, simplifyBranch, simplifyControl } from "./simplify-control.ts";

/** Rewrites beget rewrites, this deep at most. */
const MAX_DEPTH = 12;

/** One sweep of constant folding, algebra and value numbering. */
class Sweep {
  changed = false;
  private readonly flow: ControlFlow;
  private readonly keys = new ValueKeys();
  private readonly known = new Map<string, { value: Value; home: Block }[]>();
  /** Blocks that this sweep's decided branches have cut off. */
  private readonly dead = new Set<Block>();

  constructor(flow: ControlFlow) {
    this.flow = flow;
    for (const block of flow.order) this.visit(block);
  }

  private visit(block: Block): void {
    const { flow, dead } = this;
    const sources = flow.predecessors(block).filter((source) => !flow.dominates(block, source));
    if (sources.length > 0 && sources.every((source) => dead.has(source) || !source.targets.includes(block))) {
      dead.add(block);
      return;
    }
    if (dead.size > 0) forgetPredecessors(block, (source) => dead.has(source));
    for (const phi of block.phis) this.replace(phi, this.simplifyPhi(phi, block));
    const { instructions } = block;
    block.instructions = [];
    for (const instruction of instructions) {
      resolveOperands(instruction);
      this.replace(instruction, this.add(instruction, block, 0));
    }
    if (simplifyBranch(block)) this.changed = true;
  }

  private replace(old: Phi | Instruction, value: Value): void {
    if (value === old) return;
    old.replacement = value;
    if (value.kind !== "constant") value.name ??= old.name;
    this.changed = true;
  }

  private simplifyPhi(phi: Phi, block: Block): Value {
    resolveOperands(phi);
    const others = phi.operands.filter((operand) => operand !== phi);
    if (others.length > 0 && others.every((operand) => sameValue(operand, others[0]))) return others[0];
    const sources = phi.operands.map((operand, index) => `${this.keys.of(operand)}@${this.flow.rank(phi.from[index])}`);
    return this.number(`phi ${this.flow.rank(block)} ${sources.sort()}`, block, () => phi);
  }

  /** Appends an instruction to the block, unless a value that is there already will do. */
  private add(instruction: Instruction, block: Block, depth: number): Value {
    const keep = (): Value => {
      block.instructions.push(instruction);
      return instruction;
    };
    if (instruction.kind !== "operation" && instruction.kind !== "object") return keep();
    const keys = instruction.operands.map((operand) => this.keys.of(operand));
    if (instruction.kind === "object")
      return this.number(`object ${instruction.name} ${instruction.stride} ${keys}`, block, keep);
    const make = (name: string, ...operands: Value[]): Value =>
      this.add(compute(name, operands, instruction.place), block, depth + 1);
    // Rewrites are remembered too. One that descends through shared operands would else visit every path to them.
    return this.number(
      `${instruction.operation.name} ${isCommutative(instruction) ? keys.sort() : keys}`,
      block,
      () => (depth < MAX_DEPTH && rewrite(instruction, make)) || keep(),
    );
  }

  private number(key: string, home: Block, otherwise: () => Value): Value {
    const candidates = this.known.get(key) ?? [];
    const found = candidates.find((candidate) => this.flow.dominates(candidate.home, home));
    if (found) return found.value;
    const value = otherwise();
    this.known.set(key, [{ value, home }, ...candidates.slice(0, 7)]);
    return value;
  }
}

/** Folds constants, shares equal values, and removes dead code and needless blocks, until little is left to gain. */
export function simplify(fn: IrFunction): void {
  for (let round = 0, changed = true; changed && round < 20; round++) {
    changed = new Sweep(removeUnreachable(fn)).changed;
    removeUnreachable(fn);
    applyReplacements(fn);
    removeDeadCode(fn);
    changed = simplifyControl(fn) || changed;
  }
  removeDeadCode(fn);
}
