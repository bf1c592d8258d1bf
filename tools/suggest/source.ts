import type { Computation, Value } from "../../compiler/ir/ir.ts";
import { isCommutative } from "../../compiler/passes/algebra.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { ELEMENTS, isFloat, type ValueType } from "../../fabric/isa/values.ts";
import { isBuiltIn, type Piece, shapeOf } from "./mine.ts";

/** A piece of a graph as the C function of a unit. */

const INFIX: Record<string, string> = {
  add: "+",
  sub: "-",
  mul: "*",
  div: "/",
  and: "&",
  or: "|",
  xor: "^",
  shl: "<<",
  shr: ">>",
  eq: "==",
  ne: "!=",
  lt: "<",
  le: "<=",
};
const UNSIGNED: Record<string, string> = { ushr: ">>", ult: "<", ule: "<=" };
const NARROWING: Record<string, string> = { sext8: "signed char", sext16: "short" };

function cType(type: ValueType): string {
  return type === "i32" ? "int" : type === "i64" ? "long" : ELEMENTS[type].cName;
}

/** Undefined for an operation that a unit cannot hold, or that C cannot spell. */
function expressionOf({ operation, type }: Computation, [a, b, c]: readonly string[]): string | undefined {
  const [verb, of] = operation.name.split(".");
  if (operation.faults) return undefined;
  if (Object.hasOwn(INFIX, verb)) return `${a} ${INFIX[verb]} ${b}`;
  if (Object.hasOwn(UNSIGNED, verb)) return `(unsigned ${cType(operation.operands[0])})${a} ${UNSIGNED[verb]} ${b}`;
  if (Object.hasOwn(NARROWING, verb)) return `(${NARROWING[verb]})${a}`;
  if (verb === "neg") return `-${a}`;
  if (verb === "select") return `${a} ? ${b} : ${c}`;
  if (verb === `to_${type}`) return of.startsWith("u") ? `(unsigned ${cType(operation.operands[0])})${a}` : a;
  const isLibrary =
    operation.unit === "squareRoot" || operation.unit === "math" || verb === "fabs" || verb === "copysign";
  if (!isLibrary || (type !== "f32" && type !== "f64")) return undefined;
  return `${verb}${type === "f32" ? "f" : ""}(${[a, b, c].slice(0, operation.operands.length).join(", ")})`;
}

export function canSpell(operation: Computation): boolean {
  return expressionOf(operation, ["a", "b", "c"]) !== undefined;
}

/** Pieces of one shape mostly get one text. With `ports`, the inputs come in that order, and all else as the code has it. */
export function sourceOf(name: string, piece: Piece, ports?: readonly Value[]): string {
  const shapes = new Map<Value, string>();
  const byShape = (a: Value, b: Value): number =>
    ports ? 0 : shapeOf(a, piece, shapes).localeCompare(shapeOf(b, piece, shapes), "en");
  const names = new Map<Value, string>();
  const parameters: string[] = [];
  const statements: string[] = [];
  const nameOf = (value: Value): string => {
    if (value.kind === "constant" && isBuiltIn(value))
      return `(${cType(value.type)})${value.value}`.replace("(int)", "");
    let own = names.get(value);
    if (own !== undefined) return own;
    if (value.kind === "operation" && piece.steps.has(value)) {
      const operands = (isCommutative(value) ? value.operands.toSorted(byShape) : value.operands).map(nameOf);
      own = `t${statements.length}`;
      statements.push(`${cType(value.type)} ${own} = ${expressionOf(value, operands)};`);
    } else {
      own = String.fromCharCode(97 + parameters.length);
      parameters.push(`${cType(value.type)} ${own}`);
    }
    names.set(value, own);
    return own;
  };
  for (const input of ports ?? []) nameOf(input);
  const results = piece.results.toSorted(byShape);
  const values = results.map(nameOf);
  const header = statements.some((statement) => /= \w+\(/.test(statement)) ? "#include <math.h>\n" : "";
  if (results.length === 1)
    return `${header}${cType(results[0].type)} ${name}(${parameters.join(", ")}) { ${statements.join(" ")} return ${values[0]}; }`;
  const outputs = results.map(({ type }, at) => `${cType(type)} *r${at}`);
  const stores = values.map((value, at) => `*r${at} = ${value};`);
  return `${header}void ${name}(${[...parameters, ...outputs].join(", ")}) { ${[...statements, ...stores].join(" ")} }`;
}

/** Its longest path, at the architecture's own depths. A floating product and the sum that takes it are one multiply-add. */
export function stagesOf({ steps, results }: Piece, { stages, extensions }: Architecture): number {
  const depths = new Map<Value, number>();
  const isStep = (value: Value): value is Computation => value.kind === "operation" && steps.has(value);
  const depthOf = (value: Value): number => {
    if (!isStep(value)) return 0;
    const { unit, depth: own } = value.operation;
    const through = (operand: Value): number => {
      const plain = depthOf(operand) + stages[own];
      const fuses =
        extensions.multiplyAdd && unit === "floatAdd" && isStep(operand) && operand.operation.unit === "floatMultiply";
      return fuses ? Math.min(plain, Math.max(...operand.operands.map(depthOf)) + stages.multiplyAdd) : plain;
    };
    const depth = depths.get(value) ?? Math.max(stages[own], ...value.operands.map(through));
    depths.set(value, depth);
    return depth;
  };
  return Math.min(10_000, Math.max(...results.map(depthOf)));
}

/** After what it holds, such as `fmul4_fadd2_fsub2`. */
export function nameOf({ steps }: Piece): string {
  const verbs = [...steps].map(
    ({ operation }) => (isFloat(operation.operands[0]) ? "f" : "") + operation.name.split(".")[0],
  );
  const counts = [...new Set(verbs)]
    .sort()
    .map((verb) => ({ verb, count: verbs.filter((each) => each === verb).length }));
  return counts
    .sort((a, b) => b.count - a.count)
    .slice(0, 3)
    .map(({ verb, count }) => `${verb}${count}`)
    .join("_");
}
