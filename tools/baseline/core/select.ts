import { ControlFlow } from "../../../compiler/analysis/control-flow.ts";
import {
  type Access,
  type Block,
  type Computation,
  type Constant,
  compute,
  constant,
  homesOf,
  type IrFunction,
  type Instruction as IrInstruction,
  incoming,
  isAccess,
  isOperation,
  type Value,
} from "../../../compiler/ir/ir.ts";
import { addPreheaders } from "../../../compiler/passes/hoist.ts";
import { splitEdge } from "../../../compiler/passes/simplify-control.ts";
import type { Architecture } from "../../../fabric/arch/schema.ts";
import { HALF_STAGES, isHalf } from "../../../fabric/isa/half.ts";
import { halfMultiplyAdd } from "../../../fabric/isa/half-operations.ts";
import { operation } from "../../../fabric/isa/operations.ts";
import { isFloat, type ValueType } from "../../../fabric/isa/values.ts";
import { type Code, type CodeBlock, fitsImmediate, type Instruction, NO_REGISTER, type Operand } from "./code.ts";
import { useCounts } from "./exit-tests.ts";
import { ValueKeys } from "./value-keys.ts";

/** A loop is taken to run this many times. */
const TRIPS = 8;
const TAKES_IMMEDIATE = /^(add|and|or|xor|shl|u?shr|eq|ne|u?l[te])\.i/;
const COMPARISON = /^(eq|ne|u?l[te])\.i/;

function isZero(value: Value): value is Constant {
  return value.kind === "constant" && Object.is(Number(value.value), 0);
}

function splitCriticalEdges(fn: IrFunction): void {
  for (const block of fn.blocks.filter(({ targets }) => targets.length > 1))
    for (const target of block.targets.filter(({ phis }) => phis.length > 0)) splitEdge(fn, block, target);
}

class Selector {
  readonly code: Code = { blocks: [], floating: [], arguments: [], slots: [] };
  private readonly flow: ControlFlow;
  private readonly homes: Map<Value, Block>;
  /** What still needs each value in a register of its own. Users that fold it in do not count. */
  private readonly uses: Map<Value, number>;
  private readonly offsets: ReadonlyMap<Access, number>;
  private readonly stages: Architecture["stages"];
  private readonly registers = new Map<Value, number>();
  private readonly keys = new ValueKeys();
  /** Constants in registers, by the block that makes them. */
  private readonly constants = new Map<Block, Map<string, Instruction>>();
  private block: Block;

  constructor(fn: IrFunction, offsets: ReadonlyMap<Access, number>, { stages }: Architecture) {
    addPreheaders(fn);
    splitCriticalEdges(fn);
    this.flow = new ControlFlow(fn);
    this.homes = homesOf(fn);
    this.uses = useCounts(fn);
    this.offsets = offsets;
    this.stages = stages;
    const { order } = this.flow;
    this.block = order[0];
    this.code.arguments = fn.parameters.slice(1).map((parameter) => ({ register: this.registerOf(parameter) }));
    this.code.blocks = order.map((block) => {
      const weight = TRIPS ** Math.min(12, this.flow.loopOf(block)?.depth ?? 0);
      return { instructions: [], targets: [], test: undefined, operands: [], weight };
    });
    // Backwards, so that a value's users have folded it in, or not, by the time it is met.
    for (const block of order.toReversed()) this.select(block, this.code.blocks[this.flow.rank(block)]);
  }

  private newRegister(type: ValueType): number {
    return this.code.floating.push(isFloat(type)) - 1;
  }

  private registerOf(value: Value): number {
    if (value.kind === "constant") return this.constantIn(value);
    // A 32-bit operation reads the low half of a register.
    if (isOperation(value, "to_i32.i64")) return this.registerOf(value.operands[0]);
    const register = this.registers.get(value) ?? this.newRegister(value.type);
    this.registers.set(value, register);
    return register;
  }

  /** A loop's constants are made before the outermost loop around it. */
  private constantIn(value: Constant): number {
    let loop = this.flow.loopOf(this.block);
    while (loop?.parent) loop = loop.parent;
    const home = loop ? this.flow.dominator(loop.header) : this.block;
    const known = this.constants.get(home) ?? new Map<string, Instruction>();
    const key = this.keys.of(value);
    const making = known.get(key) ?? { kind: "constant", value, to: this.newRegister(value.type), from: [] };
    this.constants.set(home, known.set(key, making));
    return making.to;
  }

  /** One integer register always holds zero. */
  private operandOf(value: Value): Operand {
    return isZero(value) && !isFloat(value.type) ? value : this.registerOf(value);
  }

  private fold(value: Computation): Value[] {
    this.uses.set(value, (this.uses.get(value) ?? 1) - 1);
    return value.operands;
  }

  /** Folding in what was hoisted would gain nothing, and keep its operands alive. */
  private isNear(value: Value): boolean {
    const home = this.homes.get(value);
    return home !== undefined && this.flow.loopOf(home) === this.flow.loopOf(this.block);
  }

  private select(block: Block, code: CodeBlock): void {
    this.block = block;
    code.targets = block.targets.map((target) => this.code.blocks[this.flow.rank(target)]);
    this.selectEnd(block, code);
    const copies = this.copiesForPhis(block);
    const body = block.instructions.toReversed().flatMap((each) => this.selectInstruction(each) ?? []);
    const unmade = new Map([...(this.constants.get(block)?.values() ?? [])].map((each) => [each.to, each]));
    for (const each of [...body.reverse(), ...copies]) {
      for (const operand of each.from) {
        const making = typeof operand === "number" && unmade.get(operand);
        if (making && unmade.delete(making.to)) code.instructions.push(making);
      }
      code.instructions.push(each);
    }
    for (const making of unmade.values()) code.instructions.push(making);
  }

  private selectEnd({ operand, targets }: Block, code: CodeBlock): void {
    if (!operand) return;
    if (targets.length === 0) code.operands = [this.operandOf(operand)];
    else if (operand.kind === "operation" && COMPARISON.test(operand.operation.name) && this.isNear(operand)) {
      code.test = operand.operation;
      code.operands = this.fold(operand).map((each) => this.operandOf(each));
    } else {
      code.test = operation("ne.i32");
      code.operands = [this.operandOf(operand), constant("i32", 0)];
    }
  }

  /** Phis take their values all at once, so one that reads another does so before any is written. */
  private copiesForPhis(block: Block): Instruction[] {
    const phis = block.targets.flatMap((target) => target.phis);
    const written = new Set(phis.map((phi) => this.registerOf(phi)));
    const early: Instruction[] = [];
    const copies = phis.map((phi): Instruction => {
      const [to, value] = [this.registerOf(phi), incoming(phi, block)];
      if (value.kind === "constant") {
        const isCheap = isFloat(value.type) || fitsImmediate(value.value) || !this.flow.loopOf(block);
        if (isCheap) return { kind: "constant", value, to, from: [] };
      }
      const from = this.registerOf(value);
      if (!written.has(from) || from === to) return { kind: "move", to, from: [from] };
      const saved = this.newRegister(phi.type);
      early.push({ kind: "move", to: saved, from: [from] });
      return { kind: "move", to, from: [saved] };
    });
    return [...early, ...copies];
  }

  private selectInstruction(each: IrInstruction): Instruction | undefined {
    if (isAccess(each)) return this.selectAccess(each);
    if (each.kind !== "operation") throw new Error(`the core has no instruction for '${each.kind}'`);
    if (this.uses.get(each) === 0 || each.operation.name === "to_i32.i64") return undefined;
    const to = this.registerOf(each);
    const fused = this.selectMultiplyAdd(each, to);
    if (fused) return fused;
    const from = each.operands.map((value, at) =>
      at === 1 && value.kind === "constant" && TAKES_IMMEDIATE.test(each.operation.name) && fitsImmediate(value.value)
        ? value
        : this.operandOf(value),
    );
    return { kind: "compute", operation: each.operation, to, from };
  }

  private selectAccess(each: Access): Instruction {
    const { kind, element, operands, place } = each;
    const [base, stored] = operands;
    const offset = this.offsets.get(each) ?? 0;
    const address = offset === 0 ? base : compute("add.i32", [base, constant("i32", offset)], place);
    const data = stored ? [isZero(stored) ? stored : this.registerOf(stored)] : [];
    const to = kind === "load" ? this.registerOf(each) : NO_REGISTER;
    return {
      kind,
      element,
      offset,
      access: { ...each, operands: [address] },
      to,
      from: [this.operandOf(base), ...data],
    };
  }

  private selectMultiplyAdd({ operation, operands }: Computation, to: number): Instruction | undefined {
    const [, sum, lanes, format] = /^(add|sub)(2?)\.(\w+)$/.exec(operation.name) ?? [];
    if (!isFloat(format)) return undefined;
    const { stages } = this;
    const own = isHalf(format) ? HALF_STAGES[format] : "float";
    if (
      stages[own === "float" ? "multiplyAdd" : (`${own}MultiplyAdd` as const)] >
      stages[`${own}Multiply`] + stages[`${own}Add`]
    )
      return undefined;
    const subtracts = sum === "sub";
    const isOwn = (value: Value, verb: string): value is Computation =>
      isOperation(value, `${verb}${lanes}.${format}`) && this.uses.get(value) === 1 && this.isNear(value);
    const at = operands.findLastIndex((value) => isOwn(value, "mul"));
    const product = operands[at];
    if (!product || !isOwn(product, "mul")) return undefined;
    const signs = { addend: subtracts && at === 0 ? -1 : 1, product: subtracts && at === 1 ? -1 : 1 };
    const from = [operands[1 - at], ...this.fold(product)].map((value, index) => {
      if (!isOwn(value, "neg")) return this.registerOf(value);
      signs[index === 0 ? "addend" : "product"] *= -1;
      return this.registerOf(this.fold(value)[0]);
    });
    if (isHalf(format))
      return {
        kind: "compute",
        operation: halfMultiplyAdd(format, lanes === "2", signs.addend, signs.product),
        to,
        from,
      };
    return { kind: "multiplyAdd", type: format, addendSign: signs.addend, productSign: signs.product, to, from };
  }
}

/** Chooses the instructions, on as many virtual registers as it likes. Phis become moves. */
export function selectInstructions(fn: IrFunction, offsets: ReadonlyMap<Access, number>, arch: Architecture): Code {
  return new Selector(fn, offsets, arch).code;
}
