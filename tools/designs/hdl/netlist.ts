import { locate } from "../../../compiler/diagnostic.ts";
import { operation } from "../../../fabric/isa/operations.ts";
import { ELEMENTS, type ElementType } from "../../../fabric/isa/values.ts";
import type { Word } from "../graph/graph.ts";
import { Groups } from "../graph/groups.ts";
import type { LockStep } from "../graph/lock-step.ts";
import { subscriptsOf } from "../graph/notation.ts";
import { latencyOf } from "../graph/placement.ts";
import { senderOf } from "../graph/routes.ts";
import { Origin } from "../graph/trace.ts";
import { lastUseOf } from "../graph/wiring.ts";
import { designName, functionName, letterOf, wayName } from "../labels.ts";
import type { Examined, Study } from "../study.ts";
import { type Bundle, bitsIn, type Choice, type Circuit, type Transfer, type Wire } from "./circuit.ts";
import { KindBuilder } from "./kind.ts";
import { cellName, Namer, safeName } from "./names.ts";

/** Follows a design node by node, and notes what each kind of cell must be able to do, and when each cell does it. */

function wordIn(format: ElementType, low: number, high = 0): bigint {
  return BigInt.asUintN(bitsIn(format), (BigInt(high) << 32n) | BigInt(low >>> 0));
}

function memoised<T>(known: Map<string, T>, key: string, make: () => T): T {
  const value = known.get(key) ?? make();
  known.set(key, value);
  return value;
}

class Netlist {
  private readonly study: Study;
  private readonly examined: Examined;
  private readonly array: LockStep;
  private readonly kinds: KindBuilder[];
  private readonly namers = { values: new Namer(), links: new Namer(), ports: new Namer(), scalars: new Namer() };
  private readonly stems = new Map<string, string>();
  /** By cell. */
  private readonly connections: Map<string, string>[];
  private readonly bundles = new Map<string, Bundle>();
  private readonly scalars = new Map<string, Circuit["scalars"][number]>();
  private readonly inputs = new Map<string, Wire>();
  private readonly outputs = new Map<string, Circuit["outputs"][number]>();
  private readonly transfers: Transfer[] = [];
  /** By use, and by computed value: the wire that holds it in its cell. */
  private readonly arrivals: Wire[] = [];
  private readonly results: Wire[] = [];
  /** How many words of one kind each node has taken in or sent out so far. */
  private readonly lanes = new Map<string, number>();

  constructor(study: Study, examined: Examined) {
    const { graph } = study;
    const { design, wiring, measures } = examined;
    this.study = study;
    this.examined = examined;
    this.array = study.simulate(design, wiring).array;
    this.kinds = measures.cellTypes.map(() => new KindBuilder());
    this.connections = measures.typeOf.map(() => new Map());
    for (const use of graph.used.keys()) this.arrive(use);
    for (const node of new Groups(design.steps, design.timeOf).items) {
      this.kindAt(node).raise("busy", ...this.slotOf(node));
      for (const instance of graph.instances.of(node)) this.compute(instance, node);
    }
    for (const use of graph.used.keys()) this.send(use);
    for (const { reference, area, address } of graph.trace.finals)
      if (reference[0] >= Origin.computed) this.deliver(graph.resultOf(reference[0], reference[1]), { area, address });
  }

  get circuit(): Circuit {
    const { image, functions } = this.study;
    const { design, measures } = this.examined;
    const name = safeName(image.kernel).replace(/^\d/, "k$&");
    const kinds = this.kinds.map((builder, type) => {
      const own = measures.cellTypes[type].functions.map((at) => functionName(functions.names[at]));
      return builder.finish(`${name}_cell_${type < 26 ? letterOf(type) : type}`, own);
    });
    return {
      name,
      title: `${image.kernel}: ${designName(design)}`,
      kinds,
      instances: measures.typeOf.map((type, cell) => ({
        name: cellName(design.cells.at(cell)),
        kind: kinds[type],
        program: this.kinds[type].programOf(cell),
        connections: this.connections[cell],
      })),
      bundles: [...this.bundles.values()],
      scalars: [...this.scalars.values()],
      inputs: [...this.inputs.values()],
      outputs: [...this.outputs.values()],
      steps: design.steps,
      transfers: this.transfers.sort((a, b) => a.step - b.step),
    };
  }

  private slotOf(node: number): [cell: number, step: number] {
    const { cells, timeOf } = this.examined.design;
    return [cells.of[node], timeOf[node]];
  }

  private kindAt(node: number): KindBuilder {
    return this.kinds[this.examined.measures.typeOf[this.slotOf(node)[0]]];
  }

  private stemFor(kind: keyof Netlist["namers"], key: string, text: string): string {
    return memoised(this.stems, `${kind} ${key}`, () => this.namers[kind].fresh(text));
  }

  /** Joins a port of a node's cell to a wire of the array, and returns that wire's name. */
  private connect(node: number, port: string, isShared = false): string {
    const [cell] = this.slotOf(node);
    const name = isShared ? port : `${port}_${cellName(this.examined.design.cells.at(cell))}`;
    this.connections[cell].set(port, name);
    return name;
  }

  private portStem(node: number, key: string, variable: string): string {
    const lane = this.lanes.get(`${node} ${key}`) ?? 0;
    this.lanes.set(`${node} ${key}`, lane + 1);
    return this.stemFor("ports", `${key} ${lane}`, variable);
  }

  private formatOf(value: number, use: number): ElementType {
    const { graph } = this.study;
    if (graph.makerOf[value] < 0) return graph.wordOf(value).area.element;
    return graph.trace.statements[graph.trace.makerOf(graph.operandOf[use])].statement.types[0];
  }

  private transfer(step: number, port: Wire, register: number, { area, address }: Word, valid?: string): void {
    const { words } = this.array.registers;
    const subscripts = subscriptsOf(area, this.study.image.layout).map((at) => `[${at(address)}]`);
    const word = wordIn(port.format, words[2 * register], words[2 * register + 1]);
    this.transfers.push({ step, port, valid, word, label: safeName(area.object.name) + subscripts.join("") });
  }

  private arrive(use: number): void {
    const { graph } = this.study;
    const [value, node, link] = [graph.used[use], graph.userOf[use], this.examined.wiring.linkOf[use]];
    const [format, variable] = [this.formatOf(value, use), graph.nameOf(value)];
    const name =
      link >= 0
        ? `rx_${this.stemFor("links", `${link} ${format}`, variable)}`
        : `in_${this.portStem(node, `in ${variable} ${format}`, variable)}`;
    this.arrivals[use] = this.kindAt(node).input({ name, format });
    const outer = this.connect(node, name);
    if (link >= 0) return;
    const port = memoised(this.inputs, outer, () => ({ name: outer, format }));
    this.transfer(this.slotOf(node)[1], port, this.array.firstUse + use, graph.wordOf(value));
  }

  private compute(instance: number, node: number): void {
    const { graph } = this.study;
    const traced = graph.trace.statements[instance];
    const { op, place } = traced.statement;
    const [kind, slot, value] = [this.kindAt(node), this.slotOf(node), graph.firstResult[instance]];
    const stem = this.stemFor("values", String(traced.id), graph.stemOf(traced));
    const { operands, result } = operation(op);
    const picked = operands.map((format, at) =>
      kind.pick({ name: `op${at + 1}_${stem}`, format }, this.operandOf(instance, at, node, stem), ...slot),
    );
    this.results[value] = kind.unit(traced.id, () => ({
      name: `v_${stem}`,
      format: result,
      op,
      operands: picked,
      line: locate(place).line,
    }));
    const latency = latencyOf(this.examined.design, value);
    if (latency > 1) kind.begin(latency, ...slot);
  }

  private operandOf(instance: number, at: number, node: number, stem: string): Choice {
    const { graph, nest } = this.study;
    const { statement } = graph.trace.statements[instance];
    const operand = graph.trace.firstOperand[instance] + at;
    const [origin, first, second] = graph.trace.referenceOf(operand);
    const [use, format, negated] = [
      graph.useOf[operand],
      operation(statement.op).operands[at],
      origin === Origin.negated,
    ];
    if (use >= 0) return { from: this.arrivals[use], negated };
    if (origin >= Origin.computed) return { from: this.results[graph.resultOf(origin, first)], negated };
    if (origin === Origin.input) {
      const name = this.connect(node, `arg_${this.stemFor("scalars", String(first), nest.inputs[first])}`, true);
      const [low, high] = this.array.inputs[first];
      memoised(this.scalars, name, () => ({ name, format, word: wordIn(format, low, high) }));
      return { from: this.kindAt(node).input({ name, format }), negated };
    }
    const mayCount = statement.operands[at].some(
      ({ value }) =>
        value.kind === "index" || (value.kind === "result" && !nest.space.statements.includes(value.statement)),
    );
    const counts = mayCount && (format === "i32" || (format === "i64" && second === first >> 31));
    const from = counts
      ? this.kindAt(node).count(`count${at + 1}_${stem}`, first, ...this.slotOf(node))
      : wordIn(format, first, second);
    return { from, negated };
  }

  private send(use: number): void {
    const { graph } = this.study;
    const { wiring } = this.examined;
    const sender = senderOf(graph, wiring, use);
    if (sender < 0) return;
    const { name: received, format } = this.arrivals[use];
    const [stem, link] = [received.slice("rx_".length), wiring.links[wiring.linkOf[use]]];
    const from = wiring.from[use] >= 0 ? this.arrivals[wiring.from[use]] : this.results[graph.used[use]];
    const kind = this.kindAt(sender);
    kind.sends.add(kind.pick({ name: `tx_${stem}`, format }, { from, negated: false }, ...this.slotOf(sender)));
    const remark = `${link.variable} ${wayName(link)}`;
    const bundle = memoised<Bundle>(this.bundles, stem, () => ({
      delayName: `DELAY_${stem}`,
      delay: link.delay,
      format,
      remark,
      wires: [],
    }));
    if (this.connections[this.slotOf(sender)[0]].has(`tx_${stem}`)) return;
    const [start, end] = [this.connect(sender, `tx_${stem}`), this.connect(graph.userOf[use], received)];
    bundle.wires.push({ name: end.replace("rx", "link"), from: start, to: end });
  }

  /** A result leaves in the step after its last use, or as soon as it is ready if it has none. */
  private deliver(value: number, word: Word): void {
    const { design } = this.examined;
    const { graph } = this.study;
    const use = lastUseOf(graph, design, value);
    const [node, from] =
      use < 0 ? [graph.makerOf[value], this.results[value]] : [graph.userOf[use], this.arrivals[use]];
    const delay = use < 0 ? latencyOf(design, value) : 1;
    const { element, object } = word.area;
    const format = ELEMENTS[element].bytes < 4 ? element : from.format;
    const stem = this.portStem(node, `out ${word.area.id} ${format} ${delay}`, object.name);
    this.kindAt(node).deliver({ name: `out_${stem}`, format }, delay, from, ...this.slotOf(node));
    const [name, valid] = [this.connect(node, `out_${stem}`), this.connect(node, `valid_${stem}`)];
    const port = memoised(this.outputs, name, () => ({ name, format, valid }));
    this.transfer(this.slotOf(node)[1] + delay, port, use < 0 ? value : this.array.firstUse + use, word, valid);
  }
}

/** The testbench's words are those of the design's run in lock step, which must be verified. */
export function circuitOf(study: Study, examined: Examined): Circuit {
  return new Netlist(study, examined).circuit;
}
