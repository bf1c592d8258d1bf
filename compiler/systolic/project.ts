import { ELEMENTS, type ElementType, isFloat, type ValueType } from "../../fabric/isa/values.ts";
import { Forecasts } from "./forecasts.ts";
import { newRun, type Output, type Run, Segment } from "./graph.ts";
import type { Axis } from "./nest.ts";
import { REFERENCE, RESULTS, Source } from "./reference.ts";
import { Refusal } from "./refusal.ts";
import type { Area } from "./shadow.ts";
import type { Observer, Walker } from "./walk.ts";
import type { Issue } from "./walk-code.ts";

/** Past these an array's configuration would dwarf its work, or the compiler's memory. */
const MAX_RUNS = 400_000;
const MAX_SEGMENTS = 3_000_000;

const SHORT = 4;

const KINDS = {
  [Source.memory]: "memory",
  [Source.negated]: "memory",
  [Source.constant]: "constant",
  [Source.input]: "input",
} as const;

/** Turns references into segments, growing the last one while the pattern holds. */
export class GraphBuilder {
  readonly runs: Run[] = [];
  private readonly areas: readonly Area[];
  private segments = 0;

  constructor(areas: readonly Area[]) {
    this.areas = areas;
  }

  addRun({ op, place, name }: Pick<Run, "op" | "place" | "name">, cell: number[], time: number, operands: number): Run {
    if (this.runs.length === MAX_RUNS) throw new Refusal("the array would have too many cells", place);
    const lists = Array<undefined>(operands)
      .fill(undefined)
      .map((): Segment[] => []);
    this.runs.push(newRun(this.runs.length, op, { first: time, end: time }, lists, { cell, part: 0, place, name }));
    return this.runs[this.runs.length - 1];
  }

  /** Whether the reference at `references[at]` continues the operand's last segment. If so, it is added. */
  extend(last: Segment, type: ValueType, references: ArrayLike<number>, at: number): boolean {
    const source = references[at];
    const length = last.end - last.first;
    const stride = length === 1 ? references[at + 1] - last.at : last.stride;
    if (last.at + stride * length !== references[at + 1]) return false;
    if (source >= Source.computed) {
      if (!last.run || last.run.id * RESULTS + last.result !== source - Source.computed || stride >>> 1 !== 0)
        return false;
    } else if (source === Source.constant) {
      // A count's low word must not wrap, as a 64-bit one's would carry.
      const counts = !isFloat(type) && (type === "i32" ? stride === (stride | 0) : (references[at + 1] ^ last.at) >= 0);
      if (last.kind !== "constant" || last.high !== references[at + 2] || !(stride === 0 || counts)) return false;
    } else if (source === Source.input) {
      if (last.kind !== "input" || stride !== 0) return false;
    } else if (last.kind !== "memory" || last.negated !== (source === Source.negated)) return false;
    else if (last.element !== this.areas[references[at + 2]].element) return false;
    last.stride = stride;
    last.end++;
    return true;
  }

  /** Gives an operand of the run's next instance. */
  append(run: Run, operand: number, type: ValueType, references: ArrayLike<number>, at: number): void {
    const segments = run.operands[operand];
    if (segments.length > 0 && this.extend(segments[segments.length - 1], type, references, at)) return;
    if (++this.segments > MAX_SEGMENTS)
      throw new Refusal("the operands of this statement follow no regular pattern", run.place);
    const source = references[at];
    const segment = new Segment({ first: run.end, end: run.end + 1, at: references[at + 1] });
    if (source >= Source.computed) {
      segment.kind = "run";
      segment.run = this.runs[Math.floor((source - Source.computed) / RESULTS)];
      segment.result = source % RESULTS;
      segment.stride = 1;
    } else segment.kind = KINDS[source as keyof typeof KINDS];
    if (segment.kind === "constant") segment.high = references[at + 2];
    if (segment.kind === "memory") {
      segment.element = this.areas[references[at + 2]].element;
      segment.negated = source === Source.negated;
    }
    // `push` would leave room for sixteen more, in each of a large array's million lists.
    if (segments.length < SHORT) run.operands[operand] = segments.concat(segment);
    else segments.push(segment);
  }
}

/** One result of one instance that must reach memory. */
export interface Word {
  run: Run;
  result: number;
  time: number;
  address: number;
  element: ElementType;
}

/** Gives the runs their outputs, in place of any that they had. */
export function setOutputs(runs: readonly Run[], words: readonly Word[]): void {
  for (const run of runs) run.outputs = [];
  const continues = (output: Output, { result, time, address, element }: Word): boolean =>
    output.result === result &&
    output.end === time &&
    output.element === element &&
    (output.end - output.first === 1 || output.address + output.stride * (time - output.first) === address);
  for (const word of words.toSorted((a, b) => a.time - b.time)) {
    const { run, result, time, address, element } = word;
    const output = run.outputs.slice(-4).find((each) => continues(each, word));
    if (!output) {
      const opened = { result, first: time, end: time + 1, element, address, stride: ELEMENTS[element].bytes };
      if (run.outputs.length === 0) run.outputs = [opened];
      else run.outputs.push(opened);
    } else if (output.end++ - output.first === 1) output.stride = address - output.address;
  }
}

/** Gathers a stage's instances into runs, as the walk meets them. */
export interface Projecting extends Observer {
  readonly graph: GraphBuilder;
}

/** A projection along axes: on each path through the nest, one loop is time and the others give the cell. */
export class Projector implements Projecting {
  private readonly builder: GraphBuilder;
  private readonly time: readonly Axis[];
  /** By statement: which of its axes is time, and its latest run in each cell. */
  private readonly statements: { time: number; cells: Map<string, Run>; forecasts: Forecasts }[] = [];

  constructor(areas: readonly Area[], time: readonly Axis[]) {
    this.builder = new GraphBuilder(areas);
    this.time = time;
  }

  get graph(): GraphBuilder {
    for (const statement of this.statements) statement?.forecasts.settleAll();
    return this.builder;
  }

  issue(issue: Issue, walker: Walker): void {
    const { results } = issue;
    const state = this.statements[issue.id] ?? this.meet(issue);
    const time = state.time < 0 ? 0 : walker.coordinate(issue, state.time);
    let run = state.forecasts.match(walker);
    if (run < 0) run = this.add(issue, time, walker).id;
    for (let result = 0; result < results.length; result++) {
      walker.set(results[result], Source.computed + run * RESULTS + result, time, 0);
    }
  }

  private meet(issue: Issue): Projector["statements"][number] {
    const time = issue.statement.axes.findIndex((axis) => this.time.includes(axis));
    this.statements[issue.id] = { time, cells: new Map(), forecasts: new Forecasts(issue, time) };
    return this.statements[issue.id];
  }

  private add(issue: Issue, time: number, walker: Walker): Run {
    const { statement, inputs } = issue;
    const { time: timeAxis, cells, forecasts } = this.statements[issue.id];
    const point = statement.axes.map((_, axis) => walker.coordinate(issue, axis));
    const cell = timeAxis < 0 ? point : point.toSpliced(timeAxis, 1);
    const key = String(cell);
    let run = cells.get(key);
    if (run) forecasts.settle(run);
    if (run?.end !== time) {
      run = this.builder.addRun(statement, cell, time, inputs.length);
      cells.set(key, run);
    }
    for (let operand = 0; operand < inputs.length; operand++) {
      this.builder.append(run, operand, statement.inputs[operand].type, walker.references, REFERENCE * inputs[operand]);
    }
    run.end++;
    forecasts.note(run, walker);
    return run;
  }
}
