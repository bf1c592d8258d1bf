import { InputError, type Place } from "../diagnostic.ts";
import type { Expression, Held } from "./ast.ts";
import { addressOf, binary, convert, integer, offsetBy, rvalue, unary } from "./check.ts";
import {
  type CType,
  commonType,
  complexOf,
  fixedSizeOf,
  INT,
  isArithmetic,
  partOf,
  pointerTo,
  typeName,
  withConst,
} from "./types.ts";

/** Complex arithmetic, spelled out on the parts as gcc does under -fcx-limited-range. Later stages see only real numbers. */

/** A real number has no imaginary part, which is not the same as one of zero: 0 x infinity is NaN. */
type Parts = [real: Expression, imaginary?: Expression];

export function complex(real: Expression, imaginary: Expression, place: Place): Expression {
  return { kind: "complex", real, imaginary, type: complexOf(real.type, place), place };
}

/** Evaluates a number once, for `use` to read its parts as often as it likes. */
function withParts(operand: Expression, use: (parts: Parts) => Expression): Expression {
  if (operand.kind === "number") return use([operand]);
  if (operand.kind === "complex" && operand.real.kind === "number" && operand.imaginary.kind === "number")
    return use([operand.real, operand.imaginary]);
  const part = partOf(operand.type);
  const hold = (): Held => ({ kind: "held", type: part ?? operand.type, place: operand.place });
  const held: [Held] | [Held, Held] = part ? [hold(), hold()] : [hold()];
  const body = use(held);
  return { kind: "let", operand, held, body, type: body.type, place: body.place };
}

/** A conversion of which at least one side is complex. */
export function convertComplex(operand: Expression, type: CType, place: Place): Expression {
  const part = partOf(type);
  return withParts(operand, ([real, imaginary = integer(0, INT, place)]) => {
    if (part) return complex(convert(real, part, place), convert(imaginary, part, place), place);
    if (type.kind !== "arithmetic" || type.element !== "bool") return convert(real, type, place);
    const [a, b] = [real, imaginary].map((each) => convert(each, type, place));
    return convert(binary("|", a, b, place), type, place);
  });
}

function combine(operator: string, [a, b]: Parts, [c, d]: Parts, place: Place): Expression {
  const op = (sign: string, x: Expression, y: Expression): Expression => binary(sign, x, y, place);
  const zero = integer(0, a.type, place);
  if (operator === "==" || operator === "!=")
    return op(operator === "==" ? "&" : "|", op(operator, a, c), op(operator, b ?? zero, d ?? zero));
  if (!d) return complex(op(operator, a, c), /[*/]/.test(operator) ? op(operator, b ?? zero, c) : (b ?? zero), place);
  if (operator === "+" || operator === "-")
    return complex(op(operator, a, c), b ? op(operator, b, d) : unary(operator, d, place), place);
  if (operator === "*") {
    if (!b) return complex(op("*", a, c), op("*", a, d), place);
    return complex(op("-", op("*", a, c), op("*", b, d)), op("+", op("*", a, d), op("*", b, c)), place);
  }
  return withParts(op("+", op("*", c, c), op("*", d, d)), ([norm]) =>
    complex(
      op("/", op("+", op("*", a, c), op("*", b ?? zero, d)), norm),
      op("/", op("-", op("*", b ?? zero, c), op("*", a, d)), norm),
      place,
    ),
  );
}

/** Undefined unless the operator takes these operands, of which one is complex. */
export function complexBinary(
  operator: string,
  left: Expression,
  right: Expression,
  place: Place,
): Expression | undefined {
  if (!/^([-+*/]|[=!]=)$/.test(operator) || !isArithmetic(left.type) || !isArithmetic(right.type)) return undefined;
  const part = commonType(partOf(left.type) ?? left.type, partOf(right.type) ?? right.type);
  const widened = (parts: Parts): Parts => [convert(parts[0], part), parts[1] && convert(parts[1], part)];
  return withParts(left, (a) => withParts(right, (b) => combine(operator, widened(a), widened(b), place)));
}

/** `+`, `-`, or GNU's `~` for the conjugate. */
export function complexUnary(operator: string, operand: Expression, place: Place): Expression {
  return withParts(operand, ([real, imaginary = real]) =>
    complex(
      unary(operator === "-" ? "-" : "+", real, place),
      unary(operator === "+" ? "+" : "-", imaginary, place),
      place,
    ),
  );
}

/** GNU's `__real__` and `__imag__`. A part of an object is an object. */
export function partAt(index: number, operand: Expression, place: Place): Expression {
  const part = partOf(operand.type);
  if (!isArithmetic(operand.type)) throw new InputError(`'${typeName(operand.type)}' is not a number`, place);
  if (!part && index === 0) return operand;
  if (!part || (operand.kind !== "variable" && operand.kind !== "dereference"))
    return withParts(rvalue(operand), (parts) => parts[index] ?? integer(0, parts[0].type, place));
  const type = withConst(part, Boolean(operand.type.const));
  const offset = integer(index * (fixedSizeOf(part) ?? 0), INT, place);
  const name = operand.kind === "variable" ? operand.variable.name : operand.name;
  return {
    kind: "dereference",
    pointer: offsetBy(addressOf(operand), offset, pointerTo(type), place),
    name,
    type,
    place,
  };
}
