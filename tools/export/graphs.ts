import { grouped, InputError } from "../../compiler/diagnostic.ts";
import type { Image } from "../../compiler/image/schema.ts";
import { type Graph, graphOf } from "./dot.ts";

/** Layout time grows much faster than the graph, and nothing can interrupt it. */
const MAX_LAYOUT = { nodes: 600, edges: 1000 };
/** The bundler cannot see through a variable, so Graphviz's megabytes stay out of every other command's start. */
const GRAPHVIZ: string = "@viz-js/viz";

export async function laidOut({ dot, nodes, edges }: Graph): Promise<string> {
  const advice = "write it to a .dot file, or compile for smaller sizes";
  if (nodes > MAX_LAYOUT.nodes || edges > MAX_LAYOUT.edges) {
    const size = (graph: typeof MAX_LAYOUT): string =>
      `${grouped(graph.nodes)} nodes and ${grouped(graph.edges)} edges`;
    throw new InputError(
      `the graph is too large to lay out: it has ${size({ nodes, edges })}, and the limit is ${size(MAX_LAYOUT)}; ${advice}`,
    );
  }
  const { instance }: typeof import("@viz-js/viz") = await import(GRAPHVIZ);
  const result = (await instance()).render(dot, { format: "svg" });
  if (result.status === "success") return result.output;
  throw new InputError(`Graphviz could not lay out the graph: ${result.errors[0]?.message}; ${advice}`);
}

export async function drawGraph(image: Image, stage: "dfg" | "hyperops", format: "dot" | "svg"): Promise<string> {
  const graph = graphOf(image, stage);
  return format === "dot" ? graph.dot : laidOut(graph);
}
