import type { CellKind, Choice, Multiplexer, Outlet, Unit, Wire } from "./circuit.ts";
import { type Field, type Program, programOf } from "./program.ts";

/** Gathers the parts of one kind of cell, and the steps at which each of its cells uses them. */

/** By cell, and then by step: the value of a field of the control word. */
type Settings = Map<number, Map<number, number>>;

const COUNTER_BITS = 32;

function keyOf({ from, negated }: Choice): string {
  return `${typeof from === "bigint" ? from : from.name}${negated ? " negated" : ""}`;
}

/** What comes over a link is the usual case, and the edge of the graph the exception. */
function byUsualness(a: Choice, b: Choice): number {
  const rankOf = (choice: Choice): number => ["v_", "rx_"].findIndex((prefix) => keyOf(choice).startsWith(prefix));
  return rankOf(a) - rankOf(b) || (keyOf(a) < keyOf(b) ? -1 : 1);
}

export class KindBuilder {
  readonly sends = new Set<Multiplexer>();
  private readonly inputs = new Map<string, Wire>();
  private readonly counters = new Map<string, Wire>();
  private readonly multiplexers = new Map<string, Multiplexer>();
  /** By the statement's number. */
  private readonly units: Unit[] = [];
  private readonly outlets = new Map<string, Omit<Outlet, "bit">>();
  private readonly latencies = new Set<number>();
  private readonly settings = new Map<string, Settings>();
  /** The fields that the control word has, once it is finished. */
  private readonly offsets = new Map<string, number>();
  private width = 0;

  input(wire: Wire): Wire {
    if (!this.inputs.has(wire.name)) this.inputs.set(wire.name, wire);
    return wire;
  }

  unit(id: number, make: () => Unit): Unit {
    this.units[id] ??= make();
    return this.units[id];
  }

  raise(field: string, cell: number, step: number, value = 1): void {
    const settings: Settings = this.settings.get(field) ?? new Map();
    this.settings.set(field, settings.set(cell, (settings.get(cell) ?? new Map()).set(step, value)));
  }

  pick(wire: Wire, choice: Choice, cell: number, step: number): Multiplexer {
    const multiplexer = this.multiplexers.get(wire.name) ?? { ...wire, choices: [] };
    const field = `${wire.name} ${keyOf(choice)}`;
    if (!this.settings.has(field)) multiplexer.choices.push(choice);
    this.multiplexers.set(wire.name, multiplexer);
    this.raise(field, cell, step);
    return multiplexer;
  }

  count(name: string, value: number, cell: number, step: number): Wire {
    const wire: Wire = { name, format: "i32" };
    this.counters.set(name, wire);
    this.raise(name, cell, step, value >>> 0);
    return wire;
  }

  begin(latency: number, cell: number, step: number): void {
    this.latencies.add(latency);
    this.raise(`latency ${latency}`, cell, step);
  }

  deliver({ name, format }: Wire, delay: number, from: Wire, cell: number, step: number): void {
    const picked = this.pick({ name: name.replace("out", "result"), format }, { from, negated: false }, cell, step);
    this.outlets.set(name, { name, format, picked, delay, valid: name.replace("out", "valid") });
    this.raise(name, cell, step);
  }

  finish(name: string, functions: string[]): CellKind {
    this.place("busy");
    for (const multiplexer of this.multiplexers.values()) {
      for (const choice of multiplexer.choices.sort(byUsualness).slice(0, -1))
        choice.bit = this.place(`${multiplexer.name} ${keyOf(choice)}`);
    }
    const outlets = [...this.outlets.values()].map((outlet) => ({ ...outlet, bit: this.place(outlet.name) }));
    const pipelines = [...this.latencies].map((latency) => ({
      bit: this.place(`latency ${latency}`),
      more: latency - 1,
    }));
    const counters = [...this.counters.values()].map((wire) => ({
      ...wire,
      offset: this.place(wire.name, COUNTER_BITS),
    }));
    const [inputs, units, sends] = [[...this.inputs.values()], this.units.filter(Boolean), [...this.sends]];
    return { name, functions, controlBits: this.width, inputs, counters, units, sends, outlets, pipelines };
  }

  /** The kind must be finished. */
  programOf(cell: number): Program {
    const fields = [...this.offsets].map(
      ([field, offset]): Field => ({
        offset,
        events: [...(this.settings.get(field)?.get(cell) ?? [])].sort(([a], [b]) => a - b),
      }),
    );
    return programOf(fields, this.width);
  }

  private place(field: string, bits = 1): number {
    this.offsets.set(field, this.width);
    this.width += bits;
    return this.width - bits;
  }
}
