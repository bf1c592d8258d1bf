import { ELEMENTS } from "../../fabric/isa/values.ts";
import { Aliasing } from "../analysis/alias.ts";
import type { ControlFlow } from "../analysis/control-flow.ts";
import { type Interval, intervalOf } from "../analysis/intervals.ts";
import { difference } from "../analysis/linear.ts";
import { type Access, type Block, isHostCall, type Value } from "../ir/ir.ts";

/** Tells accesses apart by the branches that lead to them: `a[i]` and `a[i + half]`, where `0 < half` was tested. */

const ANY: Interval = [-(2 ** 31), 2 ** 31 - 1];
const MAX_DEPTH = 4;

/** What taking the edge between two blocks says of a value. */
function narrowed([low, high]: Interval, value: Value, from: Block, to: Block): Interval {
  const test = from.targets.length === 2 ? from.operand : undefined;
  if (test?.kind !== "operation" || !/^l[te]\.i32$/.test(test.operation.name)) return [low, high];
  const holds = from.targets[0] === to;
  const [less, more] = holds ? test.operands : test.operands.toReversed();
  const gap = Number(test.operation.name.startsWith("lt") === holds);
  if (less === value && more.kind === "constant") return [low, Math.min(high, Number(more.value) - gap)];
  if (more === value && less.kind === "constant") return [Math.max(low, Number(less.value) + gap), high];
  return [low, high];
}

function rangeOf(value: Value, homes: Map<Value, Block>, depth = 0): Interval {
  if (value.type !== "i32" || depth > MAX_DEPTH) return ANY;
  if (value.kind === "constant") return [Number(value.value), Number(value.value)];
  if (value.kind === "operation") {
    const operands = value.operands.map((each) => (each.type === "i32" ? rangeOf(each, homes, depth + 1) : undefined));
    return intervalOf(value.operation, operands) ?? ANY;
  }
  const home = homes.get(value);
  if (value.kind !== "phi" || !home) return ANY;
  const ranges = value.operands.map((each, at) =>
    narrowed(rangeOf(each, homes, depth + 1), each, value.from[at], home),
  );
  return [Math.min(...ranges.map(([low]) => low)), Math.max(...ranges.map(([, high]) => high))];
}

export class Separation {
  readonly aliasing = new Aliasing();
  private readonly flow: ControlFlow;
  private readonly homes: Map<Value, Block>;

  constructor(flow: ControlFlow, homes: Map<Value, Block>) {
    this.flow = flow;
    this.homes = homes;
  }

  /** For two accesses of one block. */
  mayAlias(a: Access, b: Access, block: Block): boolean {
    const { aliasing } = this;
    if (!aliasing.mayAlias(a, b)) return false;
    const { constant, terms } = difference(aliasing.addressOf(a), aliasing.addressOf(b));
    if (terms.size !== 1 || isHostCall(a) || isHostCall(b)) return true;
    const [[value, factor]] = terms;
    const [near, far] = this.rangeAt(value, block)
      .map((end) => constant + factor * end)
      .sort((x, y) => x - y);
    const bytes = Math.max(ELEMENTS[a.element].bytes, ELEMENTS[b.element].bytes);
    // Addresses wrap at 2^32.
    return !((near >= bytes && far <= 2 ** 32 - bytes) || (far <= -bytes && near >= bytes - 2 ** 32));
  }

  /** A block that every path enters by one edge, apart from its own loop's, is reached only if that edge's test held. */
  private rangeAt(value: Value, block: Block): Interval {
    const { flow, homes } = this;
    let range = rangeOf(value, homes);
    for (let at = block; flow.rank(at) > 0 && at !== homes.get(value); at = flow.dominator(at)) {
      const entries = flow.predecessors(at).filter((from) => !flow.dominates(at, from));
      if (entries.length === 1) range = narrowed(range, value, entries[0], at);
    }
    return range;
  }
}
