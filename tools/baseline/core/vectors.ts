import type { Access } from "../../../compiler/ir/ir.ts";
import { Fault } from "../../../fabric/isa/fault.ts";
import type { Evaluate, Operation } from "../../../fabric/isa/operations.ts";
import type { ElementType } from "../../../fabric/isa/values.ts";
import type { Instruction } from "./code.ts";

/**
 * Vector instructions. Vectors lie in the floating registers, and so pass through the IR as doubles. As in RISC-V's vector
 * extension, an operand may be a scalar, which all lanes share.
 */

export type Shape =
  /** `sum` takes the product of the last two operands as its first or its second. Both round. */
  | { kind: "multiplyAdd"; product: Operation; sum: Operation; isProductFirst: boolean }
  | { kind: "map" | "reduce" }
  | { kind: "ramp"; step: number };

export interface VectorOperation extends Operation {
  lanes: number;
  shape: Shape;
  /** What each lane does. */
  scalar: Operation;
  /** Of each operand. */
  isVector: boolean[];
}

export type VectorAccess = Access & { vector: { element: ElementType; lanes: number } };

/** That keeps constant folding away. */
const hasNoScalarValue: Evaluate = () => {
  throw new Fault("a vector is no scalar");
};

export function vectorOperation(scalar: Operation, lanes: number, shape: Shape, isVector: boolean[]): VectorOperation {
  const [verb, type] = scalar.name.split(".");
  const verbs = {
    map: verb,
    reduce: `reduce_${verb}`,
    ramp: `ramp${"step" in shape ? shape.step : ""}`,
    multiplyAdd: "isProductFirst" in shape && shape.isProductFirst ? `mul_${verb}` : `${verb}_mul`,
  };
  const name = `v${verbs[shape.kind]}.${type}x${lanes}.${isVector.map((each) => (each ? "v" : "s")).join("")}`;
  const result = shape.kind === "reduce" ? scalar.result : "f64";
  return { ...scalar, name, result, evaluate: hasNoScalarValue, lanes, shape, scalar, isVector };
}

export function isVectorOperation(operation: Operation): operation is VectorOperation {
  return "lanes" in operation;
}

export function isVectorAccess(access: Access): access is VectorAccess {
  return "vector" in access;
}

export function lanesOf(each: Instruction): number {
  if (each.kind === "compute") return isVectorOperation(each.operation) ? each.operation.lanes : 1;
  return "access" in each && isVectorAccess(each.access) ? each.access.vector.lanes : 1;
}
