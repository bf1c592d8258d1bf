import type { ControlFlow, Loop } from "../analysis/control-flow.ts";
import {
  applyReplacements,
  type Block,
  compute,
  forgetPredecessors,
  type Instruction,
  type IrFunction,
  isOperation,
  type Phi,
  resolveOperands,
  sameValue,
  type Value,
} from "../ir/ir.ts";
import { fold, isCommutative, rewrite } from "./algebra.ts";
import { removeDeadCode } from "./dead-code.ts";
import { removeUnreachable, simplifyBranch, simplifyControl } from "./simplify-control.ts";
import { type Expression, ValueTable } from "./value-table.ts";

/** Rewrites beget rewrites, this deep at most. */
const MAX_DEPTH = 12;

/** One sweep of constant folding, algebra and value numbering. */
class Sweep {
  /** Whether it decided a branch, and whether it swapped the targets of one. */
  decided = false;
  turned = false;
  /** Whether another sweep could find more, though the blocks stay as they are. */
  unfinished = false;
  /** Without a cycle, every value is final before its first use is met. */
  private readonly cyclic: boolean;
  private readonly flow: ControlFlow;
  private readonly table: ValueTable;
  /** Blocks that this sweep's decided branches have cut off. */
  private readonly dead = new Set<Block>();

  /** With `settled`: the loop that each shared operation is in. */
  private readonly loops = new Map<Value, Loop | undefined>();
  private readonly settled: ReadonlySet<Value> | undefined;

  constructor(flow: ControlFlow, settled: ReadonlySet<Value> | undefined) {
    this.settled = settled;
    this.flow = flow;
    this.table = new ValueTable(flow);
    this.cyclic = flow.order.some(({ targets }, rank) => targets.some((to) => flow.rank(to) <= rank));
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
    const [first] = block.targets;
    if (simplifyBranch(block)) this.decided = true;
    else if (block.targets[0] !== first) this.turned = true;
  }

  private replace(old: Phi | Instruction, value: Value): void {
    if (value === old) return;
    old.replacement = value;
    if (value.kind !== "constant") value.name ??= old.name;
    this.unfinished ||= this.cyclic;
  }

  private simplifyPhi(phi: Phi, block: Block): Value {
    resolveOperands(phi);
    const others = phi.operands.filter((operand) => operand !== phi);
    if (others.length > 0 && others.every((operand) => sameValue(operand, others[0]))) return others[0];
    const { table, flow } = this;
    const sources = phi.operands.map((operand, index) => `${table.numberOf(operand)}@${flow.rank(phi.from[index])}`);
    const expression: Expression = [table.labelOf(`phi ${flow.rank(block)} ${sources.sort()}`), 0, 0, 0];
    return table.find(expression, block) ?? table.add(expression, block, phi);
  }

  private expressionOf(instruction: Extract<Instruction, { kind: "operation" | "object" }>): Expression {
    const { table } = this;
    const { operands } = instruction;
    const a = table.numberOf(operands.at(0));
    const b = table.numberOf(operands.at(1));
    // No operation's name is an identifier.
    if (instruction.kind === "object") return [table.labelOf(instruction.name ?? ""), a, b, instruction.stride];
    const label = table.labelOf(instruction.operation.name);
    return a > b && isCommutative(instruction) ? [label, b, a, 0] : [label, a, b, table.numberOf(operands.at(2))];
  }

  /** Appends an instruction to the block, unless a value that is there already will do. */
  private add(instruction: Instruction, block: Block, depth: number): Value {
    if ((instruction.kind !== "operation" && instruction.kind !== "object") || this.settled?.has(instruction)) {
      block.instructions.push(instruction);
      return instruction;
    }
    const mayChange =
      instruction.kind === "operation" &&
      (!this.settled || depth > 0 || isOperation(instruction, `select.${instruction.type}`));
    const folded = mayChange && fold(instruction);
    if (folded) return folded;
    const expression = this.expressionOf(instruction);
    const known = this.table.find(expression, block);
    if (known && (!this.settled || this.loops.get(known) === this.flow.loopOf(block))) return known;
    if (this.settled) this.loops.set(instruction, this.flow.loopOf(block));
    const make = (name: string, ...operands: Value[]): Value =>
      this.add(compute(name, operands, instruction.place), block, depth + 1);
    if (depth === MAX_DEPTH) this.unfinished = true;
    const simpler = mayChange && depth < MAX_DEPTH && rewrite(instruction, make);
    if (!simpler) block.instructions.push(instruction);
    // Rewrites are remembered too. One that descends through shared operands would else visit every path to them.
    return this.table.add(expression, block, simpler || instruction);
  }
}

/** Folds constants, shares equal values, and removes dead code and needless blocks, until little is left to gain. */
export function simplify(fn: IrFunction): void {
  simplifyExcept(fn, undefined);
}

/** With `settled`, only selects are rewritten. Other operations may be shared within a loop, unless they are among those. */
export function simplifyExcept(fn: IrFunction, settled: ReadonlySet<Value> | undefined): void {
  for (let round = 0, again = true; again && round < 20; round++) {
    let flow = removeUnreachable(fn);
    const { unfinished, decided, turned } = new Sweep(flow, settled);
    if (decided || turned) flow = removeUnreachable(fn);
    applyReplacements(fn);
    removeDeadCode(fn);
    // Fewer blocks leave the values and their dominators as they were, so they call for no further sweep.
    while (simplifyControl(fn, flow)) {
      removeDeadCode(fn);
      flow = removeUnreachable(fn);
    }
    again = unfinished || decided;
  }
}
