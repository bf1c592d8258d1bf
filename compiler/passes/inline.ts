import { STACK_END } from "../../fabric/isa/memory.ts";
import { InputError, type OverBudget } from "../diagnostic.ts";
import { cloneBlocks, cloneFunction } from "../ir/clone.ts";
import {
  applyReplacements,
  type Block,
  type Call,
  callsIn,
  constant,
  type IrFunction,
  newBlock,
  type Phi,
  renamePredecessor,
  sizeOf,
} from "../ir/ir.ts";
import { LIMITS } from "../limits.ts";
import { joinCalls, type Reserve } from "./call-frames.ts";
import { simplify } from "./simplify.ts";
import { buildSsa } from "./ssa.ts";
import { versionFor } from "./versions.ts";

/**
 * A callee stands once, and is called, if one function has several calls of it and it is `large`; or if it is not
 * `small`, and that function has grown `full`.
 */
const SIZES = { small: 60, large: 1500, full: 20_000 };

/** About what a call that stays becomes, with its frame and its return. */
const CALL_SIZE = 24;

/** Ends `before` with a copy of the callee, and returns the block that its returns lead to. */
function splice(fn: IrFunction, before: Block, call: Call, callee: IrFunction): Block {
  const body = cloneBlocks(callee, call.operands, call.place);
  const after = newBlock(call.place);
  const result: Phi = { kind: "phi", type: call.type, name: call.name, operands: [], from: [], place: call.place };
  for (const block of body) {
    fn.blocks.push(block);
    if (block.targets.length > 0) continue;
    result.operands.push(block.operand ?? constant(call.type, 0));
    result.from.push(block);
    Object.assign(block, { targets: [after], operand: undefined });
  }
  after.phis.push(result);
  fn.blocks.push(after);
  call.replacement = result;
  Object.assign(before, { targets: [body[0]], operand: undefined, place: call.place });
  return after;
}

function inlineCalls(fn: IrFunction, flattened: Map<IrFunction, IrFunction>, overBudget?: OverBudget): void {
  const callees = callsIn(fn).map(({ callee }) => flattened.get(callee));
  const seen = new Set<IrFunction | undefined>();
  const shared = new Set(callees.filter((callee) => seen.has(callee) || !seen.add(callee)));
  const sizes = new Map(
    [...seen].map((callee) => [callee, callee ? sizeOf(callee) + CALL_SIZE * callsIn(callee).length : 0]),
  );
  const kept = new Set<IrFunction>();
  let size = sizeOf(fn);
  for (const block of [...fn.blocks]) {
    const { instructions, targets, operand, place } = block;
    let last = block;
    block.instructions = [];
    for (const instruction of instructions) {
      const callee = instruction.kind === "call" && flattened.get(instruction.callee);
      const limit = size > SIZES.full ? SIZES.small : SIZES.large;
      const tooLarge = callee && shared.has(callee) && (sizes.get(callee) ?? 0) > limit;
      if (tooLarge && !instruction.place.file.builtIn && !kept.has(callee)) {
        kept.add(callee);
        const why = "inlining each of its calls is beyond the compiler's work budget";
        overBudget?.(`'${callee.name}' stays a call, which is slower: ${why}`, instruction.place);
      }
      if (!callee || tooLarge || instruction.kind !== "call") {
        last.instructions.push(instruction);
        continue;
      }
      size += sizes.get(callee) ?? 0;
      if (size > LIMITS.instructions) {
        const limit = LIMITS.instructions.toLocaleString("en-US");
        throw new InputError(
          `with this call inlined, '${fn.name}' passes the limit of ${limit} instructions`,
          instruction.place,
        );
      }
      last = splice(fn, last, instruction, callee);
    }
    Object.assign(last, { targets, operand, place });
    for (const target of targets) renamePredecessor(target, block, last);
  }
  applyReplacements(fn);
}

function inlineVersions(
  fn: IrFunction,
  flattened: Map<IrFunction, IrFunction>,
  recursive: ReadonlySet<IrFunction>,
): void {
  const bodies = new Map([...flattened].filter(([original, body]) => recursive.has(original) && body !== fn));
  const versions = new Map<IrFunction, IrFunction>();
  const inline = (caller: IrFunction): void => {
    inlineCalls(caller, versions);
    simplify(caller);
    versions.set(caller, caller);
  };
  for (const call of callsIn(fn)) call.callee = versionFor(call, bodies, inline) ?? call.callee;
  if (versions.size > 0) inline(fn);
}

function withCallees(
  fn: IrFunction,
  flattened: Map<IrFunction, IrFunction>,
  recursive: ReadonlySet<IrFunction>,
  reserve: Reserve,
): IrFunction {
  if (callsIn(fn).length === 0) return fn;
  simplify(fn);
  inlineVersions(fn, flattened, recursive);
  const bodies = new Map<IrFunction, IrFunction>();
  const calls = callsIn(fn);
  for (const { callee } of calls) {
    if (bodies.has(callee)) continue;
    const body = cloneFunction(flattened.get(callee) ?? callee);
    bodies.set(callee, body);
    calls.push(...callsIn(body));
  }
  if (bodies.size > 0) joinCalls(fn, bodies, reserve);
  return fn;
}

function inSsa(original: IrFunction): IrFunction {
  const copy = cloneFunction(original);
  buildSsa(copy);
  simplify(copy);
  return copy;
}

const leaves = new WeakMap<IrFunction, IrFunction | undefined>();

/** A function that calls nothing, in SSA form. It is made once, and so must only be read or copied. */
function asLeaf(fn: IrFunction): IrFunction | undefined {
  if (!leaves.has(fn)) leaves.set(fn, callsIn(fn).length === 0 ? inSsa(fn) : undefined);
  return leaves.get(fn);
}

/** A simplified copy of a function without calls, which must only be read. */
export function flatten(entry: IrFunction): IrFunction {
  const leaf = asLeaf(entry);
  if (leaf) return leaf;
  const fn = inlineAll(entry);
  simplify(fn);
  return fn;
}

/**
 * A copy of the entry in SSA form, without calls. Callees are flattened first, each once. Recursive ones
 * and some large ones stand once in the result, and get frames from `reserve`.
 */
export function inlineAll(entry: IrFunction, reserve: Reserve = () => STACK_END, overBudget?: OverBudget): IrFunction {
  const flattened = new Map<IrFunction, IrFunction>();
  const open = new Set<IrFunction>();
  const recursive = new Set<IrFunction>();
  const stack: { original: IrFunction; copy: IrFunction; calls: Call[] }[] = [];
  const begin = (original: IrFunction): void => {
    const leaf = original !== entry && asLeaf(original);
    if (leaf) {
      flattened.set(original, leaf);
      return;
    }
    const copy = inSsa(original);
    open.add(original);
    stack.push({ original, copy, calls: callsIn(copy) });
  };

  for (begin(entry); ; ) {
    const { original, copy, calls } = stack[stack.length - 1];
    const call = calls.pop();
    if (call && open.has(call.callee)) recursive.add(call.callee);
    else if (call && !flattened.has(call.callee)) begin(call.callee);
    if (call) continue;
    inlineCalls(copy, flattened, overBudget);
    if (original === entry) return withCallees(copy, flattened.set(entry, copy), recursive, reserve);
    simplify(copy);
    flattened.set(original, copy);
    open.delete(original);
    stack.pop();
  }
}
