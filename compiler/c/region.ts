import type { ValueType } from "../../fabric/isa/values.ts";
import { InputError } from "../diagnostic.ts";
import { type Block, type IrFunction, newBlock, type Value } from "../ir/ir.ts";
import type { Offload } from "../kernel.ts";
import type { Region, Variable } from "./ast.ts";
import { Frame, strideOf } from "./frame.ts";
import type { Location } from "./lower-memory.ts";
import type { CType } from "./types.ts";

/** The statements between `#pragma scop` and `#pragma endscop` in `main`, as a function that `main` calls. */

export const REGION_NAME = "main's scop";

/** A scalar variable of `main`, and the region's copy of it. */
interface Copy {
  type: CType;
  outer: number;
  inner: number;
}

/** Whether a path from this block reads the variable before it sets it. `reads` speaks for what a block does not show. */
function isLive(variable: number, from: Block, reads: (block: Block) => boolean = () => false): boolean {
  const reached = new Set([from]);
  for (const block of reached) {
    const first = block.instructions.find(
      (each) => (each.kind === "get" || each.kind === "set") && each.variable === variable,
    );
    if (first?.kind === "get" || reads(block)) return true;
    if (!first) for (const target of block.targets) reached.add(target);
  }
  return false;
}

export class RegionFrame extends Frame {
  readonly offload: Offload;
  private readonly outer: Frame;
  private readonly region: Region;
  /** Where `main` will call it, and the variable that holds the top of the stack there. */
  private readonly site: Block;
  private readonly outerTop: number;
  private readonly own = new Set<Variable>();
  private readonly shared = new Map<Variable, Location>();
  private readonly copies: Copy[] = [];
  private readonly args: Value[] = [];

  constructor(outer: Frame, region: Region) {
    const fn: IrFunction = {
      name: REGION_NAME,
      parameters: [{ kind: "parameter", type: "i32" }],
      result: undefined,
      variables: [],
      blocks: [],
    };
    super(outer.linker, fn, region.place, outer.linker.setsErrno(region));
    this.offload = { fn, strides: [undefined] };
    this.outer = outer;
    this.region = region;
    this.outerTop = outer.top;
    this.site = outer.newBlock();
    outer.enter(this.site);
    outer.enter(outer.newBlock());
  }

  /** What is declared directly in the region can still be named after it, and so belongs to `main`. */
  override declare(variable: Variable): void {
    if (!this.region.body.some((each) => each.kind === "declare" && each.variable === variable)) this.own.add(variable);
  }

  override allocateVariable(variable: Variable, bytes: Value): void {
    this.own.add(variable);
    super.allocateVariable(variable, bytes);
  }

  override locate(variable: Variable): Location {
    if (variable.storage !== "local" || this.own.has(variable)) return super.locate(variable);
    let location = this.shared.get(variable);
    if (!location) {
      const { name, type } = variable;
      const theirs = this.atSite(() => this.outer.locate(variable));
      if ("address" in theirs) location = { type, name, address: this.pass(theirs.address, name, strideOf(type)) };
      else {
        location = { type, variable: this.newVariable(this.outer.fn.variables[theirs.variable].type, name) };
        this.copies.push({ type, outer: theirs.variable, inner: location.variable });
      }
      this.shared.set(variable, location);
    }
    return location;
  }

  /** Makes the call, once all of `main` is lowered. Only the scalars that are needed go in, or come back. */
  finish(regions: readonly RegionFrame[]): void {
    const { outer, fn, site } = this;
    const crossing = [...this.labels.keys()].find((label) =>
      [outer, ...regions].some((other) => other !== this && other.labels.has(label)),
    );
    if (crossing) throw new InputError("no jump may enter or leave the region of this #pragma scop", this.region.place);
    this.place = outer.place = this.region.place;
    const isSet = ({ inner }: Copy): boolean =>
      fn.blocks.some(({ instructions }) => instructions.some((each) => each.kind === "set" && each.variable === inner));
    const isNeeded = ({ outer: variable }: Copy): boolean =>
      isLive(variable, site.targets[0], (block) =>
        regions.some((other) => other.site === block && other.reads(variable)),
      );
    const results = this.copies
      .filter((copy) => isSet(copy) && isNeeded(copy))
      .map(({ inner, outer: variable }) => {
        const { name, type } = fn.variables[inner];
        const address = outer.allocate(name, 8, 8);
        this.store(type, this.pass(address, name, 8), this.get(inner), name);
        return { variable, type, address };
      });
    const inputs = this.copies.filter(({ inner }) => isLive(inner, fn.blocks[0]));
    const start = newBlock(this.place);
    this.block = start;
    for (const { type, inner, outer: variable } of inputs) {
      const stride = type.kind === "pointer" ? strideOf(type.to) : undefined;
      this.set(
        inner,
        this.pass(
          this.atSite(() => outer.get(variable)),
          fn.variables[inner].name,
          stride,
        ),
      );
    }
    fn.blocks[0].instructions.unshift(...start.instructions);
    this.atSite(() => {
      outer.emit({ kind: "call", callee: fn }, "i32", [outer.get(this.outerTop), ...this.args]);
      for (const { variable, type, address } of results) outer.set(variable, outer.load(type, address));
    });
  }

  private reads(variable: number): boolean {
    return this.copies.some(({ outer, inner }) => outer === variable && isLive(inner, this.fn.blocks[0]));
  }

  private atSite<T>(emit: () => T): T {
    const { block } = this.outer;
    this.outer.block = this.site;
    const result = emit();
    this.outer.block = block;
    return result;
  }

  /** A value of `main`, as a new parameter. */
  private pass(value: Value, name: string, stride: number | undefined): Value {
    const { parameters } = this.fn;
    const type: ValueType = value.type;
    this.args.push(value);
    this.offload.strides.push(stride);
    return parameters[parameters.push({ kind: "parameter", type, name }) - 1];
  }
}
