import { basename } from "node:path";
import { locate } from "../../compiler/diagnostic.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { placeOfOrigin } from "../../compiler/origins.ts";
import { tileName } from "../../fabric/arch/topology.ts";
import type { Exit, HyperOp } from "../../fabric/isa/program.ts";
import { type Dataflow, dataflowsOf, type Edge, type Instruction, type Terminal, type Vertex } from "./dataflow.ts";
import { lineName } from "./labels.ts";
import { printable } from "./markup.ts";

export interface Graph {
  dot: string;
  nodes: number;
  edges: number;
}

/** What is drawn inside one HyperOp's frame. Links name nodes by their index. */
interface Drawing {
  nodes: string[];
  links: { from: number; to: number; kind: Edge["kind"]; label: string }[];
}

const EDGE_STYLES: Record<Edge["kind"], string> = {
  data: "",
  predicate: ", arrowhead=odot",
  order: ", style=dotted",
  carried: ", style=dashed",
};
const TERMINAL_STYLES: Record<Terminal["kind"], string> = {
  input: 'shape=ellipse, fillcolor="#ffffff"',
  output: 'shape=ellipse, fillcolor="#e4e6e9"',
  array: 'shape=cylinder, fillcolor="#f8ecc4", height=0.4',
};
const CONTROL = 'color="#8a4b16", fontcolor="#8a4b16", penwidth=2';

/** Graphviz reads backslashes and entities even between quotes. */
function escaped(text: string): string {
  return printable(text).replace(/[\\"]/g, "\\$&").replaceAll("&", "&amp;");
}

export function quoted(...lines: string[]): string {
  return `"${lines.map(escaped).join("\\n")}"`;
}

function flushLeft(lines: readonly string[]): string {
  return `"${lines.map((line) => `${escaped(line)}\\l`).join("")}"`;
}

function traceOf(image: Image, { origin }: Instruction): string {
  const { name } = image.origins[origin];
  return `${name ? `${name}, ` : ""}line ${locate(placeOfOrigin(image, origin)).line}`;
}

function isInstruction(vertex: Vertex): vertex is Instruction {
  return "part" in vertex;
}

/** A node for each instruction. */
function instructionDrawing(image: Image, { instructions, edges }: Dataflow): Drawing {
  const vertices = [...new Set([...instructions, ...edges.flatMap(({ from, to }) => [from, to])])];
  const indices = new Map(vertices.map((vertex, index) => [vertex, index]));
  const nodes = vertices.map((vertex) => {
    if (!isInstruction(vertex)) return `label=${quoted(vertex.text)}, ${TERMINAL_STYLES[vertex.kind]}`;
    const { text, window } = vertex;
    const fill = /^(load|store|lookup)\./.test(text) ? ', fillcolor="#f8ecc4"' : "";
    return `label=${quoted(text, traceOf(image, vertex), ...(window ? [`in ${window}`] : []))}${fill}`;
  });
  const links = edges.map((edge) => ({ ...edge, from: indices.get(edge.from) ?? 0, to: indices.get(edge.to) ?? 0 }));
  return { nodes, links: [...new Map(links.map((link) => [JSON.stringify(link), link])).values()] };
}

/** A node for each pHyperOp, which lists its slots. A link counts the operands that cross between two. */
function partDrawing(image: Image, { instructions, edges }: Dataflow, { placements, chain }: HyperOp): Drawing {
  const listed = (verb: string, terminals: Vertex[]): string[] =>
    terminals.length > 0 ? [`${verb} ${[...new Set(terminals.map(({ text }) => text))].join(", ")}`] : [];
  const nodes = placements[0].map((tile, part) => {
    const isOwn = (vertex: Vertex): boolean => isInstruction(vertex) && vertex.part === part;
    const slots = instructions
      .filter(isOwn)
      .map((each) => `${each.slot}: ${each.text}${each.window ? ` in ${each.window}` : ""}  (${traceOf(image, each)})`);
    const takes = edges.flatMap(({ from, to }) => (isOwn(to) && !isInstruction(from) ? from : []));
    const gives = edges.flatMap(({ from, to }) => (isOwn(from) && !isInstruction(to) ? to : []));
    const subarray = chain ? `, sub-array ${chain.parts[part].subarray}` : "";
    const heading = `pHyperOp ${part} on ${tileName(image.architecture.cols, tile)}${subarray}`;
    return `label=${flushLeft([heading, " ", ...listed("takes", takes), ...slots, ...listed("gives", gives)])}`;
  });
  const crossings = new Map<string, Drawing["links"][number]>();
  for (const { from, to } of edges) {
    if (!isInstruction(from) || !isInstruction(to) || from.part === to.part) continue;
    const key = `${from.part} ${to.part}`;
    const count = Number(crossings.get(key)?.label ?? 0) + 1;
    crossings.set(key, { from: from.part, to: to.part, kind: "data", label: String(count) });
  }
  return { nodes, links: [...crossings.values()] };
}

/** Control enters a frame at its title and leaves at its exit. Unseen edges hold those above and below the rest. */
function frame(image: Image, index: number, { nodes, links }: Drawing): string[] {
  const { origin, selector, chain } = image.program.hyperOps[index];
  const id = `h${index}`;
  const between = links.filter(({ from, to }) => from !== to);
  const [senders, takers] = [new Set(between.map(({ from }) => from)), new Set(between.map(({ to }) => to))];
  const ends = (others: Set<number>): number[] => {
    const free = [...nodes.keys()].filter((node) => !others.has(node));
    return free.length > 0 ? free : [...nodes.keys()].slice(0, 1);
  };
  const title = quoted(`HyperOp ${index}${chain ? ", a chain" : ""}`, basename(lineName(image, origin)));
  const exit = selector === undefined ? "shape=point, width=0.1" : `shape=diamond, label="out${selector}?", margin=0`;
  return [
    `subgraph cluster_${id} {`,
    `  ${id} [label=${title}, shape=plaintext, style="", fontname="Helvetica-Bold", margin="0.25,0.05"];`,
    `  ${id}_exit [${exit}, style=solid, ${CONTROL}];`,
    ...nodes.map((attributes, node) => `  ${id}_${node} [${attributes}];`),
    ...links.map(
      ({ from, to, kind, label }) =>
        `  ${id}_${from} -> ${id}_${to} [label=${quoted(label && ` ${label}`)}${EDGE_STYLES[kind]}];`,
    ),
    ...ends(takers).map((node) => `  ${id} -> ${id}_${node} [style=invis];`),
    ...ends(senders).map((node) => `  ${id}_${node} -> ${id}_exit [style=invis];`),
    ...(nodes.length === 0 ? [`  ${id} -> ${id}_exit [style=invis];`] : []),
    "}",
  ];
}

function exitEdge(from: string, { target, step }: Exit, choice?: number): string {
  const label = [choice ?? [], step === "iteration" ? "next iteration" : []].flat().join(": ");
  return `${from} -> ${target === null ? "end" : `h${target}`} [label=${quoted(label && ` ${label}`)}, ${CONTROL}];`;
}

/** The dataflow graph or the HyperOp graph, in Graphviz's language. */
export function graphOf(image: Image, stage: "dfg" | "hyperops"): Graph {
  const { start, hyperOps } = image.program;
  const draw = stage === "dfg" ? instructionDrawing : partDrawing;
  const drawings = dataflowsOf(image).map((flow, index) => draw(image, flow, hyperOps[index]));
  const exits = hyperOps.flatMap(({ exits, selector }, index) =>
    exits.map((exit, choice) => exitEdge(`h${index}_exit`, exit, selector === undefined ? undefined : choice)),
  );
  const title = quoted(`${stage === "dfg" ? "Dataflow" : "HyperOps"} of ${image.kernel}`);
  const lines = [
    `graph [label=${title}, labelloc=t, fontname="Helvetica", fontsize=14, nodesep=0.25, ranksep=0.25];`,
    'node [shape=box, style="filled,rounded", fillcolor="#e8f1fa", fontname="Helvetica", fontsize=10, height=0.3];',
    'edge [fontname="Helvetica", fontsize=9, arrowsize=0.7];',
    ...["start", "end"].map((name) => `${name} [shape=ellipse, style=solid, ${CONTROL}];`),
    "subgraph frames {",
    '  graph [label="", style="filled,rounded", fillcolor="#fafbfc", color="#8b939d"];',
    ...drawings.flatMap((drawing, index) => frame(image, index, drawing)).map((line) => `  ${line}`),
    "}",
    exitEdge("start", start),
    ...exits,
  ];
  return {
    dot: `digraph ${stage} {\n${lines.map((line) => `  ${line}\n`).join("")}}\n`,
    nodes: drawings.reduce((sum, { nodes }) => sum + nodes.length + 2, 2),
    edges: drawings.reduce((sum, { links }) => sum + links.length, exits.length + 1),
  };
}
