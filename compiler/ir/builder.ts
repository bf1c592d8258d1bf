import { ELEMENTS, type ElementType, type ValueType } from "../../fabric/isa/values.ts";
import type { Place } from "../diagnostic.ts";
import { conversionSteps } from "./conversions.ts";
import {
  type Action,
  type Block,
  compute,
  constant,
  type IrFunction,
  newBlock,
  newInstruction,
  type Value,
} from "./ir.ts";

/** Appends IR to a function. What it emits stands at `place`. */
export class Builder {
  readonly fn: IrFunction;
  block: Block;
  place: Place;

  constructor(fn: IrFunction, place: Place) {
    this.fn = fn;
    this.place = place;
    this.block = this.newBlock();
  }

  newBlock(): Block {
    const block = newBlock(this.place);
    // Until it is ended otherwise it returns, as running off the end of a function does.
    block.operand = this.fn.result && constant(this.fn.result, 0);
    this.fn.blocks.push(block);
    return block;
  }

  /** Ends the current block. What follows is unreachable until `block` is set. */
  end(targets: Block[], operand?: Value): void {
    const branches = targets.length === 2 && targets[0] !== targets[1];
    this.block.targets = branches ? targets : targets.slice(0, 1);
    this.block.operand = branches || targets.length === 0 ? operand : undefined;
    this.block.place = this.place;
    this.block = newBlock(this.place);
  }

  /** Falls through into a block, and goes on there. */
  enter(block: Block): void {
    this.end([block]);
    this.block = block;
  }

  emit(action: Action, type: ValueType, operands: Value[], name?: string): Value {
    const instruction = newInstruction(action, type, operands, this.place, name);
    this.block.instructions.push(instruction);
    return instruction;
  }

  op(name: string, ...operands: Value[]): Value {
    const instruction = compute(name, operands, this.place);
    this.block.instructions.push(instruction);
    return instruction;
  }

  /** An operation of the value's own type, with a constant. */
  opWith(verb: string, value: Value, operand: number | bigint): Value {
    const type = /sh[lr]$/.test(verb) ? "i32" : value.type;
    return this.op(`${verb}.${value.type}`, value, constant(type, operand));
  }

  convert(value: Value, from: ElementType, to: ElementType): Value {
    return conversionSteps(from, to).reduce((result, step) => {
      return this.op(
        step.operation,
        result,
        ...(step.constant === undefined ? [] : [constant(result.type, step.constant)]),
      );
    }, value);
  }

  load(element: ElementType, address: Value, name?: string): Value {
    return this.emit({ kind: "load", element }, ELEMENTS[element].value, [address], name);
  }

  store(element: ElementType, address: Value, value: Value, name?: string): void {
    this.emit({ kind: "store", element }, value.type, [address, value], name);
  }

  object(name: string, address: Value, bytes: Value, stride: number): Value {
    return this.emit({ kind: "object", stride }, "i32", [address, bytes], name);
  }

  newVariable(type: ValueType, name = ""): number {
    return this.fn.variables.push({ name, type }) - 1;
  }

  get(variable: number): Value {
    return this.emit({ kind: "get", variable }, this.fn.variables[variable].type, []);
  }

  set(variable: number, value: Value): void {
    this.emit({ kind: "set", variable }, value.type, [value]);
  }
}

/** A function that will call another and return its result, if it `returns`. `finish` makes the call. */
export function wrapperOf(
  callee: IrFunction,
  place: Place,
  returns = true,
): { fn: IrFunction; b: Builder; finish: (args: Value[]) => void } {
  const { name } = callee;
  const result = returns ? callee.result : undefined;
  const fn: IrFunction = { name, parameters: [{ kind: "parameter", type: "i32" }], result, variables: [], blocks: [] };
  const b = new Builder(fn, place);
  const finish = (args: Value[]): void => {
    const returned = b.emit({ kind: "call", callee }, callee.result ?? "i32", args);
    b.end([], result && returned);
  };
  return { fn, b, finish };
}
