import { STACK_BYTES } from "../../fabric/isa/memory.ts";
import type { ValueType } from "../../fabric/isa/values.ts";
import type { ControlFlow } from "../analysis/control-flow.ts";
import { InputError, type Place } from "../diagnostic.ts";
import {
  type Block,
  type Computation,
  compute,
  constant,
  type Instruction,
  type IrFunction,
  type Phi,
  type Value,
} from "../ir/ir.ts";
import { truthOf } from "./conditions.ts";
import { extreme, round, toInt32 } from "./expansions.ts";
import type { Ranges } from "./find-ranges.ts";
import { EXACT, fits, INT32, integers, type Range, UINT32 } from "./range.ts";
import { isSingleConstant, Singles } from "./singles.ts";

/** An offset of up to this many bytes cannot wrap around and come back into its array. */
const REACH = 2 ** 30;

const int = (value: number): Value => constant("i32", value);

/** The optimiser has made a product of each division by a power of two, and only a quotient can be had in integers. */
function asWritten({ operation, operands }: Computation): { verb: string; operands: Value[] } {
  const [verb] = operation.name.split(".");
  const [a, b] = operands;
  const factor = verb === "mul" && b.kind === "constant" ? Number(b.value) : 1;
  const divides = factor > 0 && factor < 1 && 2 ** Math.round(Math.log2(factor)) === factor;
  return divides ? { verb: "div", operands: [a, constant("f64", 1 / factor)] } : { verb, operands };
}

/**
 * Computes each double in 32 bits too, wherever the ranges show that to give the same. Every user then takes the
 * cheapest form that will do, and what nobody takes is dead code.
 */
class Narrowing {
  private readonly fn: IrFunction;
  private readonly ranges: Ranges;
  private readonly floats: Singles;
  /** What stands for each old value, in its own type. */
  private readonly values = new Map<Value, Value>();
  /** `x | 0`, for each double `x` where that is cheap. */
  private readonly ints = new Map<Value, Value>();
  private readonly singles = new Map<Value, Value>();
  private block: Block;
  private place: Place;
  private stackBytes = 0;

  constructor(fn: IrFunction, flow: ControlFlow, ranges: Ranges) {
    this.fn = fn;
    this.ranges = ranges;
    this.floats = new Singles(flow.order.flatMap(({ phis, instructions }) => [...phis, ...instructions]));
    [this.block] = flow.order;
    this.place = this.block.place;
    const copies: { old: Phi; copy: Phi }[] = [];
    for (const block of flow.order) {
      const { phis, instructions } = block;
      Object.assign(block, { phis: [], instructions: [] });
      this.block = block;
      for (const old of phis) for (const copy of this.addPhis(old)) copies.push({ old, copy });
      for (const old of instructions) this.addInstruction(old);
      block.operand &&= this.own(block.operand);
    }
    for (const { old, copy } of copies) {
      this.place = old.place;
      copy.operands = old.operands.map((operand, at) => {
        this.block = old.from[at];
        return this.inType(copy.type, operand);
      });
    }
  }

  op(name: string, ...operands: Value[]): Value {
    return this.append(compute(name, operands, this.place));
  }

  private append(instruction: Instruction): Value {
    this.block.instructions.push(instruction);
    return instruction;
  }

  private range(value: Value): Range {
    return this.ranges.at(value, this.block);
  }

  private own(value: Value): Value {
    return this.values.get(value) ?? value;
  }

  private int(value: Value): Value {
    if (value.kind === "constant") return int(Number(value.value));
    return this.ints.get(value) ?? toInt32(this, this.own(value), this.range(value));
  }

  private inType(type: ValueType, value: Value): Value {
    if (type === value.type) return this.own(value);
    if (type === "i32") return this.int(value);
    return value.kind === "constant" ? constant(type, value.value) : (this.singles.get(value) ?? value);
  }

  /** Whether it is an integer within those bounds here, and already at hand as one. */
  private isInt(value: Value, bounds: Range): boolean {
    return (value.kind === "constant" || this.ints.has(value)) && fits(this.range(value), bounds);
  }

  /** Records the forms of a double. `inFull` gives the double itself, if neither of the others holds all of it. */
  private define(
    old: Phi | Computation,
    asInt: Value | undefined,
    asSingle: Value | undefined,
    inFull: () => Value,
  ): void {
    const range = this.ranges.of(old);
    let value: Value;
    if (asInt && !range.minusZero && (fits(range, INT32) || fits(range, UINT32)))
      value = this.op(fits(range, INT32) ? "to_f64.i32" : "to_f64.u32", asInt);
    else value = asSingle && this.floats.preferred.has(old) ? this.op("to_f64.f32", asSingle) : inFull();
    this.values.set(old, value);
    if (asSingle) this.singles.set(old, asSingle);
    if (asInt || fits(range, EXACT)) this.ints.set(old, asInt ?? toInt32(this, value, range));
    for (const form of [value, asInt, asSingle]) if (form && form.kind !== "constant") form.name ??= old.name;
  }

  private addPhis(old: Phi): Phi[] {
    const copies: Phi[] = [];
    const copy = (type: ValueType): Phi => copies[copies.push({ ...old, type, operands: [] }) - 1];
    const range = this.ranges.of(old);
    this.place = old.place;
    if (old.type !== "f64") this.values.set(old, copy(old.type));
    else {
      const asInt = fits(range, INT32) || fits(range, UINT32) ? copy("i32") : undefined;
      this.define(old, asInt, this.floats.all.has(old) ? copy("f32") : undefined, () => copy("f64"));
    }
    this.block.phis.push(...copies);
    return copies;
  }

  private addInstruction(old: Instruction): void {
    this.place = old.place;
    if (old.kind === "operation" && old.type === "f64") {
      const asSingle = this.floats.all.has(old) ? this.inFloat(old, "f32") : undefined;
      this.define(old, this.inIntegers(old), asSingle, () => this.inFloat(old, "f64"));
      return;
    }
    const isLocal = old.kind === "object" && old.operands[1].type === "f64";
    const special = isLocal ? this.allocate(old) : old.kind === "operation" ? this.special(old) : undefined;
    this.values.set(old, special ?? this.append({ ...old, operands: old.operands.map((each) => this.own(each)) }));
  }

  private inFloat({ operation, operands }: Computation, type: "f32" | "f64"): Value {
    const { name } = operation;
    if (name === "to_f64.f32" && type === "f32") return this.own(operands[0]);
    const args = operands.map((each) => (each.type === "f64" ? this.inType(type, each) : this.own(each)));
    if (name === "round.js") return round(this, args[0]);
    if (name.endsWith(".js")) return extreme(this, name === "max.js", args[0], args[1]);
    return this.op(name.replace(/f64$/, type), ...args);
  }

  /** The result's `| 0`, where integer operations give it. */
  private inIntegers(old: Computation): Value | undefined {
    const { verb, operands } = asWritten(old);
    const [a, b, c] = operands;
    const all = (bounds: Range): boolean => operands.every((each) => this.isInt(each, bounds));
    const both = (name: string): Value => this.op(`${name}.i32`, this.int(a), this.int(b));
    switch (verb) {
      case "to_f64":
        return a.type === "i32" ? this.own(a) : undefined;
      case "add":
      case "sub":
      case "mul":
        return all(EXACT) && fits(this.ranges.of(old), EXACT) ? both(verb) : undefined;
      case "neg":
        return all(EXACT) ? this.op("sub.i32", int(0), this.int(a)) : undefined;
      case "fabs":
        return all(INT32) ? extreme(this, true, this.int(a), this.op("sub.i32", int(0), this.int(a))) : undefined;
      case "min":
      case "max":
        return all(INT32) ? extreme(this, verb === "max", this.int(a), this.int(b)) : undefined;
      case "div":
      case "fmod": {
        // A quotient of 32-bit integers is never rounded as far as the next integer.
        const name = verb === "div" ? "div" : "rem";
        if (this.range(b).low < 1) return undefined;
        return all(UINT32) ? both(`u${name}`) : all(INT32) ? both(name) : undefined;
      }
      case "select":
        if (!this.isInt(b, EXACT) || !this.isInt(c, EXACT)) return undefined;
        return this.op("select.i32", this.own(a), this.int(b), this.int(c));
      case "floor":
      case "trunc":
      case "ceil":
      case "round":
      case "rint": {
        const { whole, low } = this.range(a);
        return whole || verb === "trunc" || (verb === "floor" && low >= 0) ? this.ints.get(a) : undefined;
      }
      default:
        return undefined;
    }
  }

  /** An operation that reads doubles and yields none, if it is not to stay as it is. */
  private special(old: Computation): Value | undefined {
    const { name } = old.operation;
    if (name === "int32.js") return this.int(old.operands[0]);
    if (name === "element.js") return this.element(old.operands);
    const [a] = old.operands;
    if (name === "to_f32.f64") return this.floats.preferred.has(a) ? this.singles.get(a) : undefined;
    return /^(lt|le|eq|ne)\.f64$/.test(name) ? this.compare(old) : undefined;
  }

  private compare(old: Computation): Value | undefined {
    const tested = truthOf(old);
    if (tested && (this.isInt(tested, INT32) || this.isInt(tested, UINT32)))
      return this.op("ne.i32", this.int(tested), int(0));
    const verb = old.operation.name.slice(0, 2);
    const [left, right] = old.operands.map((side) => this.range(side));
    // A check that cannot fail would still keep its loop from going systolic.
    if (verb === "le" && !left.nan && !right.nan && left.high <= right.low) return int(1);
    // An integer is below 2.5 where it is below 3.
    const sides = old.operands.map((side, at) => {
      if (side.kind !== "constant" || !verb.startsWith("l")) return side;
      return constant("f64", ((verb === "lt") === (at === 1) ? Math.ceil : Math.floor)(Number(side.value)));
    });
    const inIntegers = (name: string): Value => this.op(`${name}.i32`, ...sides.map((side) => this.int(side)));
    if (sides.every((side) => this.isInt(side, INT32))) return inIntegers(verb);
    if (sides.every((side) => this.isInt(side, UINT32))) return inIntegers(verb.replace(/^l/, "ul"));
    const areSingles = old.operands.every((side) => this.floats.preferred.has(side) || isSingleConstant(side));
    return areSingles ? this.op(`${verb}.f32`, ...old.operands.map((side) => this.inType("f32", side))) : undefined;
  }

  /**
   * The fabric checks an access against its array's extent. An index that could slip past that check, being huge or
   * no integer, is replaced by one that cannot.
   */
  private element([array, index, length, size]: Value[]): Value {
    const stride = size.kind === "constant" ? Number(size.value) : 1;
    const range = this.range(index);
    const hasExtent = array.kind === "parameter" || (array.kind !== "phi" && length.kind === "constant");
    const safe = hasExtent ? integers(-REACH / stride, REACH / stride) : integers(0, this.range(length).low - 1);
    let position = fits(range, INT32) ? this.int(index) : this.op("to_i32.f64", this.own(index));
    if (!fits(range, safe)) {
      let valid = this.op("ult.i32", position, hasExtent ? int(safe.high) : this.int(length));
      if (!range.whole)
        valid = this.op("and.i32", valid, this.op("eq.f64", this.op("to_f64.i32", position), this.own(index)));
      position = this.op("select.i32", valid, position, int(array.kind === "phi" ? -REACH / stride : -1));
    }
    return this.op("add.i32", this.own(array), this.op("mul.i32", position, size));
  }

  /** Each `new` has a place of its own on the stack, with room for the longest array that it makes. */
  private allocate(old: Extract<Instruction, { kind: "object" }>): Value {
    const [, length] = old.operands;
    const { high, nan } = this.range(length);
    const bytes = Math.max(0, high) * old.stride;
    if (nan || (length.kind !== "constant" && !(bytes <= STACK_BYTES)))
      throw new InputError(
        "the length of a new array must have a bound that follows from the kernel's sizes",
        old.place,
      );
    if (this.stackBytes + bytes > STACK_BYTES)
      throw new InputError(`local arrays need more than the ${STACK_BYTES >> 20} MB of stack`, old.place);
    const address = this.op("add.i32", this.fn.parameters[0], int(this.stackBytes));
    this.stackBytes += Math.ceil(bytes / 8) * 8;
    return this.append({ ...old, operands: [address, int(bytes)] });
  }
}

/** Leaves only operations of the ISA, on integers and floats wherever that changes no result. */
export function narrow(fn: IrFunction, flow: ControlFlow, ranges: Ranges): void {
  new Narrowing(fn, flow, ranges);
}
