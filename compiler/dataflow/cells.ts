import { wordsOf } from "../../fabric/isa/values.ts";
import { Affine, type Substitution, substitution, Variable } from "../affine/affine.ts";
import type { Polyhedron } from "../affine/polyhedron.ts";
import { type Source, type Statement, substituteSource, type Word } from "../loops/graph.ts";
import { Refusal } from "../loops/refusal.ts";
import type { Schedule, TileClass } from "../schedule/tiles.ts";
import { type Addresses, counterOf, type Dataflow, following, helperOf, type Run, type Segment } from "./run.ts";
import { onlyIteration, type Window, Windows, windowKey } from "./window.ts";

/** Lays out the cells of one tile. Their number is bounded by the fabric's slots, whatever the nest's size. */

type Cell = readonly number[];
type AtCell<T> = (cell: Cell) => T;

export interface CellOptions {
  /** The addresses of the workspace's arrays. */
  bases: Substitution;
  /** Without streams, CEs count addresses, and load and store for themselves. */
  streams: boolean;
  /** Arrays of up to this many words are looked up in the scratchpad, and others in memory. */
  tableWords: number;
  /** The HyperOp's output for a word that need not go through memory. */
  outputFor: (word: Word) => number | undefined;
  maxRuns: number;
}

/** A sparse tile's box may have this many places for each run that fits. */
const MAX_SPARSITY = 40;

class Tile {
  refusal: Refusal | undefined;
  readonly windows: Windows;
  readonly cells: Cell[];
  private readonly time: Variable;
  private readonly locals: Variable[];
  private readonly origins: Affine[] = [];
  private readonly sizes: number[] = [];
  private readonly values: Substitution;
  private readonly box: Polyhedron;
  private readonly options: CellOptions;
  private readonly compiled = new Map<string, AtCell<Window | undefined> | undefined>();
  /** By statement, and by the number of the cell. */
  private readonly runs = new Map<Statement, (Run | undefined)[]>();
  /** By run: those that count or load for it, and those that store for it. */
  private readonly helpers = new Map<Run, { before: Run[]; after: Run[] }>();
  private readonly shared = new Map<string, Segment[]>();

  constructor({ space, levels }: Schedule, { values, context }: TileClass, options: CellOptions) {
    this.windows = new Windows(context);
    this.time = space.time;
    this.options = options;
    this.locals = space.cells.map(({ name }) => new Variable(name));
    for (const { axis, origin, size } of levels)
      [this.origins[axis], this.sizes[axis]] = [origin.substitute(values), size];
    const points = this.locals.map((local, axis) => this.origins[axis].plus(Affine.of(local)));
    this.values = new Map([...options.bases, ...values, ...substitution(space.cells, points)]);
    this.box = context.and(
      this.locals.flatMap((local, axis) => [Affine.of(local), Affine.of(this.sizes[axis] - 1).minus(Affine.of(local))]),
    );
    this.cells = this.sizes.reduce<Cell[]>(
      (cells, size) => cells.flatMap((cell) => Array.from({ length: size }, (_, at) => [...cell, at])),
      [[]],
    );
  }

  /** Returns how many. */
  addRuns(statement: Statement): number {
    const { op, domain, table, place, name, types } = statement;
    const parts = domain.flatMap((part) => this.windowOf(part) ?? []);
    const looksUp =
      table &&
      statement.isAligned &&
      table.address % table.stride === 0 &&
      table.bytes > 0 &&
      table.bytes % table.stride === 0 &&
      (table.bytes / table.stride) * wordsOf(types[0]) <= this.options.tableWords &&
      op.endsWith(String(8 * table.stride));
    const runs = (parts.length > 0 ? this.cells : []).map((cell): Run | undefined => {
      const windows = parts.map((part) => part(cell)).filter((window) => window !== undefined);
      if (windows.length === 0) return undefined;
      return {
        id: 0,
        op: looksUp ? op.replace("load", "lookup") : op,
        cell,
        windows: this.windows.union(windows),
        operands: statement.operands.map(() => []),
        stores: [],
        table: looksUp ? table : undefined,
        place,
        name,
      };
    });
    this.runs.set(statement, runs);
    return runs.filter(Boolean).length;
  }

  connect(statement: Statement): void {
    const runs = this.runsOf(statement);
    for (const [operand, pieces] of runs.length > 0 ? statement.operands.entries() : []) {
      for (const { domain, value } of pieces) {
        const windowAt = this.windowOf(domain);
        const segmentsAt = windowAt && this.supplyOf(substituteSource(value, this.values), domain);
        for (const run of segmentsAt ? runs : []) {
          const window = windowAt?.(run.cell);
          if (window && segmentsAt && !this.refusal) run.operands[operand].push(...segmentsAt(run, window));
        }
      }
    }
    for (const word of runs.length > 0 ? statement.outputs : []) {
      const windowAt = this.windowOf(word.domain);
      const addressesAt = this.addressesOf({ ...word, address: word.address.substitute(this.values) });
      const output = this.options.outputFor(word);
      for (const run of windowAt ? runs : []) {
        const window = windowAt?.(run.cell);
        if (!window) continue;
        const { element, base, stride } = addressesAt(run.cell, window);
        if (this.options.streams || output !== undefined)
          run.stores.push({ element, base, stride, result: word.result, window, output });
        else {
          const operands = [this.counted(run, window, base, stride), [following(run, window, word.result)]];
          this.helpersOf(run).after.push(helperOf(run, `store.${element}`, window, operands));
        }
      }
    }
  }

  /** Cell by cell, each in the order of the source. A run that an operand never reaches has no iterations after all. */
  finish(): Run[] {
    const lists = [...this.runs.values()];
    let runs: Run[] = [];
    for (const at of this.cells.keys()) {
      for (const { [at]: run } of lists) {
        const helpers = run && this.helpers.get(run);
        if (run) runs.push(...(helpers?.before ?? []), run, ...(helpers?.after ?? []));
      }
    }
    for (let idle = runs.filter(({ operands }) => operands.some(({ length }) => length === 0)); idle.length > 0; ) {
      const gone = new Set(idle);
      runs = runs.filter((run) => !gone.has(run));
      for (const run of runs)
        run.operands = run.operands.map((segments) =>
          segments.filter((each) => !("run" in each && gone.has(each.run))),
        );
      idle = runs.filter(({ operands }) => operands.some(({ length }) => length === 0));
    }
    for (const [id, run] of runs.entries()) run.id = id;
    return runs;
  }

  private runsOf(statement: Statement): Run[] {
    return (this.runs.get(statement) ?? []).filter((run) => run !== undefined);
  }

  private helpersOf(run: Run): { before: Run[]; after: Run[] } {
    const helpers = this.helpers.get(run) ?? { before: [], after: [] };
    this.helpers.set(run, helpers);
    return helpers;
  }

  private formOf(sum: Affine): AtCell<Affine> {
    const { locals } = this;
    if (sum.hides(locals)) return (cell) => sum.substitute(substitution(locals, cell.map(Affine.of)));
    const steps = locals.map((local) => sum.coefficient(local));
    const rest = locals.reduce((so, local) => so.without(local), sum);
    return (cell) => rest.plus(steps.reduce((offset, step, axis) => offset + step * cell[axis], 0));
  }

  /** Undefined if no cell of the tile has any of the domain. */
  private windowOf(domain: Polyhedron): AtCell<Window | undefined> | undefined {
    const key = domain.constraints
      .map((each) => each.key)
      .sort()
      .join();
    if (this.compiled.has(key)) return this.compiled.get(key);
    const local = domain.substitute(this.values);
    const own = local.and(this.box).isEmpty ? undefined : local.simplified(this.box);
    const forms = (sums: readonly Affine[] = []): AtCell<Affine>[] => sums.map((sum) => this.formOf(sum));
    const [first, last] = ([1, -1] as const).map((side) => own?.bounds(this.time, side));
    const ends = forms(last?.map((each) => each.plus(1)));
    const [firsts, conditions] = [forms(first), forms(own?.constraints.filter((each) => !each.mentions(this.time)))];
    const known = new Map<Cell, Window | undefined>();
    const windowAt = (cell: Cell): Window | undefined => {
      if (!known.has(cell))
        known.set(
          cell,
          this.windows.of(
            firsts.map((form) => form(cell)),
            ends.map((form) => form(cell)),
            conditions.map((form) => form(cell)),
          ),
        );
      return known.get(cell);
    };
    this.compiled.set(key, own && windowAt);
    return own && windowAt;
  }

  /** A sum at time 0, and what each iteration adds. In a window of one iteration, it adds nothing. */
  private lineOf(sum: Affine): (cell: Cell, window: Window) => Omit<Addresses, "element"> {
    const step = sum.stride(this.time) ?? Affine.ZERO;
    const [baseAt, strideAt] = [sum.minus(step.times(Affine.of(this.time))), step].map((each) => this.formOf(each));
    return (cell, window) => {
      const [base, stride, only] = [baseAt(cell), strideAt(cell), onlyIteration(window)];
      return only ? { base: base.plus(stride.times(only)), stride: Affine.ZERO } : { base, stride };
    };
  }

  private addressesOf({ address, element }: Word): (cell: Cell, window: Window) => Addresses {
    const lineAt = this.lineOf(address);
    return (cell, window) => {
      const { base, stride } = lineAt(cell, window);
      return { element, base, stride };
    };
  }

  /** The runs of a cell that want the same share their helpers. */
  private once(run: Run, window: Window, key: string, make: () => Segment[]): Segment[] {
    const whole = `${run.cell} ${windowKey(window)} ${key}`;
    if (!this.shared.has(whole)) this.shared.set(whole, make());
    return this.shared.get(whole) ?? [];
  }

  private counted(run: Run, window: Window, base: Affine, stride: Affine): Segment[] {
    return this.once(run, window, `${base.key} ${stride.key}`, () => {
      const { runs, segments } = counterOf(run, window, base, stride, this.windows);
      this.helpersOf(run).before.push(...runs);
      return segments;
    });
  }

  private loaded(run: Run, window: Window, { element, base, stride }: Addresses): Segment[] {
    return this.once(run, window, `${element} ${base.key} ${stride.key}`, () => {
      const [time] = window.first;
      const once = stride.equals(Affine.ZERO) && this.windows.of([time], [time.plus(1)], this.windows.factsOf(window));
      const load = helperOf(run, `load.${element}`, once || window, [this.counted(run, once || window, base, stride)]);
      this.helpersOf(run).before.push(load);
      return [
        once && !onlyIteration(window) ? { kind: "held", run: load, result: 0, time, window } : following(load, window),
      ];
    });
  }

  private supplyOf(source: Source, domain: Polyhedron): (run: Run, window: Window) => Segment[] {
    if (source.kind === "value") return (_, window) => [{ kind: "value", value: source.value, window }];
    if (source.kind === "index") {
      const lineAt = this.lineOf(source.form);
      return (run, window) => {
        const { base, stride } = lineAt(run.cell, window);
        return this.counted(run, window, base, stride);
      };
    }
    if (source.kind === "memory") {
      const addressesAt = this.addressesOf(source);
      const negated = source.negated ?? false;
      return (run, window) => {
        const addresses = addressesAt(run.cell, window);
        const { element, base, stride } = addresses;
        if (this.options.streams) return [{ kind: "memory", element, base, stride, negated, window }];
        return this.loaded(run, window, addresses).map((segment) => ({ ...segment, negated }));
      };
    }
    const { statement, result } = source;
    let point = source.at.map((each, axis) => each.minus(this.origins[axis] ?? 0));
    const symbols = point
      .slice(0, -1)
      .flatMap(({ variables }) => variables.flatMap(({ roots }) => roots))
      .filter((each) => !this.locals.includes(each));
    if (symbols.length > 0) {
      const fixed = domain
        .substitute(this.values)
        .and(this.box)
        .fixed([...new Set(symbols)]);
      point = point.map((each, axis) => (axis < this.locals.length ? each.substitute(fixed) : each));
    }
    const cellAt = point.slice(0, -1).map((each) => this.formOf(each));
    const timeAt = this.lineOf(point[point.length - 1]);
    return (consumer, window): Segment[] => {
      let number = 0;
      for (const [axis, form] of cellAt.entries()) {
        const { isConstant, constant } = form(consumer.cell);
        if (!isConstant)
          this.refusal = new Refusal("an operand would come from another cell in each launch", consumer.place);
        number = constant >= 0 && constant < this.sizes[axis] ? number * this.sizes[axis] + constant : Number.NaN;
      }
      const run = this.runs.get(statement)?.[number];
      const { base, stride } = timeAt(consumer.cell, window);
      const lead = stride.constant === 1 ? base.times(-1) : onlyIteration(window)?.minus(base);
      if (!run) return [];
      if (lead?.isConstant) return [{ kind: "run", run, result, lead: lead.constant, negated: false, window }];
      if (stride.constant === 1)
        this.refusal = new Refusal("a value would wait for an unknown number of iterations", consumer.place);
      return [{ kind: "held", run, result, time: base, negated: false, window }];
    };
  }
}

export function dataflowOf(schedule: Schedule, tiles: TileClass, options: CellOptions): Dataflow | Refusal {
  const { statements, levels } = schedule;
  const tooMany = new Refusal("its cells need more slots than the fabric has", statements[0].place);
  if (levels.reduce((cells, { size }) => cells * size, 1) > MAX_SPARSITY * options.maxRuns) return tooMany;
  const tile = new Tile(schedule, tiles, options);
  if (statements.reduce((runs, statement) => runs + tile.addRuns(statement), 0) > options.maxRuns) return tooMany;
  for (const statement of statements) if (!tile.refusal) tile.connect(statement);
  return tile.refusal ?? { runs: tile.finish(), windows: tile.windows };
}
