import * as z from "zod/mini";
import { indexSchema as index, wordsSchema } from "./fields.ts";
import { HALF_TYPES } from "./half.ts";
import { operation } from "./operations.ts";
import { type FloatType, toWords, VALUE_TYPES, type ValueType } from "./values.ts";

/** An instruction of a custom functional unit: a small graph of the ISA's operations, each rounded as ever. */

export const MAX_INPUTS = 12;
export const MAX_RESULTS = 6;

/** Values are numbered: the inputs, then the constants, then the steps. */
export const cfuSchema = z.strictObject({
  op: z.string(),
  /** The unit that runs it. */
  unit: z.string(),
  inputs: z.array(z.enum(VALUE_TYPES)).check(z.maxLength(MAX_INPUTS)),
  constants: z.array(z.strictObject({ type: z.enum(VALUE_TYPES), words: wordsSchema })),
  steps: z.array(z.strictObject({ op: z.string(), operands: z.array(index) })),
  results: z.array(index).check(z.minLength(1), z.maxLength(MAX_RESULTS)),
});

export type Cfu = z.infer<typeof cfuSchema>;

/** The type of each value. Throws unless the graph is well typed and cannot fault. */
export function typesOf({ op, inputs, constants, steps, results }: Cfu): ValueType[] {
  const types = [...inputs, ...constants.map(({ type }) => type)];
  for (const step of steps) {
    const { operands, result, faults } = operation(step.op);
    if (faults || String(step.operands.map((value) => types[value])) !== String(operands)) {
      throw new Error(`'${op}' cannot hold ${step.op} there`);
    }
    types.push(result);
  }
  if (results.some((value) => value >= types.length)) throw new Error(`'${op}' lacks a result`);
  return types;
}

type Step = (verb: string, ...operands: number[]) => number;

/** `lanes` is "2" for the instructions on pairs of halves. */
function definitions(format: FloatType, lanes: "" | "2" = ""): Cfu[] {
  const type: ValueType = lanes ? "i32" : format;

  /** `body` gets the inputs, and then the constants 0 and 1. */
  function define(name: string, unit: string, count: number, body: (step: Step, values: number[]) => number[]): Cfu {
    const steps: Cfu["steps"] = [];
    const step: Step = (verb, ...operands) => count + 1 + steps.push({ op: `${verb}${lanes}.${format}`, operands });
    const results = body(step, [...Array(count + 2).keys()]);
    const constants = [0, 1].map((value) => ({ type, words: toWords(type, value) }));
    return {
      op: `${name}${lanes}.${format}`,
      unit,
      inputs: Array<ValueType>(count).fill(type),
      constants,
      steps,
      results,
    };
  }

  /** (r, x) to (c, s, h). Where the guard is zero, the rotation is the identity. */
  function generate(name: string, guard?: "x" | "h"): Cfu {
    return define(name, "givensGenerate", 2, (step, [r, x, zero, one]) => {
      const h = step("sqrt", step("add", step("mul", r, r), step("mul", x, x)));
      const [c, s] = [step("div", r, h), step("div", x, h)];
      if (!guard) return [c, s, h];
      const turns = step("ne", guard === "x" ? x : h, zero);
      const factors = [step("select", turns, c, one), step("select", turns, s, zero)];
      return [...factors, guard === "x" ? step("select", turns, h, r) : h];
    });
  }

  return [
    generate("gg", "x"),
    generate("gg_h", "h"),
    generate("gg_plain"),
    define("gr", "givensRotate", 4, (step, [c, s, r, x]) => [
      step("add", step("mul", c, r), step("mul", s, x)),
      step("sub", step("mul", c, x), step("mul", s, r)),
    ]),
    define("nmsub", "multiplyAdd", 3, (step, [a, b, c]) => [step("sub", step("neg", a), step("mul", b, c))]),
    define("madd", "multiplyAdd", 3, (step, [a, b, c]) => [step("add", a, step("mul", b, c))]),
    define("msub", "multiplyAdd", 3, (step, [a, b, c]) => [step("sub", a, step("mul", b, c))]),
    define("nmadd", "multiplyAdd", 3, (step, [a, b, c]) => [step("sub", step("mul", b, c), a)]),
    define("ndiv", "multiplyAdd", 2, (step, [x, y]) => [step("div", step("neg", x), y)]),
  ];
}

/** The thesis's units, the larger patterns first. Halves have only the multiply-add unit. */
export const BUILT_IN_CFUS: readonly Cfu[] = [
  ...definitions("f32"),
  ...definitions("f64"),
  ...HALF_TYPES.flatMap((type) => [...definitions(type), ...definitions(type, "2")]).filter(
    ({ unit }) => unit === "multiplyAdd",
  ),
];
