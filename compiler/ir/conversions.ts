import { ELEMENTS, type ElementType, isFloat, type Scalar } from "../../fabric/isa/values.ts";

/** An operation on the value so far, with a constant second operand if it takes one. */
interface ConversionStep {
  operation: string;
  constant?: Scalar;
}

const NARROWINGS: Partial<Record<ElementType, ConversionStep>> = {
  i8: { operation: "sext8.i32" },
  i16: { operation: "sext16.i32" },
  u8: { operation: "and.i32", constant: 0xff },
  u16: { operation: "and.i32", constant: 0xffff },
};

export function conversionSteps(from: ElementType, to: ElementType): ConversionStep[] {
  if (from === to) return [];
  const [source, target] = [ELEMENTS[from], ELEMENTS[to]];
  if (to === "bool") return [{ operation: `ne.${source.value}`, constant: 0 }];
  const wide = (element: ElementType): ElementType =>
    ELEMENTS[element].bytes < 4 && !isFloat(element) ? "i32" : element;
  const steps: ConversionStep[] = [];
  if (isFloat(from) || isFloat(to)) steps.push({ operation: `to_${wide(to)}.${wide(from)}` });
  else if (source.value !== target.value) {
    steps.push({ operation: target.value === "i64" ? `to_i64.${wide(from)}` : "to_i32.i64" });
  }
  const fits = from === "bool" || (!isFloat(from) && source.bytes < target.bytes && (target.signed || !source.signed));
  const narrowing = NARROWINGS[to];
  return narrowing && !fits ? [...steps, narrowing] : steps;
}
