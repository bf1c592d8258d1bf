import { type CodeBlock, FIRST_FLOAT, type Instruction, isRegister, type Operand } from "../core/code.ts";
import { isVectorAccess, isVectorOperation } from "../core/vectors.ts";

/** A loop of our code as AArch64, instruction for instruction, for llvm-mca to time. It keeps the dependences, and not the values. */

const INTEGER: Record<string, string> = {
  add: "add",
  sub: "sub",
  and: "and",
  or: "orr",
  xor: "eor",
  shl: "lsl",
  shr: "asr",
  ushr: "lsr",
  mul: "mul",
};
const FLOAT: Record<string, string> = {
  add: "fadd",
  sub: "fsub",
  mul: "fmul",
  div: "fdiv",
  sqrt: "fsqrt",
  neg: "fneg",
  fabs: "fabs",
};
/** Where a scalar that all lanes share would have been put before the loop. */
const SHARED = 31;

export function asAArch64({ instructions, operands }: CodeBlock): string {
  // A vector's multiply-add overwrites its addend, so the two registers change names.
  const names = new Map<Operand, number>();
  const floating = (operand: Operand): number =>
    isRegister(operand) && operand >= FIRST_FLOAT ? (names.get(operand) ?? operand - FIRST_FLOAT) : SHARED;
  const word = (operand: Operand): string => (isRegister(operand) ? `w${Math.min(30, operand)}` : "#1");
  const scalars = (type: string, all: readonly Operand[]): string =>
    all.map((each) => `${type === "f32" ? "s" : "d"}${floating(each)}`).join(", ");

  function translated(each: Instruction): string {
    const { to, from } = each;
    if (each.kind === "multiplyAdd") return `fmadd ${scalars(each.type, [to, from[1], from[2], from[0]])}`;
    if (each.kind === "move")
      return to < FIRST_FLOAT ? `mov ${word(to)}, ${word(from[0])}` : `fmov ${scalars("f64", [to, from[0]])}`;
    if (each.kind === "load" || each.kind === "store") {
      const value = each.kind === "load" ? to : from[1];
      const register = isVectorAccess(each.access)
        ? `q${floating(value)}`
        : each.element.startsWith("f")
          ? scalars(each.element, [value])
          : word(value);
      return `${each.kind === "load" ? "ldr" : "str"} ${register}, [${word(from[0]).replace("w", "x")}]`;
    }
    if (each.kind !== "compute") throw new Error(`'${each.kind}' has no translation`);
    const own = isVectorOperation(each.operation) ? each.operation : undefined;
    const [verb, type] = (own?.scalar ?? each.operation).name.split(".");
    const mnemonic = (type === "i32" ? INTEGER : FLOAT)[verb];
    if (!mnemonic) throw new Error(`'${each.operation.name}' has no translation`);
    if (!own)
      return `${mnemonic} ${type === "i32" ? [to, ...from].map(word).join(", ") : scalars(type, [to, ...from])}`;
    const arrangement = /^(and|orr|eor)$/.test(mnemonic) ? "16b" : own.lanes === 4 ? "4s" : "2d";
    const vectors = (all: readonly Operand[]): string =>
      all.map((operand) => `v${floating(operand)}.${arrangement}`).join(", ");
    if (own.shape.kind !== "multiplyAdd") return `${mnemonic} ${vectors([to, ...from])}`;
    // It has none that adds a scalar. A product has the same dependences and units, and about the same latency.
    if (!own.isVector[0]) return `fmul ${vectors([to, from[1], from[2]])}`;
    const [text, addend, result] = [`fmla ${vectors(from)}`, floating(from[0]), floating(to)];
    names.set(from[0], result).set(to, addend);
    return text;
  }

  return [".Lloop:", ...instructions.map(translated), `cmp ${operands.map(word).join(", ")}`, "b.ne .Lloop", ""].join(
    "\n",
  );
}
