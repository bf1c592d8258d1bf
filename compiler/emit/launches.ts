import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { Variable } from "../affine/affine.ts";
import type { Wave } from "../hyperops/wave.ts";
import { Builder } from "../ir/builder.ts";
import { copyBlocks } from "../ir/clone.ts";
import {
  applyReplacements,
  type Block,
  constant,
  type IrFunction,
  newBlock,
  type Phi,
  renamePredecessor,
  type Value,
} from "../ir/ir.ts";
import { simplify } from "../passes/simplify.ts";
import { buildSsa } from "../passes/ssa.ts";
import type { Mapped } from "../plan/candidate.ts";
import type { LanePlan } from "../plan/lanes.ts";
import type { RegionPlan } from "../plan/region.ts";
import type { PlanSite } from "../plan/site.ts";
import type { TileClass } from "../schedule/tiles.ts";
import { Control } from "./control.ts";
import { insertLanes } from "./lanes.ts";

/** Puts launches of chains, and the loops over their tiles, in place of the regions. Until the end a launch is a call. */
class LaunchWriter {
  private readonly b: Builder;
  private readonly control: Control;
  private readonly waves: Map<IrFunction, Wave>;
  /** What stands for each word that a chain has returned. */
  readonly returned = new Map<MemoryObject | undefined, Value>();

  constructor(b: Builder, control: Control, waves: Map<IrFunction, Wave>) {
    this.b = b;
    this.control = control;
    this.waves = waves;
  }

  /** The tiles of a group whose classes begin with `outer`. */
  tiles(group: Mapped, outer: TileClass["tiles"] = []): void {
    const { b, control } = this;
    const chains = group.chains.filter(({ tiles }) => outer.every((each, depth) => tiles.tiles[depth] === each));
    const level = group.schedule.levels[outer.length];
    if (!level) for (const chain of chains) this.launch(group, chain);
    for (const kind of level ? new Set(chains.map(({ tiles }) => tiles.tiles[outer.length])) : []) {
      const { wave, conditions } = level;
      if (!wave) {
        this.tiles(group, [...outer, kind]);
        continue;
      }
      const counter = control.waves.get(wave) ?? b.newVariable("i32", wave.name.split("/")[0]);
      control.waves.set(wave, counter);
      const goesOn = (): Value =>
        conditions
          .map((each) => control.holds(each, true))
          .reduce((x, y) => b.op("and.i32", x, y), constant("i32", -1));
      const [body, after] = [b.newBlock(), b.newBlock()];
      b.set(counter, constant("i32", Number(kind === "rest")));
      b.end([body, after], goesOn());
      b.block = body;
      this.tiles(group, [...outer, kind]);
      const isOne = chains.every(({ tiles }) => tiles.tiles[outer.length] !== kind || tiles.values.has(wave));
      b.set(counter, b.opWith("add", b.get(counter), 1));
      b.end(isOne ? [after] : [body, after], goesOn());
      b.block = after;
    }
  }

  private launch({ schedule, returns }: Mapped, { search }: Mapped["chains"][number]): void {
    const { b, control } = this;
    if (!search.best) return;
    const { lowered, tiles } = search.best;
    const { statements } = schedule;
    const sources = statements.flatMap(({ operands }) => operands.flat().map(({ value }) => value));
    const reads = [
      ...sources.flatMap((source) => (source.kind === "memory" ? [...source.array.extents] : [])),
      ...statements.flatMap(({ op, table }) => (op.startsWith("load.") ? [table] : [])),
    ];
    const stored = statements.flatMap(({ outputs }) => outputs);
    const outputs = returns.map((object): Value => {
      const { element } = stored.filter(({ array }) => array.object === object)[0];
      const value: Value = { kind: "parameter", type: element as Value["type"], name: object.name };
      this.returned.set(object, value);
      return value;
    });
    const callee: IrFunction = { name: "a chain", parameters: [], result: undefined, variables: [], blocks: [] };
    const writes = stored.flatMap(({ array }) => [...array.extents]);
    this.waves.set(callee, {
      chain: lowered.chain,
      tiles,
      inputs: [],
      outputs,
      reads: [...new Set(reads)],
      writes: [...new Set(writes)],
    });
    b.place = statements[0].place;
    b.emit(
      { kind: "call", callee },
      "i32",
      lowered.inputs.map((input) => (input instanceof Variable ? control.variable(input, "i32") : input)),
    );
  }
}

/** Operations that loop control is made of. Any other that a condition comes from is work, even if its loops do nothing. */
const CONTROL = /^(add|sub|mul|shl|and|or|eq|ne|u?l[te]|select|sext\d+|to_i(32|64))\.[iu]/;

function oweConditions(blocks: ReadonlySet<Block>): void {
  const values = new Set([...blocks].flatMap(({ operand }) => operand ?? []));
  for (const value of values) {
    if (value.kind !== "operation") continue;
    if (CONTROL.test(value.operation.name)) for (const operand of value.operands) values.add(operand);
    else value.owed = true;
  }
}

/** The loops stay, as a copy, for the runs in which the guard fails. */
function replace(fn: IrFunction, { region, groups, fallbacks }: RegionPlan, waves: Map<IrFunction, Wave>): void {
  const { outputs, around } = region.outline;
  const { entry, exit, blocks } = around;
  const data = new Set(region.data);
  for (const value of data) {
    if (value.kind === "operation" || value.kind === "load") value.owed = true;
    if (value.kind === "phi") for (const operand of value.operands) data.add(operand);
  }
  oweConditions(blocks);
  const b = new Builder(fn, region.loops[0].latches[0].place);
  const start = b.block;
  const control = new Control(b, region);
  const guard = control.guard();
  const join = b.newBlock();
  const originals = fn.blocks.filter((block) => blocks.has(block));
  const fallback = guard && copyBlocks(originals, new Map());
  const leaving = fallback?.blocks[originals.indexOf(exit.from)];
  if (fallback && leaving) {
    const [passed, failed] = [b.newBlock(), b.newBlock()];
    b.end([passed, failed], guard);
    failed.targets = [fallback.blocks[originals.indexOf(entry.to)]];
    failed.operand = undefined;
    renamePredecessor(failed.targets[0], entry.from, failed);
    leaving.targets = leaving.targets.map((target) => (target === exit.to ? join : target));
    fn.blocks.push(...fallback.blocks);
    for (const [at, { header }] of region.loops.entries())
      fallbacks[at].push(fallback.blocks[originals.indexOf(header)]);
    b.block = passed;
  }

  const writer = new LaunchWriter(b, control, waves);
  for (const { mapped } of groups) writer.tiles(mapped);
  const last = b.block;
  for (const [value, load] of outputs) {
    const returned = writer.returned.get(load.extent);
    if (!returned) last.instructions.push(load);
    const { type, name, place } = value;
    const merged: Phi | undefined = fallback &&
      leaving && {
        kind: "phi",
        type,
        name,
        place,
        operands: [returned ?? load, fallback.valueFor(value)],
        from: [last, leaving],
      };
    if (merged) join.phis.push(merged);
    value.replacement = merged ?? returned ?? load;
  }
  b.enter(join);
  b.end([exit.to]);
  entry.from.targets = entry.from.targets.map((target) => (target === entry.to ? start : target));
  renamePredecessor(exit.to, exit.from, join);
  fn.blocks = fn.blocks.filter((block) => !blocks.has(block));
}

/** Returns the blocks that stand for launches. Each is otherwise empty. */
export function insertLaunches(
  fn: IrFunction,
  plans: readonly (RegionPlan | LanePlan)[],
  site: PlanSite,
): Map<Block, Wave> {
  const called = new Map<IrFunction, Wave>();
  const waves = new Map<Block, Wave>();
  if (plans.length === 0) return waves;
  // A branch goes if the nests that it leads to do nothing, but its condition is still work.
  for (const { operand } of fn.blocks) if (operand?.kind === "operation") operand.owed = true;
  for (const plan of plans) {
    if ("region" in plan) replace(fn, plan, called);
    else insertLanes(plan, site, called);
  }
  applyReplacements(fn);
  buildSsa(fn);
  simplify(fn);
  for (const block of fn.blocks) {
    const at = block.instructions.findIndex(({ kind }) => kind === "call");
    const call = block.instructions[at];
    const wave = call?.kind === "call" ? called.get(call.callee) : undefined;
    if (!wave) continue;
    const rest = {
      ...newBlock(block.place),
      instructions: block.instructions.slice(at + 1),
      targets: block.targets,
      operand: block.operand,
    };
    const own = { ...newBlock(call.place), targets: [rest] };
    for (const target of rest.targets) renamePredecessor(target, block, rest);
    Object.assign(block, { instructions: block.instructions.slice(0, at), targets: [own], operand: undefined });
    fn.blocks.push(own, rest);
    waves.set(own, { ...wave, inputs: call.operands });
  }
  return waves;
}
