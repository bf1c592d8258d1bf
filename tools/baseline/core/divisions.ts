import {
  applyReplacements,
  type Computation,
  compute,
  constant,
  type Instruction,
  type IrFunction,
  isOperation,
  type Value,
} from "../../../compiler/ir/ir.ts";
import type { Architecture } from "../../../fabric/arch/schema.ts";

/** The longest of the sequences below. */
const STEPS = 5;

/** The k of a signed division or remainder by 2^k. The optimiser has seen to the unsigned ones. */
function exponentOf(value: Value, verb: string): number | undefined {
  if (!isOperation(value, `${verb}.${value.type}`) || !value.type.startsWith("i")) return undefined;
  const divisor = value.operands[1];
  return divisor.kind === "constant" && /^10+$/.test(divisor.value.toString(2))
    ? Math.log2(Number(divisor.value))
    : undefined;
}

function withoutDivision(each: Computation, emit: (verb: string, a: Value, b: Value) => Value): Value | undefined {
  const [a, b] = each.operands;
  const masked = (value: Value, exponent: number): Value =>
    emit("and", value, constant(value.type, (1n << BigInt(exponent)) - 1n));
  const tested =
    /^(eq|ne)\./.test(each.operation.name) && b.kind === "constant" && Number(b.value) === 0 && exponentOf(a, "rem");
  if (tested && a.kind === "operation") return emit(each.operation.name.slice(0, 2), masked(a.operands[0], tested), b);
  const exponent = exponentOf(each, "div") ?? exponentOf(each, "rem");
  if (!exponent) return undefined;
  // C rounds towards zero, so a negative number is first raised by 2^k - 1.
  const bits = each.type === "i32" ? 32 : 64;
  const sign = exponent === 1 ? a : emit("shr", a, constant("i32", bits - 1));
  const bias = emit("ushr", sign, constant("i32", bits - exponent));
  const raised = emit("add", a, bias);
  return exponentOf(each, "div")
    ? emit("shr", raised, constant("i32", exponent))
    : emit("sub", masked(raised, exponent), bias);
}

/** Divides by powers of two with shifts, where the divider is slower. */
export function divideByShifting(fn: IrFunction, { stages }: Architecture): void {
  if (stages.integerDivide <= STEPS * stages.integer) return;
  for (const block of fn.blocks) {
    block.instructions = block.instructions.flatMap((each) => {
      const added: Instruction[] = [];
      const emit = (verb: string, a: Value, b: Value): Value =>
        added[added.push(compute(`${verb}.${a.type}`, [a, b], each.place)) - 1];
      if (each.kind === "operation") each.replacement = withoutDivision(each, emit);
      return [...added, each];
    });
  }
  applyReplacements(fn);
}
