import { STACK } from "../../fabric/isa/memory.ts";
import { MAX_OPERANDS } from "../../fabric/isa/program.ts";
import { ELEMENTS } from "../../fabric/isa/values.ts";
import { ControlFlow, type Loop } from "../analysis/control-flow.ts";
import { Indices } from "../analysis/indices.ts";
import { Inductions } from "../analysis/induction.ts";
import { linearOf } from "../analysis/linear.ts";
import { findMatches, type Match } from "../cfu/match.ts";
import { normaliseSigns } from "../cfu/signs.ts";
import type { Place } from "../diagnostic.ts";
import {
  type Access,
  type Block,
  compute,
  constant,
  homesOf,
  type Instruction,
  type IrFunction,
  isAccess,
  isHostCall,
  type Phi,
  type Value,
} from "../ir/ir.ts";
import { hasEffect } from "../passes/dead-code.ts";
import { ifConvert } from "../passes/if-convert.ts";
import type { Target } from "./modes.ts";
import { Refusal } from "./refusal.ts";

/** A loop as an axis of the iteration space. A point's coordinate is its counter divided by the step. */
export interface Axis {
  loop: Loop;
  counter: Phi;
  step: number;
  name: string;
}

/** An operation on data. Each point of its loops is one instance of it. */
export interface Statement {
  op: string;
  inputs: Value[];
  results: (Value | undefined)[];
  /** Outermost first. */
  axes: Axis[];
  place: Place;
  name: string | undefined;
}

function describe(cause: Value): string {
  const name = cause.kind !== "constant" && cause.name ? `'${cause.name}'` : "a value";
  if (cause.kind === "load") return `the contents of ${name}`;
  return cause.kind === "parameter" ? `${name}, which is not known when compiling` : "floating-point arithmetic";
}

/**
 * Loop nests whose control and subscripts follow from their counters alone. The compiler evaluates those, the index
 * slice; all that flows into a stored value is the data slice, and becomes statements for the fabric.
 */
export class StaticNests {
  readonly fn: IrFunction;
  readonly flow: ControlFlow;
  readonly indices: Indices;
  readonly axes = new Map<Loop, Axis>();
  readonly indexSlice = new Set<Value>();
  readonly dataSlice = new Set<Value>();
  /** By the instruction at which each is issued. */
  readonly statements = new Map<Value, Statement>();
  /** Counters of the index slice. As data they are constants, as they would be in an unrolled loop. */
  readonly counters = new Set<Value>();

  /** Loads at subscripts that are data, from arrays that the nests leave alone. */
  readonly lookups = new Set<Value>();

  /** This changes `fn`. Throws a Refusal. */
  constructor(fn: IrFunction, { isa, arch }: Target, mayLookUp: boolean) {
    const hasScratchpad = arch.extensions.scratchpad;
    const before = new Indices(fn);
    // A lookup can fault, so it may not run where the source would have branched past it.
    const branches = fn.blocks.some(({ operand }) => operand && before.causeOf(operand));
    const left = ifConvert(
      fn,
      new Set(fn.blocks.flatMap(({ operand }) => (operand && before.causeOf(operand) ? operand : []))),
    );
    this.fn = fn;
    this.flow = new ControlFlow(fn);
    this.indices = new Indices(fn);
    const cause = left?.operand && this.indices.causeOf(left.operand);
    if (left && cause) throw new Refusal(`whether the loop goes on depends on ${describe(cause)}`, left.place);
    this.findAxes();
    this.findIndexSlice(mayLookUp && !branches);
    const cfus = isa.cfus.filter(({ inputs }) => hasScratchpad || inputs.length <= MAX_OPERANDS);
    for (const block of cfus.length > 0 ? fn.blocks : []) block.instructions = normaliseSigns(block.instructions);
    this.findDataSlice(fn.blocks.flatMap(({ instructions }) => findMatches(instructions, cfus)));
    for (const value of this.indexSlice)
      if ("operands" in value) for (const operand of value.operands) this.indexSlice.add(operand);
  }

  /** A select on an index is decided when compiling. */
  isDecided(value: Value): boolean {
    return (
      value.kind === "operation" &&
      value.operation.name.startsWith("select.") &&
      !this.indices.causeOf(value.operands[0])
    );
  }

  axesOf(block: Block): Axis[] {
    const axes: Axis[] = [];
    for (let loop = this.flow.loopOf(block); loop; loop = loop.parent)
      axes.unshift(...[this.axes.get(loop) ?? []].flat());
    return axes;
  }

  private findAxes(): void {
    const inductions = new Inductions(this.flow, homesOf(this.fn));
    for (const loop of this.flow.loops) {
      const { header, latches } = loop;
      const counters = header.phis.filter((phi) => !this.indices.causeOf(phi) && inductions.stepOf(phi, loop));
      for (const counter of counters) this.counters.add(counter);
      const test = latches[0].operand;
      const tested =
        test?.kind === "operation" ? test.operands.flatMap((side) => [...linearOf(side).terms.keys()]) : [];
      const counter = counters.find((phi) => tested.includes(phi)) ?? counters[0] ?? this.addCounter(loop);
      const step = counters.length > 0 ? (inductions.stepOf(counter, loop) ?? 1) : 1;
      this.axes.set(loop, { loop, counter, step, name: counter.name ?? `loop ${loop.depth}` });
      this.indexSlice.add(counter);
    }
  }

  private addCounter({ header, latches }: Loop): Phi {
    const from = [...this.flow.predecessors(header)];
    const counter: Phi = { kind: "phi", type: "i32", operands: [], from, place: header.place };
    const next = compute("add.i32", [counter, constant("i32", 1)], header.place);
    counter.operands = from.map((source) => (latches.includes(source) ? next : constant("i32", 0)));
    header.phis.push(counter);
    header.instructions.unshift(next);
    return counter;
  }

  private findIndexSlice(mayLookUp: boolean): void {
    const stored = new Set(
      this.fn.blocks.flatMap(({ instructions }) =>
        instructions.flatMap((each) => (each.kind === "store" ? each.extent : [])),
      ),
    );
    const isTable = ({ extent, element }: Access): boolean =>
      extent !== undefined && !stored.has(extent) && extent.bytes > 0 && extent.bytes % ELEMENTS[element].bytes === 0;
    const need = (value: Value, what: string, { place }: Instruction | Block): void => {
      const cause = this.indices.causeOf(value);
      if (cause) throw new Refusal(`${what} depends on ${describe(cause)}`, place);
      this.indexSlice.add(value);
    };
    for (const block of this.fn.blocks) {
      if (block.operand) need(block.operand, "a branch", block);
      for (const each of block.instructions) {
        if (isHostCall(each)) throw new Refusal("the loop calls the library", each.place);
        if (!isAccess(each)) {
          if (hasEffect(each)) need(each, "a check that can fail", each);
          continue;
        }
        if (mayLookUp && this.indices.causeOf(each.operands[0]) && isTable(each)) this.lookups.add(each);
        else need(each.operands[0], `the subscript of ${each.extent ? `'${each.extent.name}'` : "an access"}`, each);
        if (!each.extent || each.extent.name === STACK.name) {
          throw new Refusal("this access may reach more than one array, so it may overlap any other", each.place);
        }
      }
    }
  }

  private findDataSlice(matches: Match[]): void {
    const homes = homesOf(this.fn);
    const matchOf = new Map<Value | undefined, Match>(
      matches.flatMap((match) => match.results.map((result) => [result, match])),
    );
    const { dataSlice } = this;
    for (const each of homes.keys()) if (each.kind === "store") dataSlice.add(each.operands[1]);
    for (const value of dataSlice) {
      const block = homes.get(value);
      if (this.counters.has(value)) this.indexSlice.add(value);
      else if (value.kind === "load" && this.lookups.has(value) && block) {
        const { element, operands, place, name } = value;
        this.statements.set(value, {
          op: `lookup.${element}`,
          inputs: [operands[0]],
          results: [value],
          axes: this.axesOf(block),
          place,
          name,
        });
        dataSlice.add(operands[0]);
      } else if (value.kind === "phi") for (const operand of value.operands) dataSlice.add(operand);
      else if (value.kind === "operation" && this.isDecided(value)) {
        this.indexSlice.add(value.operands[0]);
        dataSlice.add(value.operands[1]).add(value.operands[2]);
      } else if (value.kind === "operation" && block) {
        const { cfu, inputs = value.operands, results = [value] } = matchOf.get(value) ?? {};
        const first =
          (results.length > 1 && block.instructions.find((each) => results.some((result) => result === each))) || value;
        const { place, name } = first;
        this.statements.set(first, {
          op: cfu?.op ?? value.operation.name,
          inputs,
          results,
          axes: this.axesOf(block),
          place,
          name,
        });
        for (const input of inputs) dataSlice.add(input);
      }
    }
  }
}
