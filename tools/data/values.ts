import { InputError } from "../../compiler/diagnostic.ts";
import { fitInteger } from "../../compiler/numerals.ts";
import { ELEMENTS, type ElementType, isFloat, type Scalar } from "../../fabric/isa/values.ts";
import { MAX_RANK, type Table } from "./table.ts";

function isList(value: unknown): value is ArrayLike<unknown> {
  return typeof value === "object" && value !== null && "length" in value;
}

function scalarOf(element: ElementType, value: unknown): Scalar | { problem: string } {
  if (typeof value !== "number" && typeof value !== "bigint") return { problem: "is not a number" };
  if (isFloat(element)) return Number(value);
  if (typeof value === "bigint" || Number.isInteger(value)) return fitInteger(element, BigInt(value));
  return { problem: `is not a whole number, as ${ELEMENTS[element].cName} must be` };
}

/** Arrays or typed arrays that a caller of the library holds, nested to any depth. */
export function tableOf(name: string, values: unknown): Table {
  const shape: number[] = [];
  for (let part = values; isList(part) && shape.length < MAX_RANK; part = part[0]) shape.push(part.length);
  return {
    file: name,
    shape: shape.length > 0 ? shape : [1],
    notes: [],
    read(element, put) {
      let index = 0;
      const path: number[] = [];
      const refusal = (problem: string): InputError =>
        new InputError(`${name}${path.map((at) => `[${at}]`).join("")} ${problem}`);
      const visit = (part: unknown): void => {
        const length = shape[path.length];
        if (length === undefined) {
          const value = scalarOf(element, part);
          if (typeof value === "object") throw refusal(value.problem);
          put(index++, value);
          return;
        }
        if (!isList(part) || part.length !== length) throw refusal(`is not an array of ${length}, as the first is`);
        for (let at = 0; at < length; at++) {
          path.push(at);
          visit(part[at]);
          path.pop();
        }
      };
      visit(values);
    },
  };
}
