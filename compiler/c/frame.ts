import { InputError } from "../diagnostic.ts";
import { Builder } from "../ir/builder.ts";
import { type Block, constant, type IrFunction, type Value } from "../ir/ir.ts";
import type { Expression, Label, Variable } from "./ast.ts";
import type { Linker } from "./linker.ts";
import type { Location } from "./lower-memory.ts";
import type { RegionFrame } from "./region.ts";
import { alignOf, type CType, fixedSizeOf, innermost, isScalar, valueTypeOf } from "./types.ts";

export function strideOf(type: CType): number {
  return fixedSizeOf(innermost(type)) || 1;
}

/** Every object on the stack starts at a multiple of this. */
const STACK_ALIGNMENT = 8;

export function alignmentOf({ type, align = 1 }: Variable): number {
  return Math.max(align, alignOf(type));
}

/** A function being lowered: where its variables and labels are. */
export class Frame extends Builder {
  readonly linker: Linker;
  /** The values of the `held` expressions. */
  readonly held = new Map<Expression, Value>();
  /** The IR variable that holds the top of the stack in the current scope. */
  top: number;
  resultAddress: Value | undefined;
  variableArguments: Value | undefined;
  readonly labels = new Map<Label, Block>();
  readonly regions: RegionFrame[] = [];
  /** Whether its calls of <math.h> do. */
  readonly setsErrno: boolean;
  private readonly entry: Block;
  private readonly body: Block;
  private readonly base: number;
  private readonly locations = new Map<Variable, Location>();
  /** For each variable-length array, the IR variable that holds its address. */
  private readonly addresses = new Map<Variable, number>();

  constructor(linker: Linker, fn: IrFunction, place: Variable["place"], setsErrno: boolean) {
    super(fn, place);
    this.setsErrno = setsErrno;
    this.linker = linker;
    this.base = this.newVariable("i32");
    this.top = this.base;
    this.set(this.base, fn.parameters[0]);
    this.entry = this.block;
    this.body = this.newBlock();
    this.enter(this.body);
  }

  blockOf(label: Label): Block {
    const block = this.labels.get(label) ?? this.newBlock();
    this.labels.set(label, block);
    return block;
  }

  /** Stack space that lasts for the whole call. It is taken on entry, so a jump cannot pass it by. */
  allocate(name: string, bytes: number, stride: number, align = 1): Value {
    const { block } = this;
    this.block = this.entry;
    const address = this.take(name, this.base, this.base, constant("i64", Math.min(bytes, 2 ** 53)), stride, align);
    this.block = block;
    return address;
  }

  /** Stack space for a variable-length array, until its scope ends and `top` is put back. */
  allocateVariable(variable: Variable, bytes: Value): void {
    const [top, holder] = [this.newVariable("i32"), this.newVariable("i32", variable.name)];
    this.set(holder, this.take(variable.name, this.top, top, bytes, strideOf(variable.type), alignmentOf(variable)));
    this.addresses.set(variable, holder);
    this.top = top;
  }

  private take(name: string, from: number, to: number, bytes: Value, stride: number, align: number): Value {
    const top = this.get(from);
    const start = align > STACK_ALIGNMENT ? this.opWith("and", this.opWith("add", top, align - 1), -align) : top;
    this.set(to, this.op("reserve.i32", start, bytes));
    return this.object(name, start, this.convert(bytes, "i64", "i32"), stride);
  }

  /** Hears of each local variable at its declaration. */
  declare(_variable: Variable): void {}

  locate(variable: Variable): Location {
    const { name, type } = variable;
    if (variable.storage !== "local") {
      const { object } = this.linker.globalOf(variable, this.place);
      return {
        type,
        name,
        address: this.object(name, constant("i32", object.address), constant("i32", object.bytes), object.stride),
      };
    }
    const holder = this.addresses.get(variable);
    if (holder !== undefined) return { type, name, address: this.get(holder) };
    let location = this.locations.get(variable);
    if (!location) {
      const bytes = fixedSizeOf(type);
      if (bytes === undefined) throw new InputError(`the size of '${name}' is not known here`, this.place);
      location =
        isScalar(type) && !variable.addressTaken
          ? { type, variable: this.newVariable(valueTypeOf(type), name) }
          : { type, name, address: this.allocate(name, bytes, strideOf(type), alignmentOf(variable)) };
      this.locations.set(variable, location);
    }
    return location;
  }
}
