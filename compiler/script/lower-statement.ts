import type {
  ForOfStatement,
  IfStatement,
  Node,
  Statement,
  SwitchStatement,
  VariableDeclaration,
  VariableDeclarator,
} from "@babel/types";
import { constant } from "../ir/ir.ts";
import { addressOf, forEachIndex, loadElement } from "./arrays.ts";
import {
  type Binding,
  describe,
  double,
  type Frame,
  isScalar,
  type JumpTarget,
  type Operand,
  Scope,
  Slot,
} from "./frame.ts";
import {
  asArray,
  builtIn,
  lowerCondition,
  lowerExpression,
  lowerScalar,
  pairsOf,
  referenceTo,
} from "./lower-expression.ts";
import { declaresType } from "./program.ts";

export function declare(f: Frame, name: string, mutability: Binding["mutability"], pending = false): Binding {
  const binding = { slot: new Slot(f, name), mutability, pending };
  binding.slot.clear(`'${name}' may be used here before it is given a value`);
  f.scope.names.set(name, binding);
  return binding;
}

export function initialise(binding: Binding, operand: Operand): void {
  const isConstant = binding.mutability === "module" && isScalar(operand) && operand.value.kind === "constant";
  if (isConstant || operand.kind === "function" || operand.kind === "built-in") binding.fixed = operand;
  else binding.slot.assign(operand);
  binding.pending = false;
}

function namesIn(f: Frame, pattern: Node): string[] {
  if (pattern.type === "Identifier") return [pattern.name];
  if (pattern.type === "ObjectProperty") return namesIn(f, pattern.value);
  if (pattern.type === "ObjectPattern") return pattern.properties.flatMap((each) => namesIn(f, each));
  if (pattern.type === "ArrayPattern") return pattern.elements.flatMap((each) => (each ? namesIn(f, each) : []));
  throw f.unsupported(pattern);
}

function declaredBy(f: Frame, { declarations }: VariableDeclaration): string[] {
  return declarations.flatMap(({ id }) => namesIn(f, id));
}

/** A `var` belongs to its whole function, from whichever block declares it. It starts as its parameter, if any. */
export function declareVars(f: Frame, body: Statement): void {
  const pending: Node[] = [body];
  for (const node of pending) {
    if (node.type === "VariableDeclaration" && node.kind === "var") {
      for (const name of declaredBy(f, node)) {
        if (f.scope.names.has(name)) continue;
        const [binding, parameter] = [declare(f, name, "mutable"), f.scope.parent?.names.get(name)];
        if (parameter) initialise(binding, parameter.fixed ?? parameter.slot.read());
      }
    } else if (/Statement$|^SwitchCase$/.test(node.type)) {
      for (const child of Object.values(node).flat()) if (typeof child?.type === "string") pending.push(child);
    }
  }
}

/** Functions can be called from the top of their block. Its other names hide outer ones from there, too. */
function hoist(f: Frame, statements: readonly Node[]): void {
  const isModule = f.calls.length === 0;
  for (const node of statements) {
    if (node.type === "FunctionDeclaration" && node.id) {
      const { name } = node.id;
      initialise(declare(f, name, "const"), { kind: "function", name, node, scope: f.scope });
    } else if (node.type === "VariableDeclaration" && (node.kind !== "var" || isModule)) {
      const mutability = isModule ? "module" : node.kind === "let" ? "mutable" : "const";
      for (const name of declaredBy(f, node)) declare(f, name, mutability, true);
    }
  }
}

function bind(f: Frame, pattern: Node, operand: Operand): void {
  const binding = pattern.type === "Identifier" && f.scope.find(pattern.name);
  if (binding) initialise(binding, operand);
  else if (pattern.type !== "ObjectPattern" || operand.kind !== "built-in") throw f.unsupported(pattern);
  else {
    for (const each of pattern.properties) {
      if (each.type !== "ObjectProperty" || each.computed || each.key.type !== "Identifier")
        throw f.unsupported(pattern);
      bind(f, each.value, builtIn(`${operand.name}.${each.key.name}`));
    }
  }
}

function lowerDeclarator(f: Frame, { id, init }: VariableDeclarator, kind: string): void {
  if (id.type === "ArrayPattern") {
    const [targets, operands] = pairsOf(f, id, init);
    for (const [index, target] of targets.entries()) bind(f, target, operands[index]);
  } else if (init) {
    const operand = lowerExpression(f, init, id.type === "Identifier" ? id.name : undefined);
    // A `var` can be declared again on another path, so it cannot stand for one function.
    if (kind === "var" && f.calls.length > 0) referenceTo(f, id).write(operand);
    else bind(f, id, operand);
  } else {
    const binding = id.type === "Identifier" && f.scope.find(id.name);
    if (binding) binding.pending = false;
  }
}

export function lowerBody(f: Frame, statements: readonly Statement[]): void {
  hoist(f, statements);
  for (const statement of statements) lowerStatement(f, statement);
}

export function lowerReturn(f: Frame, value: Node | null | undefined): void {
  const operand = value && lowerExpression(f, value);
  if (operand && operand.kind !== "nothing") f.call.result.assign(operand, true);
  f.end([f.call.end]);
}

function lowerIf(f: Frame, first: IfStatement): void {
  const after = f.newBlock();
  let node: Statement | null | undefined = first;
  for (; node?.type === "IfStatement"; node = node.alternate) {
    const [ifTrue, ifFalse] = [f.newBlock(), f.newBlock()];
    lowerCondition(f, node.test, ifTrue, ifFalse);
    f.block = ifTrue;
    lowerStatement(f, node.consequent);
    f.end([after]);
    f.block = ifFalse;
  }
  if (node) lowerStatement(f, node);
  f.enter(after);
}

function lowerInside(f: Frame, target: JumpTarget, lower: () => void): void {
  f.call.targets.push(target);
  lower();
  f.call.targets.pop();
}

type Loop = Extract<Statement, { type: "ForStatement" | "WhileStatement" | "DoWhileStatement" }>;

/** As in C, the test comes after the body, with a copy in front. */
function lowerLoop(f: Frame, node: Loop, labels: string[]): void {
  const { init, update } = node.type === "ForStatement" ? node : { init: undefined, update: undefined };
  if (init?.type === "VariableDeclaration") lowerBody(f, [init]);
  else if (init) lowerExpression(f, init);
  // It would see the variables as they were before the first iteration.
  if (init && [...f.scope.names.values()].some(({ fixed }) => fixed?.kind === "function"))
    throw f.unsupported(init, "a function declared in the head of a loop");
  const [start, next, end] = [f.newBlock(), f.newBlock(), f.newBlock()];
  const test = (): void => (node.test ? lowerCondition(f, node.test, start, end) : f.end([start]));
  if (node.type === "DoWhileStatement") f.end([start]);
  else test();
  f.block = start;
  lowerInside(f, { labels, breakable: true, end, next }, () => lowerStatement(f, node.body));
  f.enter(next);
  if (update) lowerExpression(f, update);
  test();
  f.block = end;
}

function lowerForOf(f: Frame, { left, right, body }: ForOfStatement, labels: string[]): void {
  hoist(f, [left]);
  const array = asArray(f, lowerExpression(f, right), right);
  const [next, end] = [f.newBlock(), f.newBlock()];
  forEachIndex(f, double(0), array.length, (index) => {
    const item = loadElement(f, array, addressOf(f, array, index));
    if (left.type === "VariableDeclaration") bind(f, left.declarations[0].id, item);
    else referenceTo(f, left).write(item);
    lowerInside(f, { labels, breakable: true, end, next }, () => lowerStatement(f, body));
    f.enter(next);
  });
  f.enter(end);
}

function lowerSwitch(f: Frame, { discriminant, cases }: SwitchStatement, labels: string[]): void {
  const subject = lowerScalar(f, discriminant);
  hoist(
    f,
    cases.flatMap(({ consequent }) => consequent),
  );
  const [starts, end] = [cases.map(() => f.newBlock()), f.newBlock()];
  for (const [index, { test }] of cases.entries()) {
    if (!test) continue;
    const [match, next] = [lowerScalar(f, test), f.newBlock()];
    if (match.kind !== subject.kind || match.kind === "mixed")
      throw f.error(`this case compares ${describe(subject)} with ${describe(match)}`, test);
    f.end([starts[index], next], f.op("eq.f64", subject.value, match.value));
    f.block = next;
  }
  f.end([starts[cases.findIndex(({ test }) => !test)] ?? end]);
  lowerInside(f, { labels, breakable: true, end }, () => {
    for (const [index, { consequent }] of cases.entries()) {
      f.enter(starts[index]);
      for (const statement of consequent) lowerStatement(f, statement);
    }
  });
  f.enter(end);
}

function lowerStatement(f: Frame, node: Statement, labels: string[] = []): void {
  const scoped = (lower: () => void): void => f.within(new Scope(f.scope), lower);
  f.at(node, (): unknown => {
    switch (node.type) {
      case "ExpressionStatement":
        return lowerExpression(f, node.expression);
      case "VariableDeclaration":
        if (node.kind.endsWith("using") || node.declare) throw f.unsupported(node);
        for (const each of node.declarations) f.at(each, () => lowerDeclarator(f, each, node.kind));
        return undefined;
      case "BlockStatement":
        return scoped(() => lowerBody(f, node.body));
      case "IfStatement":
        return lowerIf(f, node);
      case "ForStatement":
      case "WhileStatement":
      case "DoWhileStatement":
        return scoped(() => lowerLoop(f, node, labels));
      case "ForOfStatement":
        return scoped(() => lowerForOf(f, node, labels));
      case "SwitchStatement":
        return scoped(() => lowerSwitch(f, node, labels));
      case "LabeledStatement": {
        const [all, end] = [[...labels, node.label.name], f.newBlock()];
        lowerInside(f, { labels: all, breakable: false, end }, () => lowerStatement(f, node.body, all));
        return f.enter(end);
      }
      case "BreakStatement":
      case "ContinueStatement": {
        const { label, type } = node;
        const exits = f.call.targets
          .filter((target) => (label ? target.labels.includes(label.name) : target.breakable))
          .flatMap(({ end, next }) => (type === "BreakStatement" ? end : (next ?? [])));
        return f.end(exits.slice(-1));
      }
      case "ReturnStatement":
        return lowerReturn(f, node.argument);
      case "ThrowStatement":
        // Nothing can catch it, so it is a fault, and what is thrown does not matter.
        f.op("assert.i32", constant("i32", 0));
        return f.end([]);
      case "EmptyStatement":
      case "FunctionDeclaration":
        return undefined;
      default:
        if (declaresType(node)) return undefined;
        throw f.unsupported(node);
    }
  });
}
