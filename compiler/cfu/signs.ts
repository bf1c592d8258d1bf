import { operation } from "../../fabric/isa/operations.ts";
import { isFloat } from "../../fabric/isa/values.ts";
import { type Computation, compute, type Instruction, isOperation, type Value } from "../ir/ir.ts";

/** Moves changes of sign to where the CFUs' patterns have them. Rounding is symmetric, so no bit changes. */
export function normaliseSigns(instructions: readonly Instruction[]): Instruction[] {
  const here = new Set<Value>(instructions);
  const output: Instruction[] = [];

  function normalise(each: Computation): void {
    const { type, place } = each;
    const is = (value: Value, verb: string): value is Computation => isOperation(value, `${verb}.${type}`);
    const make = (verb: string, ...operands: Value[]): Value =>
      output[output.push(compute(`${verb}.${type}`, operands, place)) - 1];
    const become = (verb: string, ...operands: Value[]): void => {
      Object.assign(each, { operation: operation(`${verb}.${type}`), operands });
    };
    /** The value of which this is the negative, where that has one operation less. */
    const opposite = (value: Value): Value | undefined => {
      if (value.kind !== "operation") return undefined;
      const [a, b] = value.operands;
      if (value.operation.name === `neg.${type}`) return a;
      if (value.operation.name !== `mul.${type}` || !here.has(value)) return undefined;
      if (is(a, "neg")) return make("mul", a.operands[0], b);
      return is(b, "neg") ? make("mul", a, b.operands[0]) : undefined;
    };

    const [verb] = each.operation.name.split(".");
    const [a, b] = each.operands;
    if (verb === "neg" && is(a, "div") && here.has(a)) become("div", make("neg", a.operands[0]), a.operands[1]);
    else if (verb === "div" && is(b, "neg")) become("div", make("neg", a), b.operands[0]);
    else if (verb === "add" || verb === "sub") {
      const second = opposite(b);
      const first = !second && verb === "add" && opposite(a);
      if (second) become(verb === "add" ? "sub" : "add", a, second);
      else if (first) become("sub", b, first);
    }
  }

  for (const each of instructions) {
    if (each.kind === "operation" && isFloat(each.type)) normalise(each);
    output.push(each);
  }
  return output;
}

const FLIPS: Record<string, string[]> = {
  madd: ["nmadd", "msub", "msub"],
  msub: ["nmsub", "madd", "madd"],
  nmadd: ["madd", "nmsub", "nmsub"],
  nmsub: ["msub", "nmadd", "nmadd"],
  div: ["ndiv", "ndiv"],
  ndiv: ["div", "div"],
};

/** The instruction of the FP-CFU that does what `op` would do with the negative of this operand. */
export function withNegated(op: string, operand: number): string | undefined {
  const [verb, type] = op.split(".");
  return Object.hasOwn(FLIPS, verb) && isFloat(type) ? `${FLIPS[verb][operand]}.${type}` : undefined;
}
