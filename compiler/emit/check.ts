import { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { exceededLimit, misplacedPart } from "../../fabric/arch/limits.ts";
import type { Architecture } from "../../fabric/arch/schema.ts";
import { type MemoryObject, STACK, STACK_END, STACK_START } from "../../fabric/isa/memory.ts";
import {
  type Exit,
  feedsOf,
  type HyperOp,
  MAX_DESTINATIONS,
  MAX_OPERANDS,
  PREDICATE_PORT,
  type Program,
  type SlotInstruction,
} from "../../fabric/isa/program.ts";
import { type ResolvedChain, resolveChain } from "../../fabric/isa/resolve.ts";
import { inputsNamedBy } from "../../fabric/isa/terms.ts";
import { ELEMENTS, type ValueType, wordsOf } from "../../fabric/isa/values.ts";
import { dataOf } from "../image/data.ts";
import type { Image } from "../image/schema.ts";
import { LIMITS } from "../limits.ts";
import { placeOfOrigin } from "../origins.ts";
import { checkChain } from "./check-chain.ts";
import { checkLaunch } from "./check-launch.ts";
import { insist } from "./insist.ts";

/** The independent check of an image. It knows the machine's rules, and nothing of how the compiler meets them. */

/** Each port has exactly one source, of its type, and no instruction waits for itself. */
function checkWiring({ parts, inputs, outputs }: HyperOp, name: string, isa: InstructionSet): void {
  const resultOf = ({ op }: SlotInstruction): ValueType | undefined => isa.get(op)?.results[0];
  const senders = new Map<string, SlotInstruction[]>();
  const waiting = new Map<SlotInstruction, number>();
  for (const sender of parts.flat()) {
    for (const to of sender.destinations) {
      const key = to.to === "slot" ? `part ${to.part} slot ${to.slot} port ${to.port}` : `output ${to.output}`;
      senders.set(key, [...(senders.get(key) ?? []), sender]);
    }
  }
  const senderOf = (key: string): SlotInstruction => {
    const found = senders.get(key) ?? [];
    insist(found.length === 1, `${name}: ${found.length} instructions send to ${key}`);
    senders.delete(key);
    return found[0];
  };

  for (const [part, slots] of parts.entries()) {
    for (const [slot, instruction] of slots.entries()) {
      const where = `part ${part} slot ${slot}`;
      const code = isa.get(instruction.op);
      insist(
        code && (code.evaluate || code.kind === "load" || code.kind === "store"),
        `${name}: ${where} holds the unknown operation '${instruction.op}'`,
      );
      const { length } = instruction.operands;
      insist(length >= code.operands.length && length <= MAX_OPERANDS, `${name}: ${where} has ${length} operands`);
      insist(instruction.destinations.length <= MAX_DESTINATIONS, `${name}: ${where} has too many destinations`);
      waiting.set(instruction, feedsOf(instruction).filter(([, feed]) => feed.from === "instruction").length);
      for (const [port, feed] of feedsOf(instruction)) {
        const wanted = port === PREDICATE_PORT ? "i32" : code.operands[port];
        let fits: boolean;
        if (feed.from === "instruction")
          fits = [resultOf(senderOf(`${where} port ${port}`)), undefined].includes(wanted);
        else if (feed.from === "input") fits = wanted !== undefined && inputs[feed.input]?.type === wanted;
        else fits = wanted !== undefined && feed.words.length === wordsOf(wanted);
        insist(fits, `${name}: ${where} port ${port} is fed the wrong type`);
      }
    }
  }
  for (const [index, type] of outputs.entries()) {
    insist(resultOf(senderOf(`output ${index}`)) === type, `${name}: output ${index} is sent the wrong type`);
  }
  insist(senders.size === 0, `${name}: ${[...senders.keys()][0]} is sent a value that it does not take`);

  const launched = [...waiting.keys()].filter((instruction) => waiting.get(instruction) === 0);
  for (const { destinations } of launched) {
    for (const consumer of destinations.flatMap((to) => (to.to === "slot" ? parts[to.part][to.slot] : []))) {
      waiting.set(consumer, (waiting.get(consumer) ?? 0) - 1);
      if (waiting.get(consumer) === 0) launched.push(consumer);
    }
  }
  insist(launched.length === waiting.size, `${name}: its instructions wait for each other in a cycle`);
}

function checkHyperOp(hyperOp: HyperOp, name: string, arch: Architecture, isa: InstructionSet, program: Program): void {
  const { placements, selector, exits, outputs, chain } = hyperOp;
  const parts = chain ? chain.parts.map(({ slots }) => slots) : hyperOp.parts;
  const stores = chain?.parts.some(
    (part) =>
      part.outputs.length > 0 || part.slots.some(({ modes }) => modes.some(({ op }) => isa.get(op)?.kind === "store")),
  );
  insist(
    !chain || (hyperOp.parts.length === 0 && (hyperOp.writes || !stores)),
    `${name} is a chain, and has other parts or no order class`,
  );
  insist(parts.length > 0 && parts.every((slots) => slots.length > 0), `${name} has an empty pHyperOp`);
  insist(placements.length > 0, `${name} has no placement`);
  for (const tiles of placements) {
    insist(
      tiles.length === parts.length && new Set(tiles).size === parts.length,
      `${name} is not placed one part to a tile`,
    );
    insist(
      tiles.every((tile) => tile < arch.rows * arch.cols),
      `${name} is placed outside the fabric`,
    );
  }
  insist(selector === undefined ? exits.length === 1 : outputs[selector] === "i32", `${name} cannot choose its exit`);
  for (const { op, object } of hyperOp.parts.flat()) {
    const kind = isa.get(op)?.kind;
    insist(object === undefined || object < program.objects.length, `${name} refers to the missing object ${object}`);
    insist(
      (kind !== "load" || hyperOp.reads) && (kind !== "store" || hyperOp.writes),
      `${name} has a ${kind} in no order class`,
    );
  }
  if (!chain) checkWiring(hyperOp, name, isa);
}

/** On every path, each token is assigned before it is read, and has as many words as its reader takes. */
function checkTokens({ arguments: args, start, hyperOps, tokens, result }: Program): void {
  insist(args.length <= tokens && tokens >= 1 && tokens <= LIMITS.instructions, "the number of tokens is wrong");
  const atEntry: Uint8Array[] = [];
  const pending = new Set<number>();
  const take = (
    { target, tokens: assignments }: Exit,
    before: Uint8Array,
    outputs: ValueType[],
    name: string,
  ): void => {
    const after = before.slice();
    insist(new Set(assignments.map(({ token }) => token)).size === assignments.length, `${name} assigns a token twice`);
    for (const { token, source } of assignments) {
      const type = source.from === "output" && outputs[source.output];
      const words =
        source.from === "constant"
          ? source.words.length
          : source.from === "token"
            ? before[source.token]
            : type && wordsOf(type);
      insist(token < tokens && words, `${name} assigns token ${token} a value that does not exist`);
      after[token] = words;
    }
    if (target === null) {
      insist(!result || after[0] === wordsOf(result), `${name} ends the run without its return value`);
      return;
    }
    insist(target < hyperOps.length, `${name} leads to the missing HyperOp ${target}`);
    const known = atEntry[target];
    atEntry[target] = known ? known.map((words, token) => (words === after[token] ? words : 0)) : after;
    if (!known?.every((words, token) => words === atEntry[target][token])) pending.add(target);
  };

  take(
    start,
    new Uint8Array(tokens).map((_, token) => (token < args.length ? wordsOf(args[token]) : 0)),
    [],
    "the start",
  );
  for (const index of pending) {
    pending.delete(index);
    const { inputs, outputs, exits } = hyperOps[index];
    const before = atEntry[index];
    for (const { token, type } of inputs)
      insist(before[token] === wordsOf(type), `HyperOp ${index} reads token ${token} before it is set`);
    for (const exit of exits) take(exit, before, outputs, `HyperOp ${index}`);
  }
}

/** All that is in memory, apart from the stack. */
export function objectsOf(image: Image): MemoryObject[] {
  return [...dataOf(image), ...[image.layout.heap, image.program.workspace].flatMap((object) => object ?? [])];
}

function checkLayout(image: Image): void {
  const { layout, program, reference } = image;
  let end = STACK_END;
  for (const { name, address, bytes } of objectsOf(image).sort((a, b) => a.address - b.address)) {
    insist(address >= end && address + bytes <= STACK_END + LIMITS.memoryBytes, `'${name}' has no memory of its own`);
    end = address + bytes;
  }
  for (const { name, address, bytes } of program.objects)
    insist(address >= STACK_START && address + bytes <= end, `'${name}' lies outside memory`);
  for (const { address, bytes } of image.reassociated?.arrays ?? [])
    insist(
      address >= STACK_START && address + bytes <= end,
      "an array that is checked to a tolerance lies outside memory",
    );
  insist(
    reference.globals.every(({ initial, object }) => initial.length <= object.bytes),
    "a global's value does not fit it",
  );
  const types = String(layout.scalars.flatMap(({ fixed, element }) => (fixed ? [] : ELEMENTS[element].value)));
  const [entry] = reference.functions;
  insist(
    types === String(program.arguments) && types === String(entry.parameters.slice(1).map(({ type }) => type)),
    "the arguments disagree",
  );
  const result = layout.result && ELEMENTS[layout.result].value;
  insist(result === program.result && result === (entry.result ?? null), "the return types disagree");
}

/** For `onChain`: throws unless a launch of a chain is sound. `checkImage` can tell only where no input sets its numbers. */
export function launchCheckerOf(image: Image): (chain: ResolvedChain, hyperOp: number) => void {
  const objects = [STACK, ...objectsOf(image)];
  const checked = new WeakSet<ResolvedChain>();
  return (chain, hyperOp) => {
    if (checked.has(chain)) return;
    checkLaunch(chain, {
      name: `HyperOp ${hyperOp}`,
      outputs: image.program.hyperOps[hyperOp].outputs.length,
      objects,
    });
    checked.add(chain);
  };
}

/** Throws unless the image can run on its architecture. */
export function checkImage(image: Image): void {
  const { program, architecture, nests } = image;
  const isa = new InstructionSet(architecture, program.cfus);
  const checkResolved = launchCheckerOf(image);
  for (const [index, hyperOp] of program.hyperOps.entries()) {
    checkHyperOp(hyperOp, `HyperOp ${index}`, architecture, isa, program);
    const { chain } = hyperOp;
    if (!chain) continue;
    checkChain(chain, { name: `HyperOp ${index}`, hyperOp, arch: architecture, isa });
    if (inputsNamedBy(chain).length === 0) checkResolved(resolveChain(chain, []), index);
    for (const { modes } of chain.parts.flatMap(({ slots }) => slots))
      for (const { origin } of modes) placeOfOrigin(image, origin);
  }
  const exceeded = misplacedPart(program, architecture, isa) ?? exceededLimit(program, architecture);
  if (exceeded) throw new Error(exceeded);
  checkTokens(program);
  checkLayout(image);
  for (const origin of nests.flatMap(({ promises = [] }) => promises)) placeOfOrigin(image, origin);
  for (const { origin } of [
    ...nests,
    ...(image.budgets ?? []),
    ...program.hyperOps.flatMap((hyperOp) => [hyperOp, ...hyperOp.parts.flat()]),
  ])
    placeOfOrigin(image, origin);
}
