import { MAX_CALL_DEPTH } from "../../fabric/isa/operations.ts";
import { ELEMENTS, type ValueType } from "../../fabric/isa/values.ts";
import { ControlFlow } from "../analysis/control-flow.ts";
import type { Place } from "../diagnostic.ts";
import { Builder } from "../ir/builder.ts";
import {
  applyReplacements,
  type Block,
  type Call,
  constant,
  homesOf,
  type IrFunction,
  incoming,
  renamePredecessor,
  type Value,
} from "../ir/ir.ts";
import { buildSsa } from "./ssa.ts";

/** Gives the address of this many bytes that nothing else uses. */
export type Reserve = (bytes: number, place: Place) => number;

/** The values that are needed after each call, and were made before it. */
function liveAcross(fn: IrFunction): Map<Call, Set<Value>> {
  const flow = new ControlFlow(fn);
  const homes = homesOf(fn);
  const liveOut = new Map(fn.blocks.map((block) => [block, new Set<Value>()]));
  const reach = (value: Value, ends: Block[]): void => {
    for (let block = ends.pop(); block && value.kind !== "constant"; block = ends.pop()) {
      const live = liveOut.get(block);
      if (!live || live.has(value)) continue;
      live.add(value);
      if (homes.get(value) !== block) ends.push(...flow.predecessors(block));
    }
  };
  for (const block of flow.order) {
    for (const phi of block.phis) for (const from of phi.from) reach(incoming(phi, from), [from]);
    if (block.operand) reach(block.operand, [block]);
    for (const value of block.instructions.flatMap(({ operands }) => operands)) {
      if (homes.get(value) !== block) reach(value, [...flow.predecessors(block)]);
    }
  }
  const across = new Map<Call, Set<Value>>();
  for (const [block, live] of liveOut) {
    for (const each of block.instructions.toReversed()) {
      live.delete(each);
      if (each.kind === "call") across.set(each, new Set(live));
      for (const value of each.operands) if (value.kind !== "constant") live.add(value);
    }
  }
  return across;
}

/** A function that is called, not inlined: its code stands once, and variables carry its arguments and result. */
interface Callee {
  body: IrFunction;
  result: number | undefined;
  /** Where each of its returns leads, and where its calls go on. */
  leave: Block;
  continuations: Block[];
}

/** Joins the functions into the first. A call saves what it still needs in a frame in memory, and jumps. */
class Joiner {
  private readonly b: Builder;
  private readonly callees: Map<IrFunction, Callee>;
  private readonly across = new Map<Call, Set<Value>>();
  private readonly variables = new Map<Value, number>();
  private readonly depth: number;
  /** A frame is the number of its call, and then the saved values. */
  private readonly frameBytes: number;
  private readonly frames: number;

  constructor(entry: IrFunction, bodies: ReadonlyMap<IrFunction, IrFunction>, reserve: Reserve) {
    const all = [entry, ...bodies.values()];
    for (const fn of all) for (const [call, live] of liveAcross(fn)) this.across.set(call, live);
    const blocks = new Map(all.map((fn) => [fn, [...fn.blocks]]));
    const b = new Builder(entry, entry.blocks[0].place);
    const start = b.block;
    this.b = b;
    this.depth = b.newVariable("i32");
    const sizes = [...this.across.values()].map((live) =>
      [...live].reduce((sum, { type }) => sum + ELEMENTS[type].bytes, 4),
    );
    this.frameBytes = Math.max(...sizes);
    this.frames = reserve(this.frameBytes * MAX_CALL_DEPTH, [...this.across.keys()][0].place);
    for (const value of [
      ...all.flatMap(({ parameters }) => parameters),
      ...[...this.across.values()].flatMap((live) => [...live]),
    ]) {
      if (!this.variables.has(value))
        this.variables.set(value, b.newVariable(value.type, "name" in value ? value.name : ""));
    }
    this.callees = new Map(
      [...bodies].map(([fn, body]) => [
        fn,
        { body, result: body.result && b.newVariable(body.result), leave: b.newBlock(), continuations: [] },
      ]),
    );

    b.set(this.depth, constant("i32", 0));
    for (const parameter of entry.parameters) this.assign(parameter, parameter);
    b.end([entry.blocks[0]]);
    for (const [fn, own] of blocks) {
      const callee = [...this.callees.values()].find(({ body }) => body === fn);
      const edges = own.flatMap((block) =>
        block.phis.flatMap((phi) => phi.from.map((from, at) => ({ phi, from, at }))),
      );
      const ends = new Map(own.map((block) => [block, this.rewrite(block, callee)]));
      for (const { phi, from, at } of edges) {
        b.block = ends.get(from) ?? from;
        phi.operands[at] = this.use(phi.operands[at]);
      }
      if (callee) entry.blocks.push(...own);
    }
    for (const callee of this.callees.values()) this.dispatch(callee);
    entry.blocks = [start, ...entry.blocks.filter((block) => block !== start)];
  }

  private use(value: Value): Value {
    const variable = this.variables.get(value);
    return variable === undefined ? value : this.b.get(variable);
  }

  private assign(value: Value, to: Value): void {
    const variable = this.variables.get(value);
    if (variable !== undefined) this.b.set(variable, to);
  }

  /** Calls `visit` with the address of each field of the present frame. */
  private eachField(live: Iterable<Value>, visit: (value: Value, type: ValueType, address: Value) => void): void {
    const frame = this.frame();
    let offset = 4;
    for (const value of live) {
      visit(value, value.type, this.b.opWith("add", frame, offset));
      offset += ELEMENTS[value.type].bytes;
    }
  }

  private frame(): Value {
    const { b, frames, frameBytes } = this;
    const all = b.object(
      "the call frames",
      constant("i32", frames),
      constant("i32", frameBytes * MAX_CALL_DEPTH),
      frameBytes,
    );
    return b.op("add.i32", all, b.opWith("mul", b.get(this.depth), frameBytes));
  }

  /** Returns the block in which the rewritten one now ends. */
  private rewrite(block: Block, owner: Callee | undefined): Block {
    const { b } = this;
    const { instructions, targets, operand, place } = block;
    block.instructions = [];
    b.block = block;
    for (const phi of block.phis) this.assign(phi, phi);
    for (const each of instructions) {
      b.place = each.place;
      each.operands = each.operands.map((value) => this.use(value));
      if (each.kind === "call") this.call(each);
      else b.block.instructions.push(each);
      this.assign(each, each);
    }
    const last = b.block;
    const final = operand && this.use(operand);
    b.place = place;
    for (const target of targets) renamePredecessor(target, block, last);
    if (!owner || targets.length > 0) b.end(targets, final);
    else {
      if (final && owner.result !== undefined) b.set(owner.result, final);
      b.end([owner.leave]);
    }
    return last;
  }

  private call(call: Call): void {
    const { b } = this;
    const callee = this.callees.get(call.callee);
    const live = this.across.get(call) ?? [];
    if (!callee) throw new Error(`'${call.callee.name}' has no body`);
    const depth = b.get(this.depth);
    // The frame is written only once the depth is known to be within bounds.
    b.set(this.depth, b.opWith("add", b.op("enter_call.i32", depth), -1));
    b.store("i32", this.frame(), constant("i32", callee.continuations.length));
    this.eachField(live, (value, type, address) => b.store(type, address, this.use(value)));
    b.set(this.depth, b.opWith("add", depth, 1));
    for (const [at, parameter] of callee.body.parameters.entries()) this.assign(parameter, call.operands[at]);
    b.end([callee.body.blocks[0]]);

    b.block = b.newBlock();
    callee.continuations.push(b.block);
    this.eachField(live, (value, type, address) => this.assign(value, b.load(type, address)));
    call.replacement = callee.result === undefined ? constant("i32", 0) : b.get(callee.result);
  }

  /** A return finds its call's continuation by halving. */
  private dispatch({ leave, continuations, body }: Callee): void {
    const { b } = this;
    b.block = leave;
    b.place = body.blocks[0].place;
    b.set(this.depth, b.opWith("add", b.get(this.depth), -1));
    const number = b.load("i32", this.frame());
    const choose = (low: number, high: number): void => {
      const middle = (low + high) >> 1;
      if (middle === low) {
        b.end([continuations[low]]);
        return;
      }
      const halves = [b.newBlock(), b.newBlock()];
      b.end(halves, b.opWith("lt", number, middle));
      b.block = halves[0];
      choose(low, middle);
      b.block = halves[1];
      choose(middle, high);
    };
    choose(0, continuations.length);
  }
}

/** Makes one function of the entry and those that it still calls, all in SSA form. This takes the others apart. */
export function joinCalls(entry: IrFunction, bodies: ReadonlyMap<IrFunction, IrFunction>, reserve: Reserve): void {
  new Joiner(entry, bodies, reserve);
  applyReplacements(entry);
  buildSsa(entry);
}
