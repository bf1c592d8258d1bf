import { OPERATIONS } from "../../fabric/isa/operations.ts";
import { ELEMENTS, toWords, type ValueType } from "../../fabric/isa/values.ts";
import { InputError, type Place } from "../diagnostic.ts";
import { Builder, wrapperOf } from "../ir/builder.ts";
import { constant, type Global, type IrFunction, type Module } from "../ir/ir.ts";
import type { Offload } from "../kernel.ts";
import { placeAfter } from "../layout.ts";
import { removeUnreachable } from "../passes/simplify-control.ts";
import type { Expression, FunctionSymbol, InitialValue, Region, TranslationUnit, Uses, Variable } from "./ast.ts";
import { integer } from "./check.ts";
import { evaluate } from "./evaluate.ts";
import { alignmentOf, strideOf } from "./frame.ts";
import { declareFunction, lowerFunction } from "./lower-statement.ts";
import { certainError, errorText } from "./missing.ts";
import { alignUp, CHAR, elementOf, fixedSizeOf, innermost, isScalar } from "./types.ts";

const BUILT_IN: Place = { file: { name: "<built-in>", text: "", builtIn: true }, offset: 0 };

function plainName({ name }: FunctionSymbol): string {
  return name.replace(/^__builtin_/, "");
}

/** Resolves names across files, and lowers only what the entry can reach. */
export class Linker {
  readonly globals = new Map<Variable, Global>();
  /** The regions of `main` that become functions, and those functions. */
  outlined: readonly Region[] = [];
  readonly regions: Offload[] = [];
  /** Whether the calls of <math.h> in some code do. */
  setsErrno: (code: Uses) => boolean = () => false;
  /** How the message about a missing definition ends. */
  advice = "";
  private readonly standIns = new Map<IrFunction, InputError>();
  private readonly definitions = new Map<string, FunctionSymbol | Variable>();
  private readonly functions = new Map<FunctionSymbol, IrFunction>();
  /** A function's address is its place in this list, from 1. */
  private readonly addressed: IrFunction[] = [];
  private readonly dispatchers = new Map<string, IrFunction>();
  private readonly pending: (() => void)[] = [];
  private readonly library: (name: string) => FunctionSymbol | Variable | undefined;
  private last: Global | undefined;

  constructor(units: readonly TranslationUnit[], library: (name: string) => FunctionSymbol | Variable | undefined) {
    this.library = library;
    for (const symbol of units.flatMap(({ functions, globals }) => [...functions, ...globals])) {
      if (symbol.storage !== "external" || !(symbol.kind === "function" ? symbol.body : symbol.initial)) continue;
      const old = this.definitions.get(symbol.name);
      const isTentative = (each: FunctionSymbol | Variable): boolean =>
        Boolean(each.weak) || (each.kind === "function" ? Boolean(each.inline) : each.initial?.length === 0);
      if (old && !isTentative(old) && !isTentative(symbol)) {
        throw new InputError(`'${symbol.name}' is already defined in ${old.place.file.name}`, symbol.place);
      }
      if (!old || !isTentative(symbol) || (old.weak && !symbol.weak)) this.definitions.set(symbol.name, symbol);
    }
  }

  /** A program's `main` is given its arguments by a function in front of it. `others` are linked even if nothing calls them. */
  link(entry: FunctionSymbol, isMain: boolean, others: readonly FunctionSymbol[]): Module {
    const first = this.functionOf(entry, entry.place);
    const start = isMain && first.parameters.length > 1 ? [this.startOf(first, entry.place)] : [];
    for (const other of others) this.functionOf(other, other.place);
    for (const work of this.pending) work();
    const dispatchers = [...this.dispatchers.values()];
    for (const fn of dispatchers) this.buildDispatcher(fn);
    const functions = [
      ...start,
      ...this.functions.values(),
      ...this.regions.map(({ fn }) => fn),
      ...this.standIns.keys(),
      ...dispatchers,
    ];
    for (const fn of functions) removeUnreachable(fn);
    const error = certainError(first, this.standIns);
    if (error) throw error;
    return { functions, globals: [...this.globals.values()] };
  }

  private startOf(main: IrFunction, place: Place): IrFunction {
    if (main.parameters.length > 4 || main.parameters.some(({ type }) => type !== "i32")) {
      throw new InputError("main takes nothing, or (int argc, char **argv)", place);
    }
    const { fn, b, finish } = wrapperOf(main, place);
    const args = ["__argument_count", "__argument_vector"].map((name) =>
      b.emit({ kind: "call", callee: this.libraryFunction(name, place) }, "i32", [fn.parameters[0]]),
    );
    finish([fn.parameters[0], ...args, constant("i32", 0)].slice(0, main.parameters.length));
    return fn;
  }

  /** The user's definition of a symbol, or the symbol itself. */
  resolve<T extends FunctionSymbol | Variable>(symbol: T): T {
    const found = symbol.storage === "external" ? this.definitions.get(symbol.name) : undefined;
    return found?.kind === symbol.kind ? (found as T) : symbol;
  }

  /** The ISA operation that a function of <math.h> stands for, unless the user has defined that name. */
  operationOf(symbol: FunctionSymbol): string | undefined {
    const { body } = this.resolve(symbol);
    const name = plainName(symbol).replace(/^scalbn(?=f?$)/, "ldexp");
    if (name === "__halt") return "halt.i32";
    if (name === "__assert") return "assert.i32";
    return [`${name}.f64`, name.replace(/f$/, ".f32")].find((candidate) => {
      const unit = OPERATIONS.get(candidate)?.unit;
      return !body && (unit === "math" || unit === "squareRoot" || (unit && /^(fabs|copysign)\./.test(candidate)));
    });
  }

  /** The user's or the library's. */
  definitionOf(named: FunctionSymbol): FunctionSymbol | undefined {
    const own = this.resolve(named);
    const symbol = own.body || this.operationOf(own) ? own : this.library(plainName(own));
    return symbol?.kind === "function" ? symbol : undefined;
  }

  libraryFunction(name: string, use: Place): IrFunction {
    const symbol = this.library(name);
    if (symbol?.kind !== "function") throw new Error(`the library lacks ${name}`);
    return this.functionOf(symbol, use);
  }

  /** Takes the place of a function that nothing defines, at one use of it. */
  standInFor(symbol: FunctionSymbol, use: Place, parameters: IrFunction["parameters"], result?: ValueType): IrFunction {
    const { name, place, implicit } = symbol;
    const lack = place.file.builtIn
      ? "is not in this C library"
      : `is ${implicit ? "called" : "declared"} but never defined`;
    const error = new InputError(`'${name}' ${lack}${this.advice}`, use);
    const fn: IrFunction = {
      name,
      parameters: [{ kind: "parameter", type: "i32" }, ...parameters],
      result,
      variables: [],
      blocks: [],
    };
    const initial = [...Buffer.from(errorText(error, use)), 0].map((byte, offset) => ({
      offset,
      value: integer(byte, CHAR, use),
    }));
    const type = { kind: "array" as const, of: CHAR, length: initial.length };
    const { object } = this.globalOf(
      { kind: "variable", name: "a string", type, place: use, storage: "static", literal: true, initial },
      use,
    );
    const callee = this.libraryFunction("__missing", use);
    new Builder(fn, use).emit({ kind: "call", callee }, "i32", [fn.parameters[0], constant("i32", object.address)]);
    this.standIns.set(fn, error);
    return fn;
  }

  functionOf(named: FunctionSymbol, use: Place): IrFunction {
    const symbol = this.definitionOf(named);
    if (!symbol) {
      const { parameters, result } = declareFunction(named);
      return this.standInFor(named, use, parameters.slice(1), result);
    }
    const primitive = this.operationOf(symbol);
    const known = this.functions.get(symbol);
    if (known) return known;
    const fn = declareFunction(symbol);
    this.functions.set(symbol, fn);
    if (!primitive) this.pending.push(() => lowerFunction(this, symbol, fn));
    else {
      const b = new Builder(fn, BUILT_IN);
      if (
        String(fn.parameters.slice(1).map(({ type }) => type)) !== String(OPERATIONS.get(primitive)?.operands) ||
        fn.result !== OPERATIONS.get(primitive)?.result
      )
        throw new InputError(`this declaration does not match the definition of '${symbol.name}'`, symbol.place);
      b.end([], b.op(primitive, ...fn.parameters.slice(1)));
    }
    return fn;
  }

  addressOf(symbol: FunctionSymbol, use: Place): number {
    const fn = this.functionOf(symbol, use);
    return this.addressed.indexOf(fn) + 1 || this.addressed.push(fn);
  }

  /** The function behind calls through a pointer, which is its last parameter. */
  dispatcherFor(types: ValueType[], result: ValueType | undefined): IrFunction {
    const key = `${types}:${result}`;
    const known = this.dispatchers.get(key);
    if (known) return known;
    const parameters = types.map((type) => ({ kind: "parameter" as const, type }));
    const fn: IrFunction = { name: "(pointer)", parameters, result, variables: [], blocks: [] };
    this.dispatchers.set(key, fn);
    return fn;
  }

  private buildDispatcher(fn: IrFunction): void {
    const b = new Builder(fn, BUILT_IN);
    const args = fn.parameters.slice(0, -1);
    for (const [index, callee] of this.addressed.entries()) {
      const sameArguments = String(callee.parameters.map(({ type }) => type)) === String(args.map(({ type }) => type));
      if (!sameArguments || (fn.result && callee.result !== fn.result)) continue;
      const [match, next] = [b.newBlock(), b.newBlock()];
      b.end([match, next], b.opWith("eq", fn.parameters[args.length], index + 1));
      b.block = match;
      const result = b.emit({ kind: "call", callee }, callee.result ?? "i32", [...args]);
      b.end([], fn.result && result);
      b.block = next;
    }
    b.op("bad_call.i32");
  }

  globalOf(named: Variable, use: Place): Global {
    const own = this.resolve(named);
    const variable = own.initial ? own : this.library(own.name);
    if (variable?.kind !== "variable")
      throw new InputError(`'${own.name}' is declared but never defined${this.advice}`, use);
    const known = this.globals.get(variable);
    if (known) return known;
    const { name, type, place, initial = [] } = variable;
    // An initialiser may reach past the type, into a flexible array member.
    const used = initial.reduce(
      (end, { offset, bitField, value }) => Math.max(end, offset + (bitField?.bytes ?? fixedSizeOf(value.type) ?? 0)),
      0,
    );
    const size = fixedSizeOf(type);
    if (size === undefined) throw new InputError(`the size of '${name}' is not known`, place);
    const object = placeAfter(this.last?.object, { name, bytes: Math.max(size, used), stride: strideOf(type) }, place);
    object.address = alignUp(object.address, alignmentOf(variable));
    const global: Global = { object, initial: new Uint8Array(used), const: Boolean(innermost(type).const) };
    this.last = global;
    this.globals.set(variable, global);
    this.pending.push(() => this.initialise(global.initial, initial));
    return global;
  }

  private staticAddress = (leaf: Expression): number | undefined => {
    if (leaf.kind !== "address") return undefined;
    const { operand, place } = leaf;
    if (operand.kind === "function") return this.addressOf(operand.symbol, place);
    const lasts = operand.kind === "variable" && operand.variable.storage !== "local";
    return lasts ? this.globalOf(operand.variable, place).object.address : undefined;
  };

  private initialise(bytes: Uint8Array, values: readonly InitialValue[]): void {
    for (const { offset, bitField, value } of values) {
      const source = value.kind === "convert" ? value.operand : value;
      if (
        value.type.kind === "record" &&
        source.kind === "variable" &&
        source.variable.literal &&
        source.variable.initial
      ) {
        this.initialise(bytes.subarray(offset), source.variable.initial);
        continue;
      }
      if (value.kind === "complex") {
        const parts = [value.real, value.imaginary];
        this.initialise(
          bytes,
          parts.map((part, index) => ({ offset: offset + index * (fixedSizeOf(part.type) ?? 0), value: part })),
        );
        continue;
      }
      const scalar = isScalar(value.type) ? evaluate(value, this.staticAddress) : undefined;
      if (scalar === undefined) throw new InputError("this initialiser must be a constant", value.place);
      const [low, high = 0] = toWords(ELEMENTS[elementOf(value.type)].value, scalar);
      const size = bitField?.bytes ?? fixedSizeOf(value.type) ?? 0;
      const { shift, width } = bitField ?? { shift: 0, width: 8 * size };
      const mask = ((1n << BigInt(width)) - 1n) << BigInt(shift);
      const bits = ((BigInt(low >>> 0) | (BigInt(high) << 32n)) << BigInt(shift)) & mask;
      for (let index = 0; index < size; index++) {
        const byteOf = (whole: bigint): number => Number((whole >> BigInt(8 * index)) & 0xffn);
        bytes[offset + index] = (bytes[offset + index] & ~byteOf(mask)) | byteOf(bits);
      }
    }
  }
}
