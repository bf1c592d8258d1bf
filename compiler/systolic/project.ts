import { ELEMENTS, type ElementType, isFloat, type ValueType } from "../../fabric/isa/values.ts";
import { newRun, type Output, type Run, Segment } from "./graph.ts";
import type { Axis } from "./nest.ts";
import { Refusal } from "./refusal.ts";
import { type Area, REFERENCE, RESULTS, Source } from "./shadow.ts";
import type { Observer, Walker } from "./walk.ts";
import type { Issue } from "./walk-code.ts";

/** Past these an array's configuration would dwarf its work, or the compiler's memory. */
const MAX_RUNS = 400_000;
const MAX_SEGMENTS = 3_000_000;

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
    const lists = Array.from({ length: operands }, (): Segment[] => []);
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
    segments.push(segment);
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
    if (!output)
      run.outputs.push({ result, first: time, end: time + 1, element, address, stride: ELEMENTS[element].bytes });
    else if (output.end++ - output.first === 1) output.stride = address - output.address;
  }
}

/** Gathers a stage's instances into runs, as the walk meets them. */
export interface Projecting extends Observer {
  readonly graph: GraphBuilder;
}

/** A projection along axes: on each path through the nest, one loop is time and the others give the cell. */
export class Projector implements Projecting {
  readonly graph: GraphBuilder;
  private readonly time: readonly Axis[];
  /** By statement: which of its axes is time, its latest run in each cell, and the run of its last instance. */
  private readonly statements: { time: number; cells: Map<string, Run>; last: Run | undefined }[] = [];
  /** By run: the run that came after it last time. Loops repeat themselves, so this saves most look-ups. */
  private readonly successors: (Run | undefined)[] = [];

  constructor(areas: readonly Area[], time: readonly Axis[]) {
    this.graph = new GraphBuilder(areas);
    this.time = time;
  }

  issue(issue: Issue, walker: Walker): void {
    const { statement, inputs, results } = issue;
    this.statements[issue.id] ??= {
      time: statement.axes.findIndex((axis) => this.time.includes(axis)),
      cells: new Map(),
      last: undefined,
    };
    const state = this.statements[issue.id];
    const time = state.time < 0 ? 0 : walker.coordinate(issue, state.time);
    let run = state.last && this.successors[state.last.id];
    if (!run || run.end !== time || !this.isAt(run, issue, state.time, walker)) {
      const cell = [...statement.axes.keys()]
        .filter((axis) => axis !== state.time)
        .map((axis) => walker.coordinate(issue, axis));
      run = state.cells.get(String(cell));
      if (run?.end !== time) {
        run = this.graph.addRun(statement, cell, time, inputs.length);
        state.cells.set(String(cell), run);
        this.successors.push(undefined);
      }
      if (state.last) this.successors[state.last.id] = run;
    }
    state.last = run;
    for (let operand = 0; operand < inputs.length; operand++) {
      this.graph.append(run, operand, statement.inputs[operand].type, walker.references, REFERENCE * inputs[operand]);
    }
    run.end++;
    for (let result = 0; result < results.length; result++) {
      walker.set(results[result], Source.computed + run.id * RESULTS + result, time, 0);
    }
  }

  private isAt({ cell }: Run, issue: Issue, time: number, walker: Walker): boolean {
    for (let axis = 0, at = 0; at < cell.length; axis++) {
      if (axis !== time && cell[at++] !== walker.coordinate(issue, axis)) return false;
    }
    return true;
  }
}
