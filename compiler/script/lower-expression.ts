import type {
  ArrayExpression,
  AssignmentExpression,
  BinaryExpression,
  Identifier,
  LogicalExpression,
  MemberExpression,
  Node,
  UnaryExpression,
} from "@babel/types";
import type { Block, Value } from "../ir/ir.ts";
import { CONSTANTS, OPERATORS, PREDICATES } from "./arithmetic.ts";
import { addressOf, arrayOfItems, loadElement, storeElement } from "./arrays.ts";
import {
  type ArrayValue,
  type Binding,
  describe,
  double,
  doubt,
  type Frame,
  isScalar,
  type Operand,
  type Scalar,
  Slot,
} from "./frame.ts";
import { lowerCall, lowerNew } from "./lower-call.ts";
import { TO_INT32 } from "./operations.ts";
import { bare, isFunction } from "./program.ts";
import { TYPED_ARRAYS } from "./types.ts";

/** Something that can be assigned to. Its array and index have been evaluated. */
interface Reference {
  read(): Operand;
  write(operand: Operand): void;
}

export function number(value: Value): Scalar {
  return { kind: "number", value };
}

export function boolean(f: Frame, flag: Value): Scalar {
  return { kind: "boolean", value: f.op("to_f64.i32", flag) };
}

export function asScalar(f: Frame, operand: Operand, node?: Node): Scalar {
  if (isScalar(operand)) return operand;
  throw f.error(`a number is needed here, but this is ${describe(operand)}`, node);
}

export function lowerScalar(f: Frame, node: Node): Scalar {
  return asScalar(f, lowerExpression(f, node), node);
}

export function asArray(f: Frame, operand: Operand, node: Node): ArrayValue {
  if (operand.kind === "array") return operand;
  doubt(operand);
  throw f.error(`a flat array is needed here, but this is ${describe(operand)}`, node);
}

export function builtIn(name: string): Operand {
  const value = CONSTANTS.get(name);
  return value === undefined ? { kind: "built-in", name } : number(double(value));
}

function bindingOf(f: Frame, node: Identifier): Binding {
  const { name } = node;
  const binding = f.scope.find(name);
  if (binding?.pending) throw f.error(`'${name}' is used before its declaration`, node);
  if (binding) return binding;
  if (name in globalThis || /^(require|arguments)$/.test(name)) throw f.unsupported(node, `'${name}'`);
  throw f.error(`'${name}' is not declared`, node);
}

function lowerName(f: Frame, node: Identifier): Operand {
  const { name } = node;
  const provided = /^(Math|Number)$/.test(name) || [CONSTANTS, PREDICATES, TYPED_ARRAYS].some((each) => each.has(name));
  if (provided && !f.scope.find(name)) return builtIn(name);
  const { fixed, slot } = bindingOf(f, node);
  return fixed ?? slot.read();
}

export function referenceTo(f: Frame, written: Node): Reference {
  const node = bare(written);
  if (node.type === "Identifier") {
    const { slot, mutability, fixed } = bindingOf(f, node);
    if (mutability === "module")
      throw f.unsupported(node, `changing '${node.name}', which is state outside the kernel,`);
    if (mutability === "const" || fixed) throw f.error(`'${node.name}' is a constant`, node);
    return { read: () => slot.read(), write: (operand) => slot.assign(operand) };
  }
  if (node.type !== "MemberExpression") throw f.unsupported(node);
  if (!node.computed) throw f.unsupported(node, "assigning to a property");
  const array = asArray(f, lowerExpression(f, node.object), node.object);
  const index = lowerScalar(f, node.property);
  if (index.kind !== "number")
    throw f.error(`an index must be a number, but this is ${describe(index)}`, node.property);
  const address = addressOf(f, array, index.value);
  return {
    read: () => f.at(node, () => loadElement(f, array, address)),
    write: (operand) => f.at(node, () => storeElement(f, array, address, asScalar(f, operand))),
  };
}

export function propertyName({ computed, property }: MemberExpression): string | undefined {
  return !computed && property.type === "Identifier" ? property.name : undefined;
}

function lowerMember(f: Frame, node: MemberExpression): Operand {
  const name = propertyName(node);
  if (name === undefined) return referenceTo(f, node).read();
  const owner = lowerExpression(f, node.object);
  if (owner.kind === "built-in") return builtIn(`${owner.name}.${name}`);
  if (name !== "length") throw f.unsupported(node.property, `the property '${name}'`);
  return number(asArray(f, owner, node.object).length);
}

const COMPARISONS = new Map(
  Object.entries({ "<": "lt", ">": "lt", "<=": "le", ">=": "le", "==": "eq", "===": "eq", "!=": "ne", "!==": "ne" }),
);

function compare(f: Frame, { operator, left, right }: BinaryExpression): Value {
  const [a, b] = [lowerScalar(f, left), lowerScalar(f, right)];
  if (operator.length === 3 && (a.kind !== b.kind || a.kind === "mixed")) {
    const hint = a.guess || b.guess ? `; give '${a.guess ?? b.guess}' its type` : "";
    throw f.error(`'${operator}' compares ${describe(a)} with ${describe(b)}${hint}`);
  }
  const [first, second] = operator.startsWith(">") ? [b, a] : [a, b];
  return f.op(`${COMPARISONS.get(operator)}.f64`, first.value, second.value);
}

function combine(f: Frame, operator: string, a: Scalar, b: Scalar): Scalar {
  const meaning = OPERATORS.get(operator);
  if (!meaning) throw f.error(`'${operator}' is not supported in a kernel`);
  return number(meaning(f, a.value, b.value));
}

/** Zero and NaN are false. */
function truth(f: Frame, { value }: Scalar): Value {
  return f.op("lt.f64", double(0), f.op("fabs.f64", value));
}

export function lowerCondition(f: Frame, written: Node, ifTrue: Block, ifFalse: Block): void {
  const node = bare(written);
  f.at(node, () => {
    if (node.type === "UnaryExpression" && node.operator === "!") lowerCondition(f, node.argument, ifFalse, ifTrue);
    else if (node.type === "LogicalExpression" && node.operator !== "??") {
      const second = f.newBlock();
      if (node.operator === "&&") lowerCondition(f, node.left, second, ifFalse);
      else lowerCondition(f, node.left, ifTrue, second);
      f.block = second;
      lowerCondition(f, node.right, ifTrue, ifFalse);
    } else {
      const isComparison = node.type === "BinaryExpression" && COMPARISONS.has(node.operator);
      f.end([ifTrue, ifFalse], isComparison ? compare(f, node) : truth(f, lowerScalar(f, node)));
    }
  });
}

/** The value of whichever of two arms a branch leads to. */
function choose(f: Frame, branch: (ifTrue: Block, ifFalse: Block) => void, arms: (() => Operand)[]): Operand {
  const [slot, blocks, after] = [new Slot(f), [f.newBlock(), f.newBlock()], f.newBlock()];
  branch(blocks[0], blocks[1]);
  for (const [index, arm] of arms.entries()) {
    f.block = blocks[index];
    const operand = arm();
    if (operand.kind === "nothing") slot.clear("this may be undefined");
    else slot.assign(operand, true);
    f.end([after]);
  }
  f.block = after;
  return slot.holds ? slot.read() : { kind: "nothing" };
}

function shortCircuit(f: Frame, operator: LogicalExpression["operator"], left: Scalar, right: () => Operand): Operand {
  if (operator === "??") throw f.error("'??' is not supported in a kernel");
  const arms = [right, () => left];
  return choose(f, (...blocks) => f.end(blocks, truth(f, left)), operator === "&&" ? arms : arms.reverse());
}

function lowerUnary(f: Frame, node: UnaryExpression): Operand {
  const { operator } = node;
  if (!"+-~!".includes(operator)) throw f.unsupported(node);
  const operand = lowerScalar(f, node.argument);
  if (operator === "!") return boolean(f, f.opWith("eq", truth(f, operand), 0));
  if (operator === "~") return number(f.op("to_f64.i32", f.opWith("xor", f.apply(TO_INT32, operand.value), -1)));
  return number(operator === "-" ? f.op("neg.f64", operand.value) : operand.value);
}

/** The two sides of `[a, b] = [b, a]`, which need no array. */
export function pairsOf(f: Frame, pattern: Node, values: Node | null | undefined): [Node[], Operand[]] {
  if (pattern.type !== "ArrayPattern" || values?.type !== "ArrayExpression") throw f.unsupported(pattern);
  const [targets, sources] = [pattern, values].map(({ elements }) => elements.flatMap((each): Node | [] => each ?? []));
  if ([pattern.elements, values.elements, sources].some(({ length }) => length !== targets.length))
    throw f.unsupported(pattern, "destructuring lists of unequal length");
  return [targets, sources.map((source) => lowerExpression(f, source))];
}

function lowerAssignment(f: Frame, { operator, left, right }: AssignmentExpression): Operand {
  if (left.type === "ArrayPattern") {
    const [targets, operands] = pairsOf(f, left, right);
    for (const [index, target] of targets.entries()) referenceTo(f, target).write(operands[index]);
    return { kind: "nothing" };
  }
  const target = referenceTo(f, left);
  const assign = (operand: Operand): Operand => {
    target.write(operand);
    return operand;
  };
  if (operator === "=") return assign(lowerExpression(f, right, left.type === "Identifier" ? left.name : undefined));
  const [verb, old] = [operator.slice(0, -1), asScalar(f, target.read(), left)];
  if (verb === "&&" || verb === "||" || verb === "??")
    return shortCircuit(f, verb, old, () => assign(lowerExpression(f, right)));
  return assign(combine(f, verb, old, lowerScalar(f, right)));
}

export function itemsOf(f: Frame, node: ArrayExpression): Scalar[] {
  return node.elements.map((item) => {
    if (!item) throw f.unsupported(node, "an array with a hole");
    return lowerScalar(f, item);
  });
}

/** `name` is that of the variable that will hold it, for an array or a function that it makes. */
export function lowerExpression(f: Frame, written: Node, name = "an array"): Operand {
  const node = bare(written);
  return f.at(node, (): Operand => {
    if (isFunction(node)) return { kind: "function", name, node, scope: f.scope };
    switch (node.type) {
      case "NumericLiteral":
        return number(double(node.value));
      case "BooleanLiteral":
        return { kind: "boolean", value: double(Number(node.value)) };
      case "Identifier":
        return lowerName(f, node);
      case "MemberExpression":
        return lowerMember(f, node);
      case "UnaryExpression":
        return lowerUnary(f, node);
      case "BinaryExpression":
        if (COMPARISONS.has(node.operator)) return boolean(f, compare(f, node));
        if (!OPERATORS.has(node.operator)) throw f.unsupported(node, `'${node.operator}'`);
        return combine(f, node.operator, lowerScalar(f, node.left), lowerScalar(f, node.right));
      case "LogicalExpression":
        return shortCircuit(f, node.operator, lowerScalar(f, node.left), () => lowerExpression(f, node.right));
      case "ConditionalExpression": {
        const arms = [node.consequent, node.alternate].map((arm) => () => lowerExpression(f, arm, name));
        return choose(f, (ifTrue, ifFalse) => lowerCondition(f, node.test, ifTrue, ifFalse), arms);
      }
      case "AssignmentExpression":
        return lowerAssignment(f, node);
      case "UpdateExpression": {
        const target = referenceTo(f, node.argument);
        const old = number(asScalar(f, target.read()).value);
        const updated = combine(f, node.operator[0], old, number(double(1)));
        target.write(updated);
        return node.prefix ? updated : old;
      }
      case "SequenceExpression":
        return node.expressions.map((each) => lowerExpression(f, each))[node.expressions.length - 1];
      case "ArrayExpression":
        return arrayOfItems(f, "Array", name, itemsOf(f, node));
      case "CallExpression":
        return lowerCall(f, node, name);
      case "NewExpression":
        return lowerNew(f, node, name);
      default:
        throw f.unsupported(node);
    }
  });
}
