import { ControlFlow, type Loop } from "../analysis/control-flow.ts";
import { Builder } from "../ir/builder.ts";
import { copyBlocks } from "../ir/clone.ts";
import {
  type Block,
  constant,
  type Instruction,
  type IrFunction,
  newBlock,
  newInstruction,
  type Parameter,
  type Phi,
  renamePredecessor,
  type Value,
} from "../ir/ir.ts";
import type { Edge, Surroundings } from "../loops/outline.ts";

const END: IrFunction = { name: "the end", parameters: [], result: undefined, variables: [], blocks: [] };

function isEnd(each: Instruction): boolean {
  return each.kind === "call" && each.callee === END;
}

/** A loop with any number of exits, copied into a function of its own that can be rewritten and then put in its place. */
export class Nest {
  /** It ends in a call whose operands are the number of the exit, and the values that are used after the loop. */
  readonly fn: IrFunction;
  private readonly whole: IrFunction;
  private readonly loop: Loop;
  private readonly inputs: Value[];
  private readonly outputs: (Instruction | Phi)[];
  private readonly entry: Block;
  private readonly exits: Edge[];

  constructor({ fn, flow, users, inductions }: Surroundings, loop: Loop) {
    const { blocks, header } = loop;
    const { place } = loop.latches[0];
    const defined = blocks.flatMap(({ phis, instructions }) => [...phis, ...instructions]);
    const own = new Set<Value>(defined);
    const used = new Set([
      ...defined.flatMap(({ operands }) => operands),
      ...blocks.flatMap(({ operand }) => operand ?? []),
    ]);
    this.whole = fn;
    this.loop = loop;
    this.inputs = [...used].filter((value) => value.kind !== "constant" && !own.has(value));
    this.outputs = defined.filter((value) =>
      [...(users.get(value) ?? [])].some((block) => !flow.contains(loop, block)),
    );
    this.entry = flow.dominator(header);
    this.exits = blocks.flatMap((from) => from.targets.flatMap((to) => (flow.contains(loop, to) ? [] : { from, to })));

    const parameters = this.inputs.map(
      (value): Parameter => ({
        kind: "parameter",
        type: value.type,
        name: "name" in value ? value.name : undefined,
        range: value.type === "i32" ? inductions.rangeOf(value) : undefined,
      }),
    );
    const { blocks: copies, valueFor } = copyBlocks(
      blocks,
      new Map(this.inputs.map((value, at) => [value, parameters[at]])),
    );
    const [first, last] = [newBlock(header.place), newBlock(place)];
    first.targets = [copies[0]];
    renamePredecessor(copies[0], this.entry, first);
    const ways = this.exits.map(({ from, to }) => {
      const way = { ...newBlock(from.place), targets: [last] };
      const { targets } = copies[blocks.indexOf(from)];
      targets[targets.indexOf(to)] = way;
      return way;
    });
    const merge = (type: Value["type"], operands: Value[], name?: string): Phi => ({
      kind: "phi",
      type,
      operands,
      from: [...ways],
      place,
      name,
    });
    const homeOf = (value: Value): Block =>
      blocks.find(({ phis, instructions }) => [...phis, ...instructions].some((each) => each === value)) ?? header;
    last.phis = [
      merge(
        "i32",
        ways.map((_, at) => constant("i32", at)),
      ),
      ...this.outputs.map((value) =>
        merge(
          value.type,
          this.exits.map(({ from }) =>
            flow.dominates(homeOf(value), from) ? valueFor(value) : constant(value.type, 0),
          ),
          value.name,
        ),
      ),
    ];
    last.instructions = [newInstruction({ kind: "call", callee: END }, "i32", [...last.phis], place)];
    this.fn = {
      name: fn.name,
      parameters,
      result: undefined,
      variables: [],
      blocks: [first, ...copies, ...ways, last],
    };
  }

  /** Rewriting may show that an exit is never taken. */
  get isEndless(): boolean {
    return !new ControlFlow(this.fn).order.some(({ instructions }) => instructions.some(isEnd));
  }

  /** Puts its function in the place of the loop. The replacements have yet to be applied. */
  splice(): void {
    const { whole, fn, loop, exits, entry } = this;
    const [last] = fn.blocks.filter(({ instructions }) => instructions.some(isEnd));
    const [which, ...values] = last.instructions.filter(isEnd)[0].operands;
    last.instructions = last.instructions.filter((each) => !isEnd(each));
    for (const [at, parameter] of fn.parameters.entries()) parameter.replacement = this.inputs[at];
    for (const [at, value] of this.outputs.entries()) value.replacement = values[at];
    const gone = new Set(loop.blocks);
    whole.blocks = [...whole.blocks.filter((block) => !gone.has(block)), ...fn.blocks];
    entry.targets = entry.targets.map((target) => (target === loop.header ? fn.blocks[0] : target));

    const b = new Builder(whole, last.place);
    last.targets = [b.block];
    for (const [at, { from, to }] of exits.entries()) {
      const [way, rest] = [b.newBlock(), b.newBlock()];
      if (at === exits.length - 1) b.end([way]);
      else b.end([way, rest], b.opWith("eq", which, at));
      b.block = way;
      b.end([to]);
      renamePredecessor(to, from, way);
      b.block = rest;
    }
  }
}
