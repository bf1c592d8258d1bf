import { extname } from "node:path";
import { indicesTo, vectorName } from "../../compiler/designs/vectors.ts";
import { grouped, InputError } from "../../compiler/diagnostic.ts";
import { quoted } from "../export/dot.ts";
import { toJson } from "../report/json.ts";
import { everyEdge } from "./graph/routes.ts";
import { graphSvg } from "./graph-svg.ts";
import { functionName } from "./labels.ts";
import type { Study } from "./study.ts";
import { colourOf, shadeOf } from "./svg-parts.ts";

const GRAPH_VERSION = 1;
const MAX_NODES = { drawn: 5000, listed: 300_000 };

function graphJson(study: Study): string {
  const { graph, functions, nest } = study;
  return `${toJson({
    format: "fabric-dependence-graph",
    version: GRAPH_VERSION,
    loops: graph.axes,
    nodes: indicesTo(graph.nodes.count).map((node) => ({
      point: graph.nodes.at(node),
      function: functions.names[functions.of[node]],
    })),
    edges: everyEdge(graph, nest.routes).map(({ from, to, variable, reuse }) => ({
      from,
      to,
      variable: graph.variables[variable],
      kind: reuse ? "reuse" : "flow",
    })),
  })}\n`;
}

function graphDot(study: Study): string {
  const { graph, functions, image, nest } = study;
  // Graphviz reads backslashes and entities even between quotes.
  const nodes = indicesTo(graph.nodes.count).map((node) => {
    const does = functions.of[node];
    return `  n${node} [label=${quoted(vectorName(graph.nodes.at(node)), functionName(functions.names[does]))}, fillcolor="${shadeOf(does)}"];`;
  });
  const edges = everyEdge(graph, nest.routes).map(
    ({ from, to, variable, reuse }) =>
      `  n${from} -> n${to} [label=${quoted(graph.variables[variable])}, color="${colourOf(variable)}"${reuse ? ", style=dashed" : ""}];`,
  );
  const heading = `digraph ${quoted(image.kernel)} {\n  node [shape=box, style="rounded,filled", fontname=Helvetica];`;
  return [heading, ...nodes, ...edges, "}\n"].join("\n");
}

const WRITERS: Record<string, ((study: Study) => string) | undefined> = {
  ".dot": graphDot,
  ".gv": graphDot,
  ".svg": graphSvg,
  ".json": graphJson,
};

/** What writes the dependence graph, with its broadcasts localised, in the format of this file's ending. */
export function graphWriterFor(path: string): (study: Study) => string {
  const writer = WRITERS[extname(path).toLowerCase()];
  if (!writer) throw new InputError(`--graph: '${path}' must end in ${Object.keys(WRITERS).join(", ")}`);
  return (study) => {
    const [{ count }, limit] = [study.graph.nodes, writer === graphSvg ? MAX_NODES.drawn : MAX_NODES.listed];
    if (count > limit)
      throw new InputError(
        `--graph: ${grouped(count)} nodes are too many for this format, as the limit is ${grouped(limit)}; give smaller sizes`,
      );
    return writer(study);
  };
}
