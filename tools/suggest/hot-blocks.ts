import { ControlFlow } from "../../compiler/analysis/control-flow.ts";
import { Separation } from "../../compiler/cfu/apart.ts";
import { twinsIn } from "../../compiler/cfu/gather.ts";
import { findMatches } from "../../compiler/cfu/match.ts";
import { normaliseSigns } from "../../compiler/cfu/signs.ts";
import type { Place } from "../../compiler/diagnostic.ts";
import {
  applyReplacements,
  type Computation,
  homesOf,
  type Instruction,
  type IrFunction,
  type Value,
} from "../../compiler/ir/ir.ts";
import { placeOfOrigin } from "../../compiler/origins.ts";
import { flattenChoices } from "../../compiler/passes/flatten-choices.ts";
import { simplify } from "../../compiler/passes/simplify.ts";
import { isFloating } from "../../fabric/arch/tiles.ts";
import type { Cfu } from "../../fabric/isa/cfu.ts";
import { MAX_OPERANDS } from "../../fabric/isa/program.ts";
import type { Run } from "../run/execute.ts";
import { canSpell } from "./source.ts";

/** Straight-line code in which a run launched much. */
export interface HotBlock {
  instructions: Instruction[];
  /** Those that a unit could hold, and that the fabric launched: a stream's addresses are not among them. */
  operations: Computation[];
  users: Map<Value, unknown[]>;
  /** How often it ran, over all launches of the run. */
  weight: number;
  /** It ran in a resident loop, where a unit may be wide. */
  isResident: boolean;
}

const MAX_BLOCKS = 8;
/** A longer block is mostly an unrolled loop, whose start shows its patterns. */
const MAX_OPERATIONS = 128;
/** Choices within choices that become selects. */
const MAX_CHOICES = 4;

function keyOf({ file, offset }: Place): string {
  return `${offset} ${file.name}`;
}

function add<Key>(counts: Map<Key, number>, key: Key, count: number): void {
  counts.set(key, (counts.get(key) ?? 0) + count);
}

function usersIn({ blocks }: IrFunction): Map<Value, unknown[]> {
  const users = new Map<Value, unknown[]>();
  const use = (value: Value, user: unknown): void => void users.set(value, [...(users.get(value) ?? []), user]);
  for (const block of blocks) {
    const all = [...block.phis, ...block.instructions];
    for (const each of all) for (const operand of each.operands) if (operand.kind === "operation") use(operand, each);
    if (block.operand) use(block.operand, block);
  }
  return users;
}

/** A resident loop has its choices as selects, so one unit can hold a minimum or an absolute difference. */
function withChoicesFlattened(fn: IrFunction): ControlFlow {
  for (let round = 0; ; round++) {
    const flow = new ControlFlow(fn);
    if (round === MAX_CHOICES || flow.loops.filter((loop) => flattenChoices(loop, flow)).length === 0) return flow;
    simplify(fn);
  }
}

/** `functions` are copies of the optimised IR that `run` was compiled from. They are changed. */
export function hotBlocksOf(functions: readonly IrFunction[], run: Run): HotBlock[] {
  const launches = new Map<string, number>();
  const resident = new Set<string>();
  let all = 0;
  for (const [image, tally] of run.tallies) {
    for (const { origin, op, launches: count } of tally.events) {
      all += count;
      if (!op.startsWith("move.")) add(launches, keyOf(placeOfOrigin(image, origin)), count);
    }
    const slots = image.program.hyperOps.flatMap(({ chain }) => chain?.parts.flatMap((part) => part.slots) ?? []);
    for (const { origin } of slots.flatMap(({ modes }) => modes)) resident.add(keyOf(placeOfOrigin(image, origin)));
  }
  // The copies that inlining and unrolling make of an operation share its place, and its launches.
  const copies = new Map<string, number>();
  for (const { instructions } of functions.flatMap(({ blocks }) => blocks))
    for (const { place } of instructions) add(copies, keyOf(place), 1);
  const timesOf = ({ place }: Instruction): number =>
    (launches.get(keyOf(place)) ?? 0) / (copies.get(keyOf(place)) ?? 1);

  const blocks = functions.flatMap((fn) => {
    const flow = withChoicesFlattened(fn);
    const separation = new Separation(flow, homesOf(fn));
    for (const block of flow.order)
      for (const [load, twin] of twinsIn(block, separation)) if (load.kind === "load") load.replacement = twin;
    applyReplacements(fn);
    for (const block of flow.order) block.instructions = normaliseSigns(block.instructions);
    const users = usersIn(fn);
    return flow.order.map(({ instructions }): HotBlock => {
      const times = instructions.reduce((most, each) => Math.max(most, timesOf(each)), 0);
      const operations = instructions
        .filter((each) => each.kind === "operation")
        // A floating step inside a CFU has no launches of its own.
        .filter(
          (each) =>
            canSpell(each) && users.has(each) && (isFloating(each.operation.unit) || timesOf(each) >= times / 4),
        )
        .slice(0, MAX_OPERATIONS);
      const isResident = operations.some(({ place }) => resident.has(keyOf(place)));
      return { instructions, operations, users, weight: times / Math.max(1, all), isResident };
    });
  });
  const heat = ({ weight, operations }: HotBlock): number => weight * (operations.length - 1);
  return blocks
    .filter((block) => heat(block) > 0.01)
    .sort((a, b) => heat(b) - heat(a))
    .slice(0, MAX_BLOCKS);
}

/** The cycles of the Launch stage that a block's operations take, with these CFUs. */
export function launchesIn({ instructions, operations, users, isResident }: HotBlock, cfus: readonly Cfu[]): number {
  const usable = cfus.filter(
    ({ inputs, results }) => isResident || (inputs.length <= MAX_OPERANDS && results.length === 1),
  );
  const end = instructions.indexOf(operations[operations.length - 1]) + 1;
  const matches = new Map(
    findMatches(instructions.slice(0, end), usable, "anywhere").flatMap((match) =>
      match.results.map((result) => [result, match] as const),
    ),
  );
  const inside = new Set<unknown>(operations);
  const live = new Set<Value>(operations.filter((each) => users.get(each)?.some((user) => !inside.has(user))));
  const counted = new Set<unknown>();
  let cycles = 0;
  for (const value of live) {
    if (value.kind !== "operation" || !inside.has(value)) continue;
    const match = matches.get(value);
    if (counted.has(match ?? value)) continue;
    counted.add(match ?? value);
    const inputs = match?.inputs ?? value.operands;
    // Operands beyond its own three come from the scratchpad, three a cycle. Each value that moves costs a little too.
    cycles +=
      Math.max(1, Math.ceil(inputs.length / MAX_OPERANDS) - 1) + (inputs.length + (match?.results.length ?? 1)) / 8;
    for (const input of inputs) live.add(input);
  }
  return cycles;
}
