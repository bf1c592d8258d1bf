import { objectsOf } from "../../compiler/emit/check.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { formatScalar } from "../../compiler/numerals.ts";
import { InstructionSet } from "../../fabric/arch/instruction-set.ts";
import { type Chain, modesOf } from "../../fabric/isa/chain.ts";
import type { MemoryObject } from "../../fabric/isa/memory.ts";
import { feedsOf, type HyperOp, PREDICATE_PORT } from "../../fabric/isa/program.ts";
import { fromWords, type ValueType } from "../../fabric/isa/values.ts";
import { objectAt, windowText } from "../report/chain-listing.ts";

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

/** What fills a buffer, and for which iterations. */
interface Writer {
  from: Vertex;
  first: number;
  end: number;
  lead: number;
}

function arrayOf(runs: readonly { address: number }[], objects: readonly MemoryObject[]): Terminal {
  const names = runs.map(({ address }) => objectAt(address, objects)?.name);
  return { kind: "array", text: [...new Set(names.map((name) => name ?? "memory"))].join(", ") };
}

function chainFlow(hyperOp: HyperOp, { parts }: Chain, objects: readonly MemoryObject[]): Dataflow {
  const inputs = inputsOf(hyperOp);
  const edges: Edge[] = [];
  const join = (from: Vertex, to: Vertex, lead = 0): void => {
    edges.push({ from, to, kind: lead > 0 ? "carried" : "data", label: lead > 0 ? `+${lead}` : "" });
  };
  const writers = parts.map(({ buffers }) => buffers.map((): Writer[] => []));
  const write = (part: number, buffer: number, from: Vertex, first: number, end: number, lead: number): void => {
    writers[part][buffer].push({ from, first: first + lead, end: end + lead, lead });
  };
  const streams = parts.map(({ outputs }) => outputs.map(({ runs }) => arrayOf(runs, objects)));

  const modes = parts.flatMap((source, part) => {
    for (const [buffer, { initial }] of source.buffers.entries()) {
      if (initial?.feed.from === "input")
        write(part, buffer, inputs[initial.feed.input], initial.iteration, initial.iteration + 1, 0);
    }
    for (const { runs, buffer, lead } of source.inputs) {
      const array = arrayOf(runs, objects);
      for (const { first, count } of runs) write(part, buffer, array, first + lead, first + lead + count, 0);
    }
    return modesOf(source).map(({ mode, slot, first }) => {
      const window = windowText(first, mode.end);
      const vertex: Instruction = { part, slot, text: mode.op, origin: mode.origin, window };
      for (const { buffer, lead } of mode.writes) write(part, buffer, vertex, first, mode.end, lead);
      for (const to of mode.destinations) {
        if (to.to === "stream") join(vertex, streams[part][to.stream]);
        else write(to.part, to.buffer, vertex, first, mode.end, to.lead);
      }
      return { vertex, mode, first };
    });
  });

  for (const { vertex, mode, first } of modes) {
    const constants = mode.operands.map((buffer) => {
      const { kept, initial, type } = parts[vertex.part].buffers[buffer];
      const feeding = writers[vertex.part][buffer].filter(
        (each) => kept || (each.first < mode.end && first < each.end),
      );
      for (const { from, lead } of feeding) join(from, vertex, kept ? 0 : lead);
      if (feeding.length > 0 || initial?.feed.from !== "constant") return undefined;
      return constantText(mode.op, type, initial.feed.words, objects);
    });
    vertex.text = operationText(mode.op, constants);
  }
  for (const [part, { outputs }] of parts.entries()) {
    for (const [stream, { drains = [] }] of outputs.entries()) {
      for (const buffer of drains) {
        const last = writers[part][buffer].toSorted((a, b) => a.end - b.end).at(-1);
        if (last) join(last.from, streams[part][stream]);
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
