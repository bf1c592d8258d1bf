import { norm, vectorName } from "../../../compiler/designs/vectors.ts";
import { grouped, InputError } from "../../../compiler/diagnostic.ts";
import { Groups } from "../graph/groups.ts";
import { FROM_MAKER } from "../graph/routes.ts";
import { Origin } from "../graph/trace.ts";
import { lastUseOf } from "../graph/wiring.ts";
import { functionName } from "../labels.ts";
import type { Examined, Study } from "../study.ts";

/**
 * A design as a systolic Petri net, after Abellard and Abellard. Each place has one transition before it and one after.
 * A counter is written out: each of its states is a place, and each move a transition.
 */

export type Role =
  "host" | "operator" | "Decompose" | "Separate" | "Duplicate" | "Iterate" | "Diffuse" | "Attach" | "Compose";

export interface Place {
  name: string;
  from: number;
  to: number;
  tokens: number;
  /** How many words its token holds. That of a counter holds none. */
  words: number;
  /** Beside an operator: the register of the cell that the word is taken from, and that it is put into. */
  source?: number;
  target?: number;
}

export interface Transition {
  role: Role;
  name: string;
  /** Of an operator. */
  node?: number;
  inputs: number[];
  outputs: number[];
}

/** The first transition is the host's start, and the second its end. */
export interface Net {
  places: Place[];
  transitions: Transition[];
  /** The uses whose words the host gives, and the registers whose words it gets, in the order of its tokens. */
  given: number[];
  taken: number[];
}

export const [START, END] = [0, 1];
const MAX_NODES = 100_000;

/** One end of a place. */
interface Terminal {
  transition: number;
  register?: number;
}

/** By array, and then by cell. */
type Ports<T> = Map<string, Map<number, T[]>>;

function addTo<T>(ports: Ports<T>, array: string, cell: number, item: T): void {
  const cells = ports.get(array) ?? new Map<number, T[]>();
  const items = cells.get(cell) ?? [];
  items.push(item);
  ports.set(array, cells.set(cell, items));
}

class Builder {
  readonly net: Net = { places: [], transitions: [], given: [], taken: [] };
  private readonly study: Study;
  private readonly examined: Examined;
  private readonly firstUse: number;
  /** By node. */
  private readonly operators: number[];
  /** By register: those who take its word from the operator that has it. */
  private readonly takers = new Map<number, Terminal[]>();
  /** By use: where its word arrives. */
  private readonly arrivals: Terminal[];

  constructor(study: Study, examined: Examined) {
    const { graph, functions } = study;
    const { cells, timeOf, steps } = examined.design;
    this.study = study;
    this.examined = examined;
    this.firstUse = graph.firstResult[graph.firstResult.length - 1];
    for (const name of ["start", "end"]) this.add("host", name);
    this.operators = Array.from(timeOf, (_, node) => {
      const name = `${vectorName(graph.nodes.at(node))} ${functionName(functions.names[functions.of[node]])}`;
      return this.add("operator", `${name} in cell ${vectorName(cells.at(cells.of[node]))}`, node);
    });
    this.arrivals = graph.userOf.map((node, use) => ({
      transition: this.operators[node],
      register: this.firstUse + use,
    }));
    this.link();
    this.attach();
    this.separate();
    for (const [register, takers] of this.takers) this.hand(register, takers);

    // Each cell counts through its operators, so it does one at a time.
    const inTime = new Groups(steps, timeOf).items;
    const byCell = new Groups(
      cells.count,
      inTime.map((node) => cells.of[node]),
    );
    for (let cell = 0; cell < cells.count; cell++) {
      const own = Array.from(byCell.of(cell), (at) => ({ transition: this.operators[inTime[at]] }));
      for (const [turn, next] of own.entries())
        this.join(
          own.at(turn - 1) ?? next,
          next,
          `cell ${vectorName(cells.at(cell))} turn ${turn + 1}`,
          0,
          Number(turn === 0),
        );
    }
    const { places, transitions } = this.net;
    const isIdle = (list: number[]): boolean => list.every((place) => places[place].tokens > 0);
    for (const transition of this.operators) {
      if (isIdle(transitions[transition].inputs)) this.join({ transition: START }, { transition }, "go", 0);
      if (isIdle(transitions[transition].outputs)) this.join({ transition }, { transition: END }, "done", 0);
    }
    this.join({ transition: END }, { transition: START }, "ready", 0, 1);
  }

  private add(role: Role, name: string, node?: number): number {
    return this.net.transitions.push({ role, name, node, inputs: [], outputs: [] }) - 1;
  }

  private join(from: Terminal, to: Terminal, name: string, words = 1, tokens = 0): void {
    const { places, transitions } = this.net;
    const place = {
      name,
      from: from.transition,
      to: to.transition,
      tokens,
      words,
      source: from.register,
      target: to.register,
    };
    transitions[from.transition].outputs.push(places.length);
    transitions[to.transition].inputs.push(places.push(place) - 1);
  }

  private take(register: number, taker: Terminal): void {
    this.takers.set(register, [...(this.takers.get(register) ?? []), taker]);
  }

  /** A word that stays in its cell is iterated if it is computed there, and else diffused. A broadcast is duplicated on its way in. */
  private link(): void {
    const { graph } = this.study;
    const { from, links, linkOf, order } = this.examined.wiring;
    const { arrivals } = this;
    const duplicates = new Set<number>();
    for (const use of order.toReversed()) {
      if (linkOf[use] < 0) continue;
      const { variable, displacement, delay } = links[linkOf[use]];
      const holder = from[use];
      if (delay === 0) {
        if (!duplicates.has(holder)) {
          const copy = { transition: this.add("Duplicate", variable) };
          this.join(copy, arrivals[holder], variable);
          arrivals[holder] = copy;
          duplicates.add(holder);
        }
        this.join(arrivals[holder], arrivals[use], variable);
        continue;
      }
      const kept = norm(displacement) === 0 && {
        transition: this.add(holder === FROM_MAKER ? "Iterate" : "Diffuse", variable),
      };
      if (kept) this.join(kept, arrivals[use], variable);
      this.take(holder === FROM_MAKER ? graph.used[use] : this.firstUse + holder, kept || arrivals[use]);
    }
  }

  private hand(register: number, takers: readonly Terminal[]): void {
    const { graph } = this.study;
    const use = register - this.firstUse;
    const name = graph.nameOf(use < 0 ? register : graph.used[use]);
    const holder = { transition: this.operators[use < 0 ? graph.makerOf[register] : graph.userOf[use]], register };
    const sender = takers.length > 1 ? { transition: this.add("Duplicate", name) } : holder;
    if (sender !== holder) this.join(holder, sender, name);
    for (const taker of takers) this.join(sender, taker, name);
  }

  /** An array is decomposed into a vector for each port, and each of those is separated into its words. */
  private separate(): void {
    const { graph } = this.study;
    const { design, wiring } = this.examined;
    const ports: Ports<number> = new Map();
    for (const [use, node] of graph.userOf.entries())
      if (wiring.linkOf[use] < 0) addTo(ports, graph.nameOf(graph.used[use]), design.cells.of[node], use);
    for (const [array, cells] of ports) {
      const whole = { transition: this.add("Decompose", array) };
      this.join({ transition: START }, whole, array, [...cells.values()].flat().length);
      for (const uses of cells.values()) {
        let rest = whole;
        for (const [at, use] of uses
          .sort((a, b) => design.timeOf[graph.userOf[a]] - design.timeOf[graph.userOf[b]])
          .entries()) {
          const next =
            uses.length > 1 ? { transition: this.add("Separate", `${array} ${at + 1} of ${uses.length}`) } : whole;
          if (next !== rest) this.join(rest, next, array, uses.length - at);
          this.join(next, this.arrivals[use], array);
          this.net.given.push(use);
          rest = next;
        }
      }
    }
  }

  /** The words of each port are attached into a vector, and those are composed into an array. */
  private attach(): void {
    const { graph } = this.study;
    const { design } = this.examined;
    const ports: Ports<{ register: number; node: number }> = new Map();
    for (const { reference, area } of graph.trace.finals.filter((each) => each.reference[0] >= Origin.computed)) {
      const value = graph.resultOf(reference[0], reference[1]);
      const use = lastUseOf(graph, design, value);
      const [register, node] = use < 0 ? [value, graph.makerOf[value]] : [this.firstUse + use, graph.userOf[use]];
      addTo(ports, area.object.name, design.cells.of[node], { register, node });
    }
    for (const [array, cells] of ports) {
      const whole = { transition: this.add("Compose", array) };
      this.join(whole, { transition: END }, array, [...cells.values()].flat().length);
      for (const words of cells.values()) {
        let vector: Terminal | undefined;
        for (const [at, { register }] of words
          .sort((a, b) => design.timeOf[a.node] - design.timeOf[b.node])
          .entries()) {
          const next = { transition: this.add("Attach", `${array} ${at + 1} of ${words.length}`) };
          if (vector) this.join(vector, next, array, at);
          this.take(register, next);
          this.net.taken.push(register);
          vector = next;
        }
        if (vector) this.join(vector, whole, array, words.length);
      }
    }
  }
}

export function netOf(study: Study, examined: Examined): Net {
  const { count } = study.graph.nodes;
  if (count > MAX_NODES)
    throw new InputError(
      `the net would have ${grouped(count)} operators, and the limit is ${grouped(MAX_NODES)}; give smaller sizes`,
    );
  return new Builder(study, examined).net;
}
