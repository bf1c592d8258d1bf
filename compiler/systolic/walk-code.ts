import type { MemoryObject } from "../../fabric/isa/memory.ts";
import type { Operation } from "../../fabric/isa/operations.ts";
import { Cells, ELEMENTS, type ElementType, toWords, type ValueType } from "../../fabric/isa/values.ts";
import type { Place } from "../diagnostic.ts";
import { type Access, type Block, type Instruction, incoming, isAccess, type Value } from "../ir/ir.ts";
import type { Axis, Statement, StaticNests } from "./nest.ts";
import { REFERENCE, Source } from "./reference.ts";
import { Refusal } from "./refusal.ts";
import { Area } from "./shadow.ts";

/** Steps of the index slice come first; then those that move references. */
export enum Walk {
  evaluate,
  copyIndex,
  jump,
  branch,
  stop,
  copy,
  count,
  choose,
  load,
  store,
  negate,
  issue,
}

/** A statement with its registers. */
export interface Issue {
  id: number;
  statement: Statement;
  inputs: number[];
  results: number[];
  /** The register of each axis's counter, and what that counts by. */
  counters: number[];
  steps: number[];
  /** The array that a lookup reads. */
  table?: Area;
}

/** `r`, `a`, `b` and `c` are registers, or for jumps and stops the steps to go on at. A register has an index and a reference. */
export class WalkStep {
  does: Walk = Walk.stop;
  r = 0;
  a = 0;
  b = 0;
  c = 0;
  operation: Operation | undefined = undefined;
  area: Area | undefined = undefined;
  issue: Issue | undefined = undefined;
  place: Place | undefined = undefined;
}

/** One outermost loop, and the straight-line code after it. */
export interface Stage {
  axis: Axis;
  start: number;
  issues: Issue[];
  stored: Set<Area>;
  /** The registers whose references later stages use, with their types. */
  handedOn: Map<number, ElementType>;
}

function alike(a: ElementType, b: ElementType): boolean {
  return a === b || (ELEMENTS[a].value === ELEMENTS[b].value && ELEMENTS[a].bytes >= 4 && ELEMENTS[b].bytes >= 4);
}

/** The nests, laid out for the walk. */
export class WalkCode {
  readonly steps: WalkStep[] = [];
  readonly stages: Stage[];
  readonly areas: Area[] = [];
  readonly issues: Issue[] = [];
  /** The registers as the walk finds them: constants and inputs are set. */
  readonly indices: Cells;
  readonly references: Int32Array;

  private readonly nests: StaticNests;
  private readonly registers = new Map<Value, number>();
  private readonly types: ValueType[] = [];
  private readonly starts = new Map<Block, number>();
  private readonly headers = new Set<number>();
  private readonly areaOf = new Map<MemoryObject | undefined, Area>();
  private readonly definedIn = new Map<Value, Stage>();
  private readonly jumps: [WalkStep, "b" | "c", Block][] = [];
  private stage: Stage | undefined;

  constructor(nests: StaticNests) {
    const { flow, axes, fn } = nests;
    this.nests = nests;
    this.stages = [...axes.values()]
      .filter(({ loop }) => !loop.parent)
      .sort((a, b) => flow.rank(a.loop.header) - flow.rank(b.loop.header))
      .map((axis) => ({ axis, start: 0, issues: [], stored: new Set(), handedOn: new Map() }));
    const { starts } = this;
    for (const block of flow.order) {
      starts.set(block, this.steps.length);
      this.stage = this.stages.findLast(({ axis }) => flow.dominates(axis.loop.header, block));
      this.addBlock(block);
    }
    for (const stage of this.stages) stage.start = starts.get(stage.axis.loop.header) ?? 0;
    for (const { header } of flow.loops) this.headers.add(this.startOf(header));
    for (const [step, field, target] of this.jumps) step[field] = starts.get(target) ?? 0;

    this.indices = new Cells(this.types.length);
    this.references = new Int32Array(REFERENCE * this.types.length);
    for (const [value, register] of this.registers) {
      if (value.kind === "parameter")
        this.references.set([Source.input, fn.parameters.indexOf(value)], REFERENCE * register);
      if (value.kind !== "constant") continue;
      this.indices.set(value.type, register, value.value);
      this.references.set([Source.constant, ...toWords(value.type, value.value)], REFERENCE * register);
    }
  }

  startOf(block: Block): number {
    return this.starts.get(block) ?? 0;
  }

  isHeader(step: number): boolean {
    return this.headers.has(step);
  }

  typeOf(register: number): ValueType {
    return this.types[register];
  }

  register(value: Value): number {
    if (!this.registers.has(value)) this.registers.set(value, this.spare(value.type));
    return this.registers.get(value) ?? 0;
  }

  private spare(type: ValueType): number {
    return this.types.push(type) - 1;
  }

  /** The register of a value whose reference is read. */
  private data(value: Value): number {
    const home = this.definedIn.get(value);
    if (home && home !== this.stage) home.handedOn.set(this.register(value), value.type);
    return this.register(value);
  }

  private add(does: Walk, fields: Partial<WalkStep>): WalkStep {
    return this.steps[this.steps.push(Object.assign(new WalkStep(), { does }, fields)) - 1];
  }

  private addBlock(block: Block): void {
    const { dataSlice, counters } = this.nests;
    const { targets, operand, place } = block;
    for (const value of [...block.phis, ...block.instructions]) if (this.stage) this.definedIn.set(value, this.stage);
    for (const phi of block.phis) {
      if (counters.has(phi) && dataSlice.has(phi))
        this.add(Walk.count, { r: this.register(phi), a: phi.type === "i64" ? -1 : 0 });
    }
    for (const instruction of block.instructions) this.addInstruction(instruction, block);
    if (targets.length === 0) this.add(Walk.stop, {});
    const branch = operand && this.add(Walk.branch, { a: this.register(operand), place });
    for (const [index, target] of targets.entries()) {
      if (branch) branch[index === 0 ? "b" : "c"] = this.steps.length;
      this.addEdge(block, target);
    }
  }

  /** Phis take their values all at once, so where one reads another they go through spare registers. */
  private addEdge(from: Block, to: Block): void {
    const { indexSlice, dataSlice, counters } = this.nests;
    const copies = to.phis.flatMap((phi) => {
      const value = incoming(phi, from);
      const index = indexSlice.has(phi)
        ? [{ does: Walk.copyIndex, r: this.register(phi), a: this.register(value) }]
        : [];
      const isData = dataSlice.has(phi) && !counters.has(phi);
      return [...index, ...(isData ? [{ does: Walk.copy, r: this.register(phi), a: this.data(value) }] : [])];
    });
    if (copies.some(({ a }) => copies.some(({ r }) => r === a))) {
      for (const copy of copies) copy.a = this.add(copy.does, { r: this.spare(this.types[copy.a]), a: copy.a }).r;
    }
    for (const { does, r, a } of copies) this.add(does, { r, a });
    const enters = this.stages.some((stage) => stage !== this.stage && stage.axis.loop.header === to);
    for (const phi of enters ? to.phis : [])
      if (dataSlice.has(phi)) this.stage?.handedOn.set(this.register(phi), phi.type);
    this.jumps.push([this.add(enters ? Walk.stop : Walk.jump, { place: from.place }), "b", to]);
  }

  private addInstruction(instruction: Instruction, block: Block): void {
    const { indexSlice, dataSlice, statements } = this.nests;
    const { operands, place } = instruction;
    const r = this.register(instruction);
    const [a = 0, b = 0, c = 0] = operands.map((operand) => this.register(operand));
    const statement = statements.get(instruction);
    if (instruction.kind === "operation" && indexSlice.has(instruction)) {
      this.add(Walk.evaluate, { r, a, b, c, operation: instruction.operation, place });
    }
    if (isAccess(instruction) && !this.nests.lookups.has(instruction)) {
      const area = this.areaFor(instruction);
      if (instruction.kind === "load") this.add(Walk.load, { r, a, area, place });
      else this.add(Walk.store, { a, b: this.data(operands[1]), area, place });
      if (instruction.kind === "store") this.stage?.stored.add(area);
    } else if (statement) {
      const issue: Issue = {
        id: this.issues.length,
        statement,
        inputs: statement.inputs.map((input) => this.data(input)),
        results: statement.results.map((result) => (result ? this.register(result) : this.spare(instruction.type))),
        counters: this.nests.axesOf(block).map(({ counter }) => this.register(counter)),
        steps: statement.axes.map(({ step }) => step),
      };
      if (isAccess(instruction)) issue.table = this.areaFor(instruction);
      this.issues.push(issue);
      this.stage?.issues.push(issue);
      this.add(statement.op.startsWith("neg.") ? Walk.negate : Walk.issue, { r, a, issue, place });
    } else if (dataSlice.has(instruction) && this.nests.isDecided(instruction)) {
      this.add(Walk.choose, { r, a, b: this.data(operands[1]), c: this.data(operands[2]) });
    }
  }

  private areaFor({ extent, element, place }: Access): Area {
    let area = this.areaOf.get(extent);
    if (!area && extent) {
      area = new Area(this.areas.length, extent, element, true);
      this.areas.push(area);
      this.areaOf.set(extent, area);
    }
    if (area && alike(area.element, element)) return area;
    throw new Refusal(`'${extent?.name}' is accessed as more than one type`, place);
  }
}
