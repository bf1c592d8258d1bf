import { isHalf } from "../fabric/isa/half.ts";
import { STACK } from "../fabric/isa/memory.ts";
import { isFloat } from "../fabric/isa/values.ts";
import type { Image } from "./image/schema.ts";
import { type IrFunction, isHostCall } from "./ir/ir.ts";

/** Of a difference, relative to the largest value of its array: by the narrowest type that is computed. */
const TOLERANCE = { half: 1e-2, single: 1e-3, double: 1e-9 };

/** What the check may excuse, if a function's sums are reassociated. Undefined if it cannot be checked so: what it prints would differ. */
export function allowanceOf({ blocks }: IrFunction, tolerance: number | undefined): Image["reassociated"] {
  const all = blocks.flatMap(({ instructions }) => instructions);
  const stores = all.flatMap((each) => (each.kind === "store" && isFloat(each.element) ? each : []));
  // No tolerance covers a sum of halves in another order, and a pair of halves is stored as an integer.
  const inHalves = all.some(
    (each) => each.kind === "operation" && /^(add|sub|mul|\w+[a-z]2)\.b?f16$/.test(each.operation.name),
  );
  if (inHalves || all.some(isHostCall) || stores.some(({ extent }) => !extent)) return undefined;
  const arrays = new Map(
    stores.flatMap(({ extent, element }) =>
      extent && isFloat(element) ? [[extent, { address: extent.address, bytes: extent.bytes, element }] as const] : [],
    ),
  );
  return {
    tolerance:
      tolerance ??
      TOLERANCE[
        stores.some(({ element }) => isHalf(element))
          ? "half"
          : all.some(({ type }) => type === "f32")
            ? "single"
            : "double"
      ],
    arrays: [...arrays].flatMap(([{ name }, array]) => (name === STACK.name ? [] : array)),
  };
}
