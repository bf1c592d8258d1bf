import { objectsOf } from "../../compiler/emit/check.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { formatScalar } from "../../compiler/numerals.ts";
import { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import type { Chain, InputStream, OutputStream, Term, Window } from "../../fabric/isa/chain.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { feedsOf, type HyperOp, PREDICATE_PORT } from "../../fabric/isa/program.ts";
import { neverExceeds } from "../../fabric/isa/terms.ts";
import { fromWords, type ValueType } from "../../fabric/isa/values.ts";
import { arrayOf, objectAt, type Port, Terms } from "../report/chain-terms.ts";

/** A HyperOp as a graph, in one form for generic HyperOps and for chains. */

export interface Instruction {
  part: number;
  slot: number;
  /** The operation, with its operands where some are constants. */
  text: string;
  origin: number;
  /** In a chain, the iterations in which it launches. */
  window?: string;
}

/** Where values enter or leave the HyperOp. */
export interface Terminal {
  kind: "input" | "output" | "array";
  text: string;
}

export type Vertex = Instruction | Terminal;

export interface Edge {
  from: Vertex;
  to: Vertex;
  kind: "data" | "predicate" | "order" | "carried";
  label: string;
}

export interface Dataflow {
  instructions: Instruction[];
  edges: Edge[];
}

function inputsOf({ inputs }: HyperOp): Terminal[] {
  return inputs.map(({ token, name }) => ({ kind: "input", text: name ?? `t${token}` }));
}

function operationText(op: string, constants: readonly (string | undefined)[]): string {
  return constants.some(Boolean) ? `${op} ${constants.map((text) => text ?? "_").join(", ")}` : op;
}

/** An address reads better as the name of its array. */
function constantText(op: string, type: ValueType, words: number[], objects: readonly MemoryObject[]): string {
  const object = type === "i32" && /^(add|load|store)\./.test(op) ? objectAt(words[0], objects) : undefined;
  if (!object) return formatScalar(type, fromWords(type, words));
  return `&${object.name}${words[0] > object.address ? `+${words[0] - object.address}` : ""}`;
}

function genericFlow(hyperOp: HyperOp, isa: InstructionSet, objects: readonly MemoryObject[]): Dataflow {
  const inputs = inputsOf(hyperOp);
  const outputs = hyperOp.outputs.map((_, index): Terminal => ({ kind: "output", text: `out${index}` }));
  const vertices = hyperOp.parts.map((slots, part) =>
    slots.map(({ op, operands, origin }, slot): Instruction => {
      const constants = isa.of(op).operands.map((type, port) => {
        const feed = operands[port];
        return feed.from === "constant" ? constantText(op, type, feed.words, objects) : undefined;
      });
      return { part, slot, text: operationText(op, constants), origin };
    }),
  );
  const edgeTo = (from: Vertex, part: number, slot: number, port: number): Edge => {
    const { op, predicate } = hyperOp.parts[part][slot];
    const to = vertices[part][slot];
    if (port === PREDICATE_PORT) return { from, to, kind: "predicate", label: predicate?.when ? "if" : "unless" };
    return { from, to, kind: port < isa.of(op).operands.length ? "data" : "order", label: "" };
  };
  const instructions = vertices.flat();
  const edges = instructions.flatMap((from) => {
    const source = hyperOp.parts[from.part][from.slot];
    return [
      ...feedsOf(source).flatMap(([port, feed]) =>
        feed.from === "input" ? edgeTo(inputs[feed.input], from.part, from.slot, port) : [],
      ),
      ...source.destinations.map(
        (to): Edge =>
          to.to === "slot"
            ? edgeTo(from, to.part, to.slot, to.port)
            : { from, to: outputs[to.output], kind: "data", label: "" },
      ),
    ];
  });
  return { instructions, edges };
}

/** What fills a buffer: for the iterations of a window, `shift` later. */
interface Writer {
  from: Vertex;
  window: Window;
  shift: number;
  /** How many iterations the value waits. */
  lead: number;
}

function shifted(term: Term, by: number): Term {
  return typeof term === "number" ? term + by : { ...term, offset: term.offset + by };
}

/** False only if no launch has an iteration that is in `b`, and `shift` after one in `a`. */
function mayMeet(a: Window, shift: number, b: Window): boolean {
  const endsBefore = (ends: Term[], by: number, firsts: Term[]): boolean =>
    ends.some((end) => firsts.some((first) => neverExceeds(shifted(end, by), first)));
  return !endsBefore(a.end, shift, b.first) && !endsBefore(b.end, -shift, a.first);
}

function chainFlow(hyperOp: HyperOp, { parts }: Chain, objects: readonly MemoryObject[]): Dataflow {
  const inputs = inputsOf(hyperOp);
  const terms = new Terms(hyperOp.inputs);
  const outputs = hyperOp.outputs.map((_, index): Terminal => ({ kind: "output", text: `out${index}` }));
  const edges: Edge[] = [];
  const join = (from: Vertex, to: Vertex, lead = 0): void => {
    edges.push({ from, to, kind: lead > 0 ? "carried" : "data", label: lead > 0 ? `+${lead}` : "" });
  };
  const writers = parts.map(({ buffers }) => buffers.map((): Writer[] => []));
  /** One vertex stands for all that a buffer takes from an array, or that a port gives to it. */
  const arrays = new Map<string, Terminal>();
  const terminalOf = (user: string, stream: InputStream | OutputStream, port: Port): Terminal => {
    const text = arrayOf(stream, port, objects)?.name ?? "memory";
    const array = arrays.get(`${user} ${text}`) ?? { kind: "array", text };
    arrays.set(`${user} ${text}`, array);
    return array;
  };

  const modes = parts.flatMap((source, part) => {
    for (const [buffer, { initial }] of source.buffers.entries()) {
      if (!initial) continue;
      const { feed, iteration } = initial;
      const window = { first: [iteration], end: [shifted(iteration, 1)] };
      const products = feed.from === "term" && typeof feed.term !== "number" ? feed.term.products : [];
      for (const { input } of feed.from === "input" ? [feed] : products)
        writers[part][buffer].push({ from: inputs[input], window, shift: 0, lead: 0 });
    }
    for (const stream of source.inputs) {
      for (const { place, window, buffer } of stream.taps)
        writers[part][buffer].push({
          from: terminalOf(`${part} buffer ${buffer}`, stream, { place, window }),
          window,
          shift: 0,
          lead: 0,
        });
    }
    const taps = source.outputs.flatMap((stream) =>
      stream.taps.map(({ place, window, port }) => ({
        port,
        window,
        array: terminalOf(`${part} port ${port}`, stream, { place, window }),
      })),
    );
    return source.slots.flatMap((own, slot) =>
      own.modes.map((mode) => {
        const { op, origin, window } = mode;
        const from: Instruction = { part, slot, text: op, origin, window: terms.window(window) };
        for (const { buffer, lead } of mode.writes) writers[part][buffer].push({ from, window, shift: lead, lead });
        for (const to of mode.destinations) {
          if (to.to === "buffer") writers[to.part][to.buffer].push({ from, window, shift: to.lead, lead: to.lead });
          else if (to.to === "output") join(from, outputs[to.output]);
          else {
            const taking = taps.filter((tap) => tap.port === to.port && mayMeet(window, 0, tap.window));
            for (const array of new Set(taking.map((tap) => tap.array))) join(from, array);
          }
        }
        return { vertex: from, mode };
      }),
    );
  });

  for (const { vertex, mode } of modes) {
    const constants = mode.operands.map((buffer, at) => {
      const { kept, initial, type } = parts[vertex.part].buffers[buffer];
      const delay = mode.delays?.[at] ?? 0;
      const feeding = writers[vertex.part][buffer].filter(
        ({ window, shift }) => kept || mayMeet(window, shift + delay, mode.window),
      );
      for (const [from, lead] of new Map(feeding.map((each) => [each.from, each.lead])))
        join(from, vertex, kept ? 0 : lead + delay);
      if (feeding.length > 0 || !initial) return undefined;
      const { feed } = initial;
      if (feed.from === "term") return terms.text(feed.term);
      return feed.from === "constant" ? constantText(mode.op, type, feed.words, objects) : undefined;
    });
    vertex.text = operationText(mode.op, constants);
  }
  for (const [part, source] of parts.entries()) {
    for (const stream of source.outputs) {
      for (const { place, buffer, when } of stream.drains) {
        const all = writers[part][buffer];
        const precedes = (a: Writer, b: Writer): boolean =>
          a.window.end.some((end) =>
            b.window.end.every((other) => neverExceeds(shifted(end, a.shift + 1), shifted(other, b.shift))),
          );
        const last = all.filter((writer) => !all.some((other) => precedes(writer, other)));
        for (const { from } of last) join(from, terminalOf(`${part} drains`, stream, { place, when }));
      }
    }
  }
  return { instructions: modes.map(({ vertex }) => vertex), edges };
}

/** By HyperOp. */
export function dataflowsOf(image: Image): Dataflow[] {
  const isa = new InstructionSet(image.architecture, image.program.cfus);
  const objects = objectsOf(image);
  return image.program.hyperOps.map((hyperOp) =>
    hyperOp.chain ? chainFlow(hyperOp, hyperOp.chain, objects) : genericFlow(hyperOp, isa, objects),
  );
}
