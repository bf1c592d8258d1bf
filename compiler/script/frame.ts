import type { Node } from "@babel/types";
import { type Operation, operation, tryEvaluate } from "../../fabric/isa/operations.ts";
import { grouped, InputError, type Place, type SourceFile } from "../diagnostic.ts";
import { Builder } from "../ir/builder.ts";
import { type Block, constant, type Global, type IrFunction, type Parameter, type Value } from "../ir/ir.ts";
import { LIMITS } from "../limits.ts";
import { placeOf, tooDeep, unsupported } from "./parse.ts";
import type { FunctionNode } from "./program.ts";

/** Numbers and booleans alike are doubles at first. `mixed` is one or the other, as `a && b` may be. */
export interface Scalar {
  kind: "number" | "boolean" | "mixed";
  value: Value;
  /** The kernel's parameter that it is, if that has no type and is only taken to be a number. */
  guess?: string;
}

export interface ArrayValue {
  kind: "array";
  className: string;
  name: string;
  address: Value;
  length: Value;
}

export interface Closure {
  kind: "function";
  name: string;
  node: FunctionNode;
  scope: Scope;
}

/** What an expression yields. A built-in is named by its path, such as `Math.sqrt`. */
export type Operand = Scalar | ArrayValue | Closure | { kind: "built-in"; name: string } | { kind: "nothing" };

export interface Binding {
  slot: Slot;
  /** What it always is, where that is known without running anything. */
  fixed?: Operand;
  mutability: "mutable" | "const" | "module";
  /** Its declaration has not been reached. */
  pending: boolean;
}

export class Scope {
  readonly names = new Map<string, Binding>();
  readonly parent: Scope | undefined;

  constructor(parent?: Scope) {
    this.parent = parent;
  }

  find(name: string): Binding | undefined {
    let scope: Scope | undefined = this;
    while (scope && !scope.names.has(name)) scope = scope.parent;
    return scope?.names.get(name);
  }
}

/** A statement that `break` or `continue` can name. */
export interface JumpTarget {
  labels: string[];
  /** Whether a plain `break` leaves it, as it does a loop or a switch. */
  breakable: boolean;
  end: Block;
  next?: Block;
}

/** A call that is being inlined. */
export interface Call {
  node: FunctionNode;
  result: Slot;
  end: Block;
  targets: JumpTarget[];
}

/** A parameter without a type was used as an array, so lowering must start again. */
export class WrongGuess extends Error {}

/** Called where an array is needed. */
export function doubt(operand: Operand): void {
  if (isScalar(operand) && operand.guess) throw new WrongGuess(operand.guess);
}

export function describe(operand: Operand): string {
  if (operand.kind === "array") return `${/^[AI]/.test(operand.className) ? "an" : "a"} ${operand.className}`;
  if (operand.kind === "built-in") return `'${operand.name}'`;
  return { nothing: "undefined", mixed: "a number or a boolean" }[operand.kind as string] ?? `a ${operand.kind}`;
}

export function isScalar(operand: Operand): operand is Scalar {
  return "value" in operand;
}

export function double(value: number): Value {
  return constant("f64", value);
}

/** A variable, or the value of a call or a choice. The first thing that it is given settles what it can hold. */
export class Slot {
  readonly name: string;
  /** Undefined until then. */
  holds: Scalar | ArrayValue | undefined;
  private readonly f: Frame;
  /** The number, or an array's length. */
  private readonly value: number;
  private readonly address: number;

  constructor(f: Frame, name = "") {
    this.f = f;
    this.name = name;
    this.value = f.newVariable("f64", name);
    this.address = f.newVariable("i32", name);
  }

  /** Makes it `undefined`. The message is given if that can ever be used. */
  clear(message: string): void {
    const { f } = this;
    const marker: Parameter = { kind: "parameter", type: "f64" };
    f.undefineds.set(marker, message);
    f.set(this.value, marker);
  }

  /** Where `mixes`, numbers and booleans may meet: nothing has been read yet. */
  assign(operand: Operand, mixes = false): void {
    const { f, holds } = this;
    const subject = this.name ? `'${this.name}'` : "this";
    if (!isScalar(operand) && operand.kind !== "array")
      throw new InputError(
        `${subject} would be ${describe(operand)}, which only a const or a parameter can name`,
        f.place,
      );
    if (!holds) this.holds = operand;
    else if (isScalar(holds) && isScalar(operand) && (mixes || holds.kind === "mixed")) {
      if (holds.kind !== operand.kind) this.holds = { kind: "mixed", value: holds.value };
    } else if (describe(holds) !== describe(operand)) {
      if (holds.kind === "array") doubt(operand);
      if (operand.kind === "array") doubt(holds);
      throw new InputError(`${subject} would be both ${describe(holds)} and ${describe(operand)}`, f.place);
    }
    f.set(this.value, isScalar(operand) ? operand.value : operand.length);
    if (operand.kind === "array") f.set(this.address, operand.address);
  }

  read(): Operand {
    const { f } = this;
    const value = f.get(this.value);
    this.holds ??= { kind: "number", value };
    if (isScalar(this.holds)) return { ...this.holds, value };
    return { ...this.holds, name: this.name || this.holds.name, length: value, address: f.get(this.address) };
  }
}

/** A level of the syntax takes up to ten frames of the host's stack, and an inlined call as many as several levels. */
const MAX_DEPTH = 2 * LIMITS.nesting;
const CALL_LEVELS = 2;

/** The kernel being lowered, with every helper inlined. */
export class Frame extends Builder {
  readonly file: SourceFile;
  scope = new Scope();
  readonly calls: Call[] = [];
  readonly globals: Global[] = [];
  readonly undefineds = new Map<Value, string>();
  /** Local arrays so far. Until they are laid out, each has its number for an address. */
  locals = 0;
  private depth = 0;
  private nodes = 0;

  constructor(fn: IrFunction, place: Place) {
    super(fn, place);
    this.file = place.file;
  }

  get call(): Call {
    return this.calls[this.calls.length - 1];
  }

  /** Runs `lower`, and places what it emits at the node. */
  at<T>(node: Node, lower: () => T): T {
    const outer = this.place;
    this.place = placeOf(this.file, node);
    if (++this.depth + CALL_LEVELS * this.calls.length > MAX_DEPTH) throw tooDeep(this.place, MAX_DEPTH);
    if (++this.nodes > LIMITS.instructions) {
      throw this.error(
        `with its helpers inlined, the kernel passes the limit of ${grouped(LIMITS.instructions)} operations`,
      );
    }
    const result = lower();
    this.depth--;
    this.place = outer;
    return result;
  }

  within<T>(scope: Scope, lower: () => T): T {
    const outer = this.scope;
    this.scope = scope;
    const result = lower();
    this.scope = outer;
    return result;
  }

  error(message: string, node?: Node): InputError {
    return new InputError(message, node ? placeOf(this.file, node) : this.place);
  }

  unsupported(node: Node, name?: string): InputError {
    return unsupported(this.file, node, name);
  }

  /** Constants are folded at once, so that a module's constants and tables are known. */
  apply(op: Operation, ...operands: Value[]): Value {
    const known = operands.flatMap((each) => (each.kind === "constant" ? each.value : []));
    const value = known.length === operands.length ? tryEvaluate(op, known) : undefined;
    if (value !== undefined) return constant(op.result, value);
    return this.emit({ kind: "operation", operation: op }, op.result, operands);
  }

  override op(name: string, ...operands: Value[]): Value {
    return this.apply(operation(name), ...operands);
  }
}
