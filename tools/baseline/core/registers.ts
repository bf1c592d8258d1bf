import { type Constant, constant } from "../../../compiler/ir/ir.ts";
import { isFloat } from "../../../fabric/isa/values.ts";
import {
  type Code,
  computing,
  FIRST_FLOAT,
  fitsImmediate,
  type Instruction,
  isRegister,
  NO_REGISTER,
  type Operand,
} from "./code.ts";
import { disjointUnion, type Liveness, liveRanges } from "./live-ranges.ts";
import { ValueKeys } from "./value-keys.ts";

/** Zero, the stack pointer and the pointer to the constant pool. */
export const RESERVED = 3;
/** Where anything is spilled, this many registers are kept for reloading an instruction's operands. */
const SCRATCH = 3;

/** Gives the two sides of a move one register wherever they are never live at once, the most frequent moves first. */
export function coalesce(code: Code): void {
  const { ranges } = liveRanges(code);
  const leaders = code.floating.map((_, register) => register);
  const leaderOf = (register: number): number => {
    let leader = register;
    while (leaders[leader] !== leader) leader = leaders[leader] = leaders[leaders[leader]];
    return leader;
  };
  for (const { instructions } of code.blocks.toSorted((a, b) => b.weight - a.weight)) {
    for (const { kind, to, from } of instructions) {
      if (kind !== "move" || !isRegister(from[0])) continue;
      const [a, b] = [leaderOf(to), leaderOf(from[0])];
      const union = a !== b && disjointUnion(ranges[a], ranges[b]);
      if (!union) continue;
      leaders[b] = a;
      ranges[a] = union;
    }
  }
  const renamed = (operand: Operand): Operand => (isRegister(operand) ? leaderOf(operand) : operand);
  for (const block of code.blocks) {
    for (const each of block.instructions) {
      each.from = each.from.map(renamed);
      if (each.to !== NO_REGISTER) each.to = leaderOf(each.to);
    }
    block.instructions = block.instructions.filter(({ kind, to, from }) => kind !== "move" || to !== from[0]);
    block.operands = block.operands.map(renamed);
  }
  for (const each of code.arguments) if ("register" in each) each.register = leaderOf(each.register);
}

/** Colours by priority: the registers that are used most for the length of their lives choose first. */
function colour(code: Code, { ranges, positions }: Liveness, floating: boolean, count: number): Map<number, number> {
  const weights = code.floating.map(() => 0);
  const partners = code.floating.map((): number[] => []);
  for (const { instructions, operands, weight } of code.blocks) {
    for (const register of [...operands, ...instructions.flatMap(({ to, from }) => [to, ...from])])
      if (isRegister(register) && register !== NO_REGISTER) weights[register] += weight;
    for (const { kind, to, from } of instructions) {
      if (kind !== "move" || !isRegister(from[0])) continue;
      partners[to].push(from[0]);
      partners[from[0]].push(to);
    }
  }
  const priorities = ranges.map((list, at) => weights[at] / list.reduce((sum, [start, end]) => sum + end - start, 0));
  const wanting = [...ranges.keys()].filter((at) => code.floating[at] === floating && ranges[at].length > 0);
  /** For each position, a bit for each register that is taken there. */
  const taken = new Int32Array(positions).fill(count === 32 ? 0 : -1 << count);
  const colours = new Map<number, number>();
  for (const register of wanting.sort((a, b) => priorities[b] - priorities[a])) {
    let busy = 0;
    for (const [start, end] of ranges[register]) for (let at = start; at < end && busy !== -1; at++) busy |= taken[at];
    const liked = partners[register].flatMap((other) => colours.get(other) ?? []);
    const chosen = liked.find((each) => each >= 0 && !(busy & (1 << each))) ?? 31 - Math.clz32(~busy & (busy + 1));
    colours.set(register, chosen);
    if (chosen >= 0)
      for (const [start, end] of ranges[register]) for (let at = start; at < end; at++) taken[at] |= 1 << chosen;
  }
  return colours;
}

class Rewriter {
  private readonly code: Code;
  private readonly registers: number;
  /** Of each virtual register; none if it is spilled. */
  private readonly physical = new Map<number, number>();
  private readonly slots = new Map<string, number>();
  private readonly keys = new ValueKeys();
  /** Registers that only ever hold one constant. They are made again, and never spilled. */
  private readonly constants = new Map<number, Constant | undefined>();
  /** The scratch registers take turns, so that the scheduler can move reloads. */
  private turn = 0;

  constructor(code: Code, registers: number) {
    this.code = code;
    this.registers = registers;
    const liveness = liveRanges(code);
    for (const [floating, first] of [[false, RESERVED] as const, [true, FIRST_FLOAT] as const]) {
      const count = floating ? registers : registers - RESERVED;
      let colours = colour(code, liveness, floating, count);
      if ([...colours.values()].includes(-1)) colours = colour(code, liveness, floating, count - SCRATCH);
      for (const [register, chosen] of colours) if (chosen >= 0) this.physical.set(register, first + chosen);
    }
    code.arguments = code.arguments.map((each) => {
      if (!("register" in each)) return each;
      this.constants.set(each.register, undefined);
      const register = liveness.ranges[each.register][0]?.[0] === 0 ? this.physical.get(each.register) : undefined;
      return register === undefined ? { slot: this.slotOf(each.register) } : { register };
    });
    for (const each of code.blocks.flatMap(({ instructions }) => instructions))
      this.constants.set(each.to, each.kind === "constant" && !this.constants.has(each.to) ? each.value : undefined);
  }

  rewrite(): void {
    for (const block of this.code.blocks) {
      const output: Instruction[] = [];
      for (const each of block.instructions) {
        const spilled = each.to !== NO_REGISTER && !this.physical.has(each.to);
        if (spilled && this.constants.get(each.to)) continue;
        const from = this.read(each.from, output);
        let to = spilled ? this.scratchFor(each.to) : (this.physical.get(each.to) ?? NO_REGISTER);
        if (each.kind === "constant") output.push(...this.make(each.value, to));
        else if (each.kind === "move" && isRegister(from[0]) && (spilled || from[0] === to)) to = from[0];
        else output.push({ ...each, to, from });
        if (spilled) output.push({ kind: "spill", slot: this.slotOf(each.to), to: NO_REGISTER, from: [to] });
      }
      block.operands = this.read(block.operands, output);
      block.instructions = output;
    }
  }

  private slotOf(content: Operand): number {
    const key = isRegister(content) ? String(content) : this.keys.of(content);
    const slot = this.slots.get(key) ?? this.code.slots.push(isRegister(content) ? undefined : content) - 1;
    this.slots.set(key, slot);
    return slot;
  }

  private scratchFor(register: number): number {
    return (this.code.floating[register] ? FIRST_FLOAT : 0) + this.registers - 1 - (this.turn++ % SCRATCH);
  }

  private read(operands: readonly Operand[], output: Instruction[]): Operand[] {
    const reloaded = new Map<number, number>();
    return operands.map((operand) => {
      if (!isRegister(operand)) return operand;
      const known = this.physical.get(operand) ?? reloaded.get(operand);
      if (known !== undefined) return known;
      const [to, value] = [this.scratchFor(operand), this.constants.get(operand)];
      if (value) output.push(...this.make(value, to));
      else output.push({ kind: "reload", slot: this.slotOf(operand), to, from: [] });
      reloaded.set(operand, to);
      return to;
    });
  }

  /** An integer of 32 bits is made from an upper and a lower immediate. Other constants but zero come from the pool. */
  private make(value: Constant, to: number): Instruction[] {
    const { type } = value;
    const number = Number(value.value);
    if (isFloat(type) ? !Object.is(number, 0) : Math.abs(number) > 2 ** 31)
      return [{ kind: "reload", slot: this.slotOf(value), to, from: [] }];
    const lower = fitsImmediate(number) ? 0 : (number << 20) >> 20;
    const upper: Instruction = { kind: "move", to, from: [constant(type, number - lower)] };
    return lower === 0 ? [upper] : [upper, computing(`add.${type}`, to, to, constant(type, lower))];
  }
}

/** Puts physical registers in place of virtual ones. What finds none lives in a slot of the stack. */
export function allocateRegisters(code: Code, registers: number): void {
  new Rewriter(code, registers).rewrite();
}
