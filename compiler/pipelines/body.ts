import type { ValueType } from "../../fabric/isa/values.ts";
import type { Place } from "../diagnostic.ts";
import type { Port, Space, Step, Strip, Term, Ties } from "./strip.ts";

/** The instructions of one lane, and the values that pass between them. */

/** What comes from outside: a port's operand, in the iterations that fall to one copy of an unrolled body. */
export interface Input {
  port: Port;
  copy: number;
  /** Each iteration's value; one for all; or, for a count, its value before the first iteration and its step. */
  as: "stream" | "kept" | "before" | "step";
}

/** With both a `from` and an `input`, the input serves the first `distance` iterations. */
export interface Edge {
  type: ValueType;
  from: Node | undefined;
  result: number;
  distance: number;
  input: Input | undefined;
}

export interface Output {
  port: Port;
  result: number;
  /** Only the last iteration's value is stored. */
  last: boolean;
}

export interface Node {
  op: string;
  edges: Edge[];
  outputs: Output[];
  copy: number;
  /** The array that it looks up in the scratchpad. */
  table: Space | undefined;
  /** How many iterations it runs behind the first instructions, and its CE among the lane's. */
  stage: number;
  part: number;
  place: Place;
  name: string | undefined;
}

/** A strip that stands for all those of its recipe whose operands are alike. */
export interface Model {
  strip: Strip;
  /** Loads that take what a load ahead of them has read. */
  windows: Ties["links"];
}

export interface Choices {
  unroll: number;
  /** Which copy runs the last iteration. */
  lastCopy: number;
  windows: boolean;
  /** Arrays of up to this many words are looked up in the scratchpad, and others in memory. */
  tableWords: number;
  /** Orders each load before the store that replaces it, whichever CEs they are in. */
  guarded: boolean;
}

function like({ place, name }: Pick<Node, "place" | "name">, copy: number): Pick<Node, "copy" | "place" | "name"> {
  return { copy, place, name };
}

export function nodeLike(
  { copy, place, name }: Pick<Node, "copy" | "place" | "name">,
  op: string,
  edges: Edge[],
): Node {
  return { op, edges, outputs: [], copy, table: undefined, stage: 0, part: 0, place, name };
}

export function edgeFrom(from: Node, result: number, type: ValueType): Edge {
  return { type, from, result, distance: 0, input: undefined };
}

export class Body {
  readonly nodes: Node[] = [];
  private readonly model: Model;
  private readonly choices: Choices;
  private readonly typeOf: (step: Step, result: number) => ValueType;
  /** By copy. */
  private readonly made: Map<Step | Port, Node>[];
  private readonly inputs = new Map<string, Input>();
  private readonly unfinished: (() => void)[] = [];

  constructor(model: Model, choices: Choices, typeOf: Body["typeOf"]) {
    const { recipe, ties, operands, length } = model.strip;
    this.model = model;
    this.choices = choices;
    this.typeOf = typeOf;
    this.made = Array.from({ length: choices.unroll }, () => new Map());
    for (const port of recipe.ports) {
      if (port.role !== "store" || !port.value || ties.replaced.has(port)) continue;
      const last = length > 1 && operands[port.slot].stride === 0;
      for (const copy of last ? [choices.lastCopy] : this.made.keys()) this.addStore(port, port.value, copy, last);
    }
    for (const finish of this.unfinished) finish();
  }

  private addStore(port: Port, value: Term, copy: number, last: boolean): void {
    let { from, result } = this.computed(value, copy);
    for (const [store, load] of this.choices.guarded ? this.model.strip.ties.races : []) {
      if (store !== port) continue;
      const edges = [edgeFrom(from, result, port.type), edgeFrom(this.mover(load, copy), 0, load.type)];
      [from, result] = [this.add(like(port, copy), `move.${port.type}`, () => edges), 0];
    }
    // An instruction that serves a later copy may run once more than that does.
    if (from.copy !== copy) {
      const edge = edgeFrom(from, result, port.type);
      [from, result] = [this.add(like(port, copy), `move.${port.type}`, () => [edge]), 0];
    }
    from.outputs.push({ port, result, last });
  }

  /** Its edges are found later, as they may lead back to it. */
  private add(model: Pick<Node, "copy" | "place" | "name">, op: string, edges: (node: Node) => Edge[]): Node {
    const node = nodeLike(model, op, []);
    this.nodes.push(node);
    this.unfinished.push(() => node.edges.push(...edges(node)));
    return node;
  }

  private input(port: Port, copy: number, as: Input["as"]): Input {
    const key = `${port.slot} ${as === "kept" ? 0 : copy} ${as}`;
    const input = this.inputs.get(key) ?? { port, copy, as };
    this.inputs.set(key, input);
    return input;
  }

  private linkOf(port: Port): { term: Term; distance: number } | undefined {
    return this.model.strip.ties.links.get(port) ?? (this.choices.windows ? this.model.windows.get(port) : undefined);
  }

  private varies({ slot }: Port): boolean {
    const { operands, length } = this.model.strip;
    return length > 1 && operands[slot].stride !== 0;
  }

  private counts(port: Port): boolean {
    return this.varies(port) && this.model.strip.operands[port.slot].kind === "constant";
  }

  private isGuarded(port: Port): boolean {
    return this.choices.guarded && this.model.strip.ties.races.some(([, load]) => load === port);
  }

  /** Follows links for as long as they stay within one iteration of the lane. */
  private origin(term: Term, copy: number): [Term, number] {
    const link = term.kind === "port" ? this.linkOf(term) : undefined;
    return link && link.distance <= copy ? this.origin(link.term, copy - link.distance) : [term, copy];
  }

  private edge(term: Term, wanted: number): Edge {
    const [origin, copy] = this.origin(term, wanted);
    if (origin.kind === "port" && !this.counts(origin) && !this.isGuarded(origin)) return this.entering(origin, copy);
    const { from, result } = this.computed(origin, copy);
    return edgeFrom(from, result, origin.kind === "port" ? origin.type : this.typeOf(origin.step, result));
  }

  private entering(port: Port, copy: number): Edge {
    const { type } = port;
    const link = this.linkOf(port);
    if (link && link.distance <= copy) return this.edge(port, copy);
    if (!link)
      return {
        type,
        from: undefined,
        result: 0,
        distance: 0,
        input: this.input(port, copy, this.varies(port) ? "stream" : "kept"),
      };
    const { unroll } = this.choices;
    const distance = Math.ceil((link.distance - copy) / unroll);
    const source = this.computed(link.term, copy - link.distance + distance * unroll);
    return { type, ...source, distance, input: this.input(port, copy, "stream") };
  }

  /** An instruction whose result is this term. */
  private computed(term: Term, wanted: number): { from: Node; result: number } {
    const [origin, copy] = this.origin(term, wanted);
    if (origin.kind === "result") return { from: this.instruction(origin.step, copy), result: origin.result };
    return { from: this.counts(origin) ? this.counter(origin, copy) : this.mover(origin, copy), result: 0 };
  }

  private once(key: Step | Port, copy: number, make: () => Node): Node {
    const node = this.made[copy].get(key) ?? make();
    this.made[copy].set(key, node);
    return node;
  }

  private mover(port: Port, copy: number): Node {
    return this.once(port, copy, () =>
      this.add(like(port, copy), `move.${port.type}`, () => [this.entering(port, copy)]),
    );
  }

  private counter(port: Port, copy: number): Node {
    const { type } = port;
    return this.once(port, copy, () =>
      this.add(like(port, copy), `add.${type}`, (node) => [
        { type, from: node, result: 0, distance: 1, input: this.input(port, copy, "before") },
        { type, from: undefined, result: 0, distance: 0, input: this.input(port, copy, "step") },
      ]),
    );
  }

  private instruction(step: Step, copy: number): Node {
    const { op, operands, table } = step;
    const edges = (): Edge[] => operands.map((term) => this.edge(term, copy));
    return this.once(step, copy, () => {
      if (!table || wordsIn(table) <= this.choices.tableWords)
        return Object.assign(this.add(like(step, copy), op, edges), { table });
      // Memory answers a load to one buffer of its own CE.
      const type = this.typeOf(step, 0);
      const load = this.add(like(step, copy), `load.${table.element}`, edges);
      return this.add(like(step, copy), `move.${type}`, () => [edgeFrom(load, 0, type)]);
    });
  }
}

export function wordsIn({ length, bytes }: Space): number {
  return length * Math.ceil(bytes / 4);
}
