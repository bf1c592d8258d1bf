import { isHalf } from "../../fabric/isa/half.ts";
import { OPERATIONS } from "../../fabric/isa/operations.ts";
import { extentsOverlap } from "../analysis/alias.ts";
import { ControlFlow, type Loop } from "../analysis/control-flow.ts";
import { difference, type Linear, linearOf } from "../analysis/linear.ts";
import { isMultiple } from "../analysis/multiples.ts";
import { cloneBlocks, copyBlocks } from "../ir/clone.ts";
import {
  type Access,
  type Block,
  compute,
  constant,
  type Instruction,
  type IrFunction,
  incoming,
  isAccess,
  isOperation,
  newBlock,
  newInstruction,
  type Phi,
  type Value,
} from "../ir/ir.ts";
import { hasEffect } from "./dead-code.ts";
import { flattenChoices } from "./flatten-choices.ts";
import { accessesIn } from "./hoist.ts";
import { simplify } from "./simplify.ts";

/**
 * Banks and packets hold 32 bits, so halves save traffic only when they travel in pairs. A loop that maps arrays of halves
 * runs two iterations at once: it loads and stores whole words, and works on both halves of each where it can.
 */

/** Choices within choices that become selects. */
const MAX_CHOICES = 4;

/** A loop of one block, whose counter runs from `first` to before `end`, and which carries nothing else. */
interface MapLoop {
  block: Block;
  counter: Phi;
  first: Value;
  end: Value;
  /** The accesses to neighbouring halves, and whether the first iteration's half is the high one of its word. */
  paired: Map<Access, boolean>;
  /** It does one iteration alone before the pairs, to bring its stores to the start of a word; and perhaps one after. */
  leads: boolean;
  trails: boolean;
}

/** Whether its product with the factor is a multiple of 4. */
function fillsWords(value: Value, factor: number): boolean {
  return isMultiple(value, factor % 4 === 0 ? 1 : factor % 2 === 0 ? 2 : 4, (each) => each);
}

/** The address modulo 4 when the counter has its first value, if that is known. */
function alignmentOf({ constant: offset, terms }: Linear, counter: Value, first: Value): number | undefined {
  const start = linearOf(first);
  const all = [
    ...[...terms].filter(([term]) => term !== counter),
    ...[...start.terms].map(([term, factor]) => [term, 2 * factor] as const),
  ];
  return all.every(([term, factor]) => fillsWords(term, factor)) ? (offset + 2 * start.constant) & 3 : undefined;
}

/** The bound of a counter that steps by one. */
function endOf(block: Block, counter: Phi, inside: ReadonlySet<Value>): Value | undefined {
  const { operand: test, targets } = block;
  const next = incoming(counter, block);
  const steps =
    isOperation(next, `add.${counter.type}`) &&
    next.operands[0] === counter &&
    next.operands[1].kind === "constant" &&
    Number(next.operands[1].value) === 1;
  if (!steps || targets[0] !== block || test?.kind !== "operation" || test.operands[0] !== next) return undefined;
  const [, bound] = test.operands;
  const [verb] = test.operation.name.split(".");
  if (bound.kind !== "constant")
    return verb === "lt" && counter.type === "i32" && !inside.has(bound) ? bound : undefined;
  const end = Number(bound.value) + Number(verb.endsWith("le"));
  return /^(u?l[te]|ne)$/.test(verb) && end >= 0 && end < 2 ** 30 ? constant(counter.type, end) : undefined;
}

function mapLoopOf({ blocks }: Loop, fn: IrFunction): MapLoop | undefined {
  const [block] = blocks;
  const [counter] = block.phis;
  const accesses = block.instructions.filter(isAccess);
  if (
    blocks.length > 1 ||
    block.phis.length !== 1 ||
    counter.from.length !== 2 ||
    !accesses.some(({ element }) => isHalf(element))
  )
    return undefined;
  const inside = new Set<Value>([counter, ...block.instructions]);
  const isUsedAfter = (other: Block): boolean =>
    other !== block &&
    [other.operand, ...[...other.phis, ...other.instructions].flatMap(({ operands }) => operands)].some(
      (value) => value && inside.has(value),
    );
  const before = counter.from[1 - counter.from.indexOf(block)];
  const [first, end] = [incoming(counter, before), endOf(block, counter, inside)];
  if (!end || first.kind !== "constant" || first.value < 0 || fn.blocks.some(isUsedAfter)) return undefined;
  if (end.kind === "constant" && Number(end.value) - Number(first.value) < 4) return undefined;
  if (block.instructions.some((each) => each.kind === "operation" && (hasEffect(each) || each.operation.faults)))
    return undefined;

  const index =
    counter.type === "i32"
      ? counter
      : block.instructions.find((each) => isOperation(each, "to_i32.i64") && each.operands[0] === counter);
  const sums = new Map(accesses.map((access) => [access, linearOf(access.operands[0])]));
  const high = new Map<Access, boolean>();
  for (const [access, sum] of sums) {
    if (!access.extent) return undefined;
    const isRegular = index && [...sum.terms.keys()].every((term) => term === index || !inside.has(term));
    const alignment =
      isRegular && sum.terms.get(index) === 2 ? alignmentOf(sum, index, constant("i32", first.value)) : undefined;
    if (isHalf(access.element) && !access.speculative && (alignment === 0 || alignment === 2))
      high.set(access, alignment === 2);
    else if (isHalf(access.element) && access.kind === "store") return undefined;
    // Two iterations may overlap only if neither touches what the other stores.
    for (const [other, its] of sums) {
      if (other.kind !== "store" || !extentsOverlap(access, other)) continue;
      const { constant: gap, terms } = difference(sum, its);
      if (!isRegular || !sum.terms.has(index) || gap !== 0 || terms.size > 0 || access.element !== other.element)
        return undefined;
    }
  }
  const stores = [...high].flatMap(([{ kind }, isHigh]) => (kind === "store" ? isHigh : []));
  const leads = stores[0] === true;
  if (high.size === 0 || stores.some((isHigh) => isHigh !== leads) || (leads && end.kind !== "constant"))
    return undefined;
  const paired = new Map([...high].map(([access, isHigh]) => [access, isHigh !== leads]));
  // A pair across two words is read with its neighbours, which must then be part of the same array.
  const mayShrink = fn.parameters.some(({ range }) => range);
  if ([...paired].some(([{ extent }, across]) => across && (mayShrink || (extent?.bytes ?? 1) % 4 !== 0)))
    return undefined;
  const start = Number(first.value) + Number(leads);
  const trails = end.kind !== "constant" || (Number(end.value) - start) % 2 !== 0;
  return { block, counter, first, end, paired, leads, trails };
}

/** Writes the body for two iterations. A value exists as each iteration's, or as a word of both, once something needs it so. */
class Pairing {
  readonly instructions: Instruction[] = [];
  private readonly loop: MapLoop;
  private readonly inside: Set<Value>;
  private readonly lanes = [new Map<Value, Value>(), new Map<Value, Value>()];
  private readonly words = new Map<Value, Value>();

  constructor(loop: MapLoop, index: Value) {
    const { block, counter, paired } = loop;
    this.loop = loop;
    this.inside = new Set(block.instructions);
    this.lanes[0].set(counter, index);
    this.lanes[1].set(counter, this.op(`add.${counter.type}`, counter, index, constant(counter.type, 1)));
    for (const each of block.instructions) {
      const across = isAccess(each) ? paired.get(each) : undefined;
      if (isAccess(each) && across !== undefined) this.accessWord(each, across);
      // Every instruction is written both ways, in its place. The way that nothing uses is dead code.
      else {
        const word = this.wordOf(each);
        if (word) this.split(each, word);
        if (!word || !isHalf(each.type)) for (const lane of [0, 1]) this.lanes[lane].set(each, this.alone(each, lane));
      }
    }
  }

  /** One iteration's instruction. A conversion to float takes its half straight from the word. */
  private alone(each: Instruction, lane: number): Value {
    const { type, operands, place, name } = each;
    const word = isOperation(each, `to_f32.${operands[0]?.type}`) && this.words.get(operands[0]);
    if (word && isHalf(operands[0].type))
      return this.op(`widen_${lane === 0 ? "low" : "high"}2.${operands[0].type}`, each, word);
    return this.emit(
      newInstruction(
        each,
        type,
        operands.map((operand) => this.lane(operand, lane)),
        place,
        name,
      ),
    );
  }

  private emit(instruction: Instruction): Value {
    this.instructions.push(instruction);
    return instruction;
  }

  private op(name: string, { place }: Instruction | Phi, ...operands: Value[]): Value {
    return this.emit(compute(name, operands, place));
  }

  private lane(value: Value, lane: number): Value {
    return this.lanes[lane].get(value) ?? value;
  }

  private packed(value: Value, user: Instruction): Value {
    return this.words.get(value) ?? this.op(`pack2.${value.type}`, user, this.lane(value, 0), this.lane(value, 1));
  }

  private split(value: Instruction, word: Value): void {
    this.words.set(value, word);
    if (!isHalf(value.type)) return;
    this.lanes[0].set(value, this.op(`as_${value.type}.i32`, value, word));
    this.lanes[1].set(value, this.op(`high2.${value.type}`, value, word));
  }

  private accessWord(access: Access, across: boolean): void {
    const { kind, extent, element, operands, place, name } = access;
    const at = (offset: number, ...data: Value[]): Value => {
      const address = this.op("add.i32", access, this.lane(operands[0], 0), constant("i32", offset));
      return this.emit(newInstruction({ kind, element: "u32", extent }, "i32", [address, ...data], place, name));
    };
    if (kind === "store") at(0, this.packed(operands[1], access));
    else this.split(access, across ? this.op(`across2.${element}`, access, at(-2), at(2)) : at(0));
  }

  /** The operation on both halves of words, if there is one and no operand would have to be packed in each iteration for it. */
  private wordOf(each: Instruction): Value | undefined {
    if (each.kind !== "operation") return undefined;
    if (isHalf(each.type) && each.operands[0].type === "f32")
      return this.op(`narrow2.${each.type}`, each, this.lane(each.operands[0], 0), this.lane(each.operands[0], 1));
    const name = each.operation.name.replace(".", "2.");
    const isAtHand = (operand: Value): boolean =>
      this.words.has(operand) || (isHalf(operand.type) && !this.inside.has(operand) && operand !== this.loop.counter);
    if (!OPERATIONS.has(name) || !each.operands.every(isAtHand)) return undefined;
    return this.op(name, each, ...each.operands.map((operand) => this.packed(operand, each)));
  }
}

function pair(fn: IrFunction, loop: MapLoop): void {
  const { block, counter, first, end, leads, trails } = loop;
  const before = counter.from[1 - counter.from.indexOf(block)];
  const { place } = block;
  const { type } = counter;
  const after = block.targets[1];
  const [entry, body, rest, exit] = [0, 1, 2, 3].map(() => newBlock(place));
  const op = (into: Block, name: string, ...operands: Value[]): Value =>
    into.instructions[into.instructions.push(compute(name, operands, place)) - 1];
  const once = (index: Value): Instruction[] => {
    const {
      blocks: [copy],
    } = copyBlocks([{ ...block, phis: [] }], new Map([[counter, index]]));
    return copy.instructions;
  };
  const start = op(entry, `add.${type}`, first, constant(type, Number(leads)));
  if (leads) entry.instructions.push(...once(first));
  // The source's loop runs at least once, whatever its bound.
  const least = op(entry, `add.${type}`, first, constant(type, 1));
  const bound = op(entry, `select.${type}`, op(entry, `lt.${type}`, first, end), end, least);
  const count = op(entry, `sub.${type}`, bound, start);
  const pairs = op(entry, `div.${type}`, count, constant(type, 2));
  Object.assign(entry, { targets: [body, rest], operand: op(entry, `lt.${type}`, constant(type, 0), pairs) });

  const round: Phi = {
    kind: "phi",
    type,
    operands: [constant(type, 0)],
    from: [entry, body],
    place,
    name: counter.name,
  };
  body.phis.push(round);
  const indexAt = (into: Block, rounds: Value): Value =>
    op(into, `add.${type}`, op(into, `mul.${type}`, rounds, constant(type, 2)), start);
  const index = indexAt(body, round);
  body.instructions.push(...new Pairing(loop, index).instructions);
  round.operands.push(op(body, `add.${type}`, round, constant(type, 1)));
  Object.assign(body, { targets: [body, rest], operand: op(body, `lt.${type}`, round.operands[1], pairs) });

  const last = { ...newBlock(place), targets: [exit] };
  rest.targets = [exit];
  if (trails) {
    const next = indexAt(rest, pairs);
    last.instructions = once(next);
    Object.assign(rest, { targets: [last, exit], operand: op(rest, `lt.${type}`, next, bound) });
  }
  exit.targets = [after];
  before.targets[before.targets.indexOf(block)] = entry;
  for (const { from } of after.phis) from[from.indexOf(block)] = exit;
  fn.blocks.splice(fn.blocks.indexOf(block), 1, entry, body, rest, ...(rest.operand ? [last] : []), exit);
}

function reachesHalves({ blocks }: { blocks: Block[] }): boolean {
  return blocks.some(({ instructions }) => instructions.some((each) => isAccess(each) && isHalf(each.element)));
}

/** Says whether any loop was paired. If none is, its branches stay as they were. */
export function pairHalves(fn: IrFunction): boolean {
  if (!reachesHalves(fn)) return false;
  const original = cloneBlocks(fn, fn.parameters);
  for (let depth = 0; depth < MAX_CHOICES; depth++) {
    const flow = new ControlFlow(fn);
    const innermost = flow.loops.filter(
      (loop) => reachesHalves(loop) && loop.blocks.every((block) => flow.loopOf(block) === loop),
    );
    if (innermost.filter((loop) => flattenChoices(loop, flow)).length === 0) break;
    simplify(fn);
  }
  if (pairMapLoops(fn)) return true;
  fn.blocks = original;
  return false;
}

function pairMapLoops(fn: IrFunction): boolean {
  const { loops } = new ControlFlow(fn);
  const outermost = (loop: Loop): Loop => (loop.parent ? outermost(loop.parent) : loop);
  const chosen = new Map(
    loops.flatMap((loop) => {
      const found = mapLoopOf(loop, fn);
      // Single iterations within an outer loop would reach the array as halves.
      return found && !(loop.parent && (found.leads || found.trails)) ? [[loop, found] as const] : [];
    }),
  );
  // A nest is mapped well only if it reaches each array that it writes as one type.
  for (let size = Infinity; chosen.size < size; ) {
    size = chosen.size;
    for (const [loop, { paired }] of chosen) {
      const all = accessesIn(outermost(loop));
      const asHalves = all.filter((access) => ![...chosen.values()].some((other) => other.paired.has(access)));
      const isWritten = (access: Access): boolean =>
        all.some((other) => other.kind === "store" && extentsOverlap(access, other));
      if (
        [...paired.keys()].some(
          (access) => isWritten(access) && asHalves.some((other) => extentsOverlap(access, other)),
        )
      )
        chosen.delete(loop);
    }
  }
  for (const loop of chosen.values()) pair(fn, loop);
  return chosen.size > 0;
}
