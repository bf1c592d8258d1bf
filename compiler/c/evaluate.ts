import { operation, tryEvaluate } from "../../fabric/isa/operations.ts";
import type { Scalar } from "../../fabric/isa/values.ts";
import { LIMITS } from "../limits.ts";
import { convertScalar } from "./arithmetic.ts";
import type { Expression } from "./ast.ts";
import { elementOf } from "./types.ts";

/**
 * The value of an expression that is constant once `leaf` has said what its variables and addresses are, such as a global's
 * initialiser. Undefined if it is not.
 */
export function evaluate(expression: Expression, leaf: (leaf: Expression) => Scalar | undefined): Scalar | undefined {
  const walk = (at: Expression, depth: number): Scalar | undefined => {
    if (depth > 4 * LIMITS.nesting) return undefined;
    if (at.kind === "number") return at.value;
    if (at.kind === "convert") {
      const value = walk(at.operand, depth + 1);
      return value === undefined ? undefined : convertScalar(elementOf(at.operand.type), elementOf(at.type), value);
    }
    if (at.kind === "binary") {
      const [left, right] = [walk(at.left, depth + 1), walk(at.right, depth + 1)];
      if (left === undefined || right === undefined) return undefined;
      return tryEvaluate(operation(at.operation), at.swapped ? [right, left] : [left, right]);
    }
    if (at.kind !== "conditional") return leaf(at);
    const condition = walk(at.condition, depth + 1);
    return condition === undefined ? undefined : walk(Number(condition) !== 0 ? at.ifTrue : at.ifFalse, depth + 1);
  };
  return walk(expression, 0);
}
