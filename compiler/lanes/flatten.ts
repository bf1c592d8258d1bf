import type { ControlFlow, Loop } from "../analysis/control-flow.ts";
import type { Place } from "../diagnostic.ts";
import type { Guard } from "../hyperops/guards.ts";
import {
  type Block,
  compute,
  constant,
  type Instruction,
  incoming,
  isBoolean,
  isOperation,
  newInstruction,
  type Phi,
  sameValue,
  type Value,
} from "../ir/ir.ts";
import { Refusal } from "../loops/refusal.ts";
import { fold, type Make } from "../passes/algebra.ts";
import { mayFault } from "../passes/dead-code.ts";
import { coalesce } from "./coalesce.ts";
import { ALWAYS, type Condition, Conditions, NEVER, not } from "./conditions.ts";

/**
 * A nest as one predicated loop. Each iteration starts at one of the nest's headers, its state, and runs on until it
 * takes an edge that is cut. Values that must outlast an iteration go round it in registers.
 */

export interface Flattening {
  /** Every back edge is cut, and every edge to one of these. */
  cuts: readonly Block[];
  /** Iterations go on after the exit, in no state, while others of the same lane are still at work. */
  idles: boolean;
}

export interface Exit {
  from: Block;
  to: Block;
  /** In the last iteration: whether it is taken, given that none before it is. */
  guard: Guard | boolean;
}

export interface Body {
  /** Each has its first value, and its next. */
  registers: Phi[];
  instructions: Instruction[];
  predicates: Map<Instruction, Guard>;
  /** What each instruction of the nest has become, and the condition under which it counts. */
  sources: Map<Instruction, { source: Instruction; block: Block }>;
  /** Whether two blocks never run in one iteration. */
  areExclusive(a: Block, b: Block): boolean;
  /** In the order of the blocks. */
  edges: readonly Edge[];
  work: number;
  goesOn: Guard;
  exits: Exit[];
  /** In the last iteration. */
  results: Value[];
}

interface Edge {
  from: Block;
  to: Block;
  condition: Condition;
  isCut: boolean;
}

type Choice = { condition: Condition; value: Value };

/** Phis that share a register, and what that comes to after the blocks so far. */
interface Variable {
  phis: readonly Value[];
  register: Phi;
  value: Value;
}

class Flattener {
  readonly conditions = new Conditions();
  private readonly flow: ControlFlow;
  private readonly loop: Loop;
  private readonly options: Flattening;
  private readonly homes = new Map<Value, Block>();
  private readonly states = new Map<Block, Condition>();
  private readonly reached = new Map<Block, Condition>();
  private readonly branches = new Map<Block, Condition>();
  private readonly edges: Edge[] = [];
  /** Values that a later iteration reads. One that is recomputed from such values needs no register. */
  private readonly held = new Set<Value>();
  private readonly recomputed = new Set<Value>();
  /** By value of the nest: what it is where its block runs, its latest value whether or not, and that of an iteration before. */
  private readonly fresh = new Map<Value, Value>();
  private readonly latest = new Map<Value, Value>();
  private readonly variables = new Map<Value, Variable>();
  private readonly registerOf = new Map<Value, Phi>();
  private readonly body: Pick<Body, "registers" | "instructions" | "predicates" | "sources"> = {
    registers: [],
    instructions: [],
    predicates: new Map(),
    sources: new Map(),
  };
  private place: Place;

  constructor(flow: ControlFlow, loop: Loop, options: Flattening) {
    this.flow = flow;
    this.loop = loop;
    this.options = options;
    this.place = loop.latches[0].place;
    const { conditions, edges } = this;
    const isCut = (from: Block, to: Block): boolean =>
      flow.contains(loop, to) && (flow.rank(to) <= flow.rank(from) || options.cuts.includes(to));
    const starts = loop.blocks.filter((to) =>
      flow.predecessors(to).some((from) => flow.contains(loop, from) && isCut(from, to)),
    );
    const states = conditions.alternatives(starts.length + Number(options.idles));
    for (const [at, block] of starts.entries()) this.states.set(block, states[at]);
    for (const block of loop.blocks) {
      if (conditions.isSpent) return;
      for (const value of [...block.phis, ...block.instructions]) this.homes.set(value, block);
      const reached = conditions.any([
        this.states.get(block) ?? NEVER,
        ...this.edgesTo(block, false).map(({ condition }) => condition),
      ]);
      const branch = block.targets.length > 1 ? conditions.variable() : ALWAYS;
      this.reached.set(block, reached);
      this.branches.set(block, branch);
      for (const [at, to] of block.targets.entries())
        edges.push({ from: block, to, condition: conditions.and(reached, branch ^ at), isCut: isCut(block, to) });
    }
  }

  flatten(wanted: readonly Value[]): Body | Refusal {
    const { conditions, flow, loop, edges, body } = this;
    const leaving = edges.filter(({ to }) => !flow.contains(loop, to));
    const wantedWhere = (value: Value): Condition => {
      const home = this.homes.get(value) ?? loop.header;
      return this.options.idles ? ALWAYS : this.anyOf(leaving.filter(({ from }) => flow.dominates(home, from)));
    };
    for (const value of wanted) this.noteUse(value, wantedWhere(value));
    this.findHeld();
    const flags = [...this.states].map(([block, state]): [Block, Phi] => {
      const flag = this.newRegister(
        { type: "i32", place: block.place },
        constant("i32", Number(block === loop.header)),
      );
      if (this.options.idles || this.states.size > 2 || block !== loop.header) conditions.provide(state, flag, true);
      return [block, flag];
    });
    this.shareRegisters(wanted);
    for (const block of loop.blocks) this.addBlock(block);

    this.place = loop.latches[0].place;
    for (const [block, flag] of flags.toReversed())
      flag.operands.push(this.flagOf(this.anyOf(this.edgesTo(block, true))));
    const continues = conditions.any(flags.map(([block]) => this.anyOf(this.edgesTo(block, true))));
    const goesOn = conditions.guard(continues, not(continues), this.make);
    if (typeof goesOn === "boolean") return new Refusal("it never ends", this.place);
    for (const block of loop.blocks)
      for (const phi of block.phis)
        this.closeRegister(
          phi,
          block,
          wanted.some((each) => (this.variables.get(phi)?.phis ?? [phi]).includes(each)) ? ALWAYS : continues,
        );
    for (const { register, value } of new Set(this.variables.values())) register.operands.push(value);
    const exits = leaving.map(
      ({ from, to, condition }, at): Exit => ({
        from,
        to,
        guard: this.options.idles || conditions.guard(condition, this.anyOf(leaving.slice(at + 1)), this.make),
      }),
    );
    return {
      ...body,
      goesOn,
      exits,
      results: wanted.map((value) => this.valueAt(value, wantedWhere(value))),
      areExclusive: (a, b) => conditions.excludes(this.reachOf(a), this.reachOf(b)),
      edges,
      work: conditions.work,
    };
  }

  private readonly make: Make = (name, ...operands) => {
    const instruction = compute(name, operands, this.place);
    this.body.instructions.push(instruction);
    return instruction;
  };

  private reachOf(block: Block | undefined): Condition {
    return (block && this.reached.get(block)) ?? ALWAYS;
  }

  private edgesTo(block: Block, isCut: boolean): Edge[] {
    return this.edges.filter((edge) => edge.to === block && edge.isCut === isCut);
  }

  private anyOf(edges: readonly Edge[]): Condition {
    return this.conditions.any(edges.map(({ condition }) => condition));
  }

  private isFresh(value: Value, where: Condition): boolean {
    return this.conditions.excludes(where, not(this.reachOf(this.homes.get(value))));
  }

  private noteUse(value: Value, where: Condition): void {
    if (!this.isFresh(value, where)) this.held.add(value);
  }

  private findHeld(): void {
    const { held, recomputed, loop } = this;
    for (const block of loop.blocks) {
      for (const value of [
        ...block.instructions.flatMap(({ operands }) => operands),
        ...(block.operand ? [block.operand] : []),
      ])
        this.noteUse(value, this.reachOf(block));
    }
    for (const { from, to, condition } of this.edges)
      if (this.reached.has(to)) for (const phi of to.phis) this.noteUse(incoming(phi, from), condition);
    // Every instruction launches in every iteration anyway. But a path that starts from registers is longer.
    const follows = (value: Value, depth: number): boolean =>
      value.kind === "operation" &&
      depth < 8 &&
      !mayFault(value) &&
      value.operands.every((operand) => isAtHand(operand, depth + 1));
    const isAtHand = (value: Value, depth: number): boolean =>
      !this.homes.has(value) ||
      held.has(value) ||
      (value.kind === "phi" ? this.homes.get(value) === loop.header : follows(value, depth));
    for (const value of this.options.cuts.length > 0 ? [] : held) {
      if (value.kind !== "operation" || !follows(value, 0)) continue;
      recomputed.add(value);
      for (const operand of value.operands) if (this.homes.has(operand)) held.add(operand);
    }
  }

  private needsRegister(phi: Phi): boolean {
    return this.held.has(phi) || this.states.has(this.homes.get(phi) ?? this.loop.header);
  }

  private firstOf(phi: Phi): Value | undefined {
    const { header } = this.loop;
    return header.phis.includes(phi) ? incoming(phi, this.flow.dominator(header)) : undefined;
  }

  /** A variable that passes through several headers then takes a select only where it changes. */
  private shareRegisters(wanted: readonly Value[]): void {
    // What is recomputed reads its operands long after their last use in the source.
    const apart = new Set([...this.recomputed].flatMap((each) => ("operands" in each ? each.operands : [])));
    for (const phis of coalesce(this.flow, this.loop, wanted, apart)) {
      if (phis.filter((phi) => this.needsRegister(phi)).length < 2) continue;
      const register = this.newRegister(phis[0], phis.map((phi) => this.firstOf(phi)).find(Boolean));
      const variable = { phis, register, value: register };
      for (const phi of phis) this.variables.set(phi, variable);
    }
  }

  /** Takes the values that these edges bring from outside the variable. Elsewhere it stays, where that `matters`. */
  private assign(variable: Variable, phi: Phi, edges: readonly Edge[], matters: Condition): void {
    const changes = edges.filter(({ from }) => !variable.phis.includes(incoming(phi, from)));
    const stays = { condition: this.conditions.and(matters, not(this.anyOf(changes))), value: variable.value };
    this.place = phi.place;
    variable.value = this.choose([stays, ...this.choicesOf(phi, changes)], phi.name);
  }

  private valueAt(value: Value, where: Condition): Value {
    if (this.isFresh(value, where)) return this.fresh.get(value) ?? value;
    const isEarlier = this.conditions.excludes(where, this.reachOf(this.homes.get(value)));
    const found = (isEarlier && this.registerOf.get(value)) || this.latest.get(value);
    if (!found) throw new Error("a value is read in a later iteration, and not kept");
    return found;
  }

  private newRegister(
    { type, place, name }: Pick<Phi, "type" | "place" | "name">,
    first: Value = constant(type, 0),
  ): Phi {
    const register: Phi = { kind: "phi", type, place, name, operands: [first], from: [] };
    this.body.registers.push(register);
    return register;
  }

  /** The first choice is the default, and the last is the nearest to the result. */
  private choose(choices: readonly Choice[], name: string | undefined): Value {
    const { conditions } = this;
    const distinct = choices.filter(
      ({ value }, at) => choices.findIndex((other) => sameValue(other.value, value)) === at,
    );
    let [chosen, covered] = [distinct[0].value, NEVER];
    for (const { value } of distinct) {
      const on = conditions.any(choices.flatMap((other) => (sameValue(other.value, value) ? other.condition : [])));
      const guard = conditions.guard(on, covered, this.make);
      if (typeof guard === "boolean") chosen = guard ? value : chosen;
      else {
        chosen = this.make(`select.${value.type}`, guard.value, ...(guard.when ? [value, chosen] : [chosen, value]));
        if (chosen.kind !== "constant") chosen.name = name;
      }
      covered = conditions.any([covered, on]);
    }
    return chosen;
  }

  private choicesOf(phi: Phi, edges: readonly Edge[]): Choice[] {
    return edges.map(({ from, condition }) => ({ condition, value: this.valueAt(incoming(phi, from), condition) }));
  }

  private flagOf(condition: Condition): Value {
    const guard = this.conditions.guard(condition, not(condition), this.make);
    if (typeof guard === "boolean") return constant("i32", Number(guard));
    return guard.when && guard.isFlag
      ? guard.value
      : this.make(guard.when ? "ne.i32" : "eq.i32", guard.value, constant("i32", 0));
  }

  private addBlock(block: Block): void {
    const reached = this.reachOf(block);
    const entries = this.edgesTo(block, false);
    for (const phi of block.phis) {
      const variable = this.variables.get(phi);
      const value = variable ? this.sharedValueOf(phi, variable, entries) : this.ownValueOf(phi, block, entries);
      this.fresh.set(phi, value);
      this.latest.set(phi, value);
    }
    for (const source of block.instructions) this.addInstruction(source, block);
    const branch = this.branches.get(block) ?? ALWAYS;
    if (block.operand) {
      const value = this.valueAt(block.operand, reached);
      // A load that does not run gives zero, so a test of it may tell by itself whether its block ran.
      const idle = this.whenIdle(block.operand, block);
      if (idle !== undefined)
        this.conditions.provide(
          idle ? not(this.conditions.and(reached, not(branch))) : this.conditions.and(reached, branch),
          value,
          isBoolean(value),
        );
      this.conditions.provide(branch, value, isBoolean(value));
    }
  }

  private sharedValueOf(phi: Phi, variable: Variable, entries: readonly Edge[]): Value {
    this.registerOf.set(phi, variable.register);
    this.assign(variable, phi, entries, ALWAYS);
    return entries.length > 0 ? variable.value : variable.register;
  }

  private ownValueOf(phi: Phi, block: Block, entries: readonly Edge[]): Value {
    const choices = this.choicesOf(phi, entries);
    this.place = phi.place;
    if (this.needsRegister(phi)) {
      const register = this.newRegister(phi, this.firstOf(phi));
      this.registerOf.set(phi, register);
      choices.unshift({
        condition: this.held.has(phi) ? not(this.anyOf(entries)) : (this.states.get(block) ?? NEVER),
        value: register,
      });
    }
    return this.choose(choices, phi.name);
  }

  /** Whether a value is true in the iterations that skip its block, if its block's own loads decide that. */
  private whenIdle(value: Value, block: Block): boolean | undefined {
    const idle = (each: Value): Value | undefined => {
      if (each.kind === "constant") return each;
      if (this.homes.get(each) !== block || this.held.has(each)) return undefined;
      if (each.kind === "load") return constant(each.type, 0);
      const [operand, other] = each.kind === "operation" && !mayFault(each) ? each.operands : [];
      if (
        each.kind !== "operation" ||
        each.operands.length !== 2 ||
        (operand?.kind !== "constant" && other?.kind !== "constant")
      )
        return undefined;
      const operands = each.operands.flatMap((one) => idle(one) ?? []);
      return operands.length === 2 ? fold({ ...each, operands }) : undefined;
    };
    const known = idle(value);
    return known?.kind === "constant" ? known.value !== 0 : undefined;
  }

  private addInstruction(source: Instruction, block: Block): void {
    const { body } = this;
    const reached = this.reachOf(block);
    const isRecomputed = this.recomputed.has(source);
    const operands = source.operands.map((operand) =>
      isRecomputed ? (this.latest.get(operand) ?? operand) : this.valueAt(operand, reached),
    );
    // Arms often compute the same address, and here one instruction serves them all.
    const isSum = source.kind === "operation" && /^(add|shl)\.i32/.test(source.operation.name);
    const isSame = (other: Instruction): boolean =>
      isSum &&
      isOperation(other, source.operation.name) &&
      other.operands.every((each, at) => sameValue(each, operands[at]));
    const copy =
      body.instructions.find(isSame) ?? newInstruction(source, source.type, operands, source.place, source.name);
    copy.owed ||= source.owed;
    this.place = source.place;
    const guard = !mayFault(source) || this.conditions.guard(reached, not(reached), this.make);
    if (guard !== true) body.predicates.set(copy, guard || { value: constant("i32", 0), when: true });
    if (!body.sources.has(copy)) body.instructions.push(copy);
    body.sources.set(copy, { source, block });
    this.fresh.set(source, copy);
    if (isRecomputed) this.latest.set(source, copy);
    else if (this.held.has(source)) {
      const register = this.newRegister(source);
      const latest = this.choose(
        [
          { condition: not(reached), value: register },
          { condition: reached, value: copy },
        ],
        source.name,
      );
      register.operands.push(latest);
      this.registerOf.set(source, register);
      this.latest.set(source, latest);
    }
  }

  /** `matters` says in which iterations its value must last. */
  private closeRegister(phi: Phi, block: Block, matters: Condition): void {
    const [register, variable] = [this.registerOf.get(phi), this.variables.get(phi)];
    const cuts = this.edgesTo(block, true);
    if (variable) this.assign(variable, phi, cuts, matters);
    if (variable || !register) return;
    const choices = this.choicesOf(phi, cuts);
    this.place = phi.place;
    if (this.held.has(phi))
      choices.unshift({
        condition: this.conditions.and(matters, not(this.anyOf(cuts))),
        value: this.latest.get(phi) ?? register,
      });
    register.operands.push(this.choose(choices, phi.name));
  }
}

/** The loop has a preheader. `wanted` are the values that are needed when it has ended. */
export function flatten(flow: ControlFlow, loop: Loop, wanted: readonly Value[], options: Flattening): Body | Refusal {
  const flattener = new Flattener(flow, loop, options);
  const body = flattener.conditions.isSpent ? undefined : flattener.flatten(wanted);
  return body && !flattener.conditions.isSpent
    ? body
    : new Refusal("its branches are beyond the compiler's work budget", loop.latches[0].place, true);
}
