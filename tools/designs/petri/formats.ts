import { extname } from "node:path";
import { InputError } from "../../../compiler/diagnostic.ts";
import { quoted } from "../../export/dot.ts";
import { laidOut } from "../../export/graphs.ts";
import { markup } from "../../export/markup.ts";
import type { Net, Transition } from "./net.ts";
import { depthsOf } from "./properties.ts";

/** Between the columns and the rows of a net in an editor. */
const PITCH = { x: 160, y: 70 };

function labelOf({ role, name }: Transition): string {
  return role === "operator" ? name : `${role} ${name}`;
}

/** ISO/IEC 15909-2, as a place/transition net. */
function pnmlOf(net: Net, title: string): string {
  const { places, transitions } = net;
  const depths = depthsOf(net);
  const heights: number[] = [];
  const labelled = (name: string, column: number): ReturnType<typeof markup> => {
    heights[column] = (heights[column] ?? 0) + 1;
    const position = markup`<position x="${(PITCH.x / 2) * (column + 1)}" y="${PITCH.y * heights[column]}"/>`;
    return markup`<name><text>${name}</text></name><graphics>${position}</graphics>`;
  };
  const lines = [
    ...places.map(({ name, from, tokens }, at) => {
      const marking = tokens > 0 ? markup`<initialMarking><text>${tokens}</text></initialMarking>` : "";
      return markup`<place id="p${at}">${labelled(name, 2 * (depths[from] ?? 0) + 1)}${marking}</place>`;
    }),
    ...transitions.map(
      (each, at) => markup`<transition id="t${at}">${labelled(labelOf(each), 2 * (depths[at] ?? 0))}</transition>`,
    ),
    ...places.flatMap(({ from, to }, at) => [
      markup`<arc id="a${2 * at}" source="t${from}" target="p${at}"/>`,
      markup`<arc id="a${2 * at + 1}" source="p${at}" target="t${to}"/>`,
    ]),
  ];
  return markup`<?xml version="1.0" encoding="UTF-8"?>
<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">
  <net id="net" type="http://www.pnml.org/version-2009/grammar/ptnet">
    <name><text>${title}</text></name>
    <page id="page">
${lines.map((line) => markup`      ${line}\n`)}    </page>
  </net>
</pnml>
`.text;
}

function dotOf({ places, transitions }: Net, title: string): string {
  const lines = [
    `graph [rankdir=LR, label=${quoted(title)}, labelloc=t, fontname=Helvetica];`,
    "node [fontname=Helvetica, fontsize=10];",
    ...places.map(({ name, tokens, words }, at) => {
      const colour = words > 0 ? "black" : "gray55";
      return `p${at} [shape=circle, width=0.25, fixedsize=true, color=${colour}, label="${"\u25cf".repeat(tokens)}", tooltip=${quoted(name)}];`;
    }),
    ...transitions.map((each, at) => {
      const fill = each.role === "operator" ? "lightblue" : "gray92";
      return `t${at} [shape=box, style=filled, fillcolor=${fill}, height=0.3, label=${quoted(labelOf(each))}];`;
    }),
    ...places.map(({ from, to, tokens, words }, at) => {
      const style = [...(words > 0 ? [] : ["color=gray55"]), ...(tokens > 0 ? ["constraint=false"] : [])];
      return `t${from} -> p${at} -> t${to} [${style.join(", ")}];`;
    }),
  ];
  return `digraph net {\n${lines.map((line) => `  ${line}\n`).join("")}}\n`;
}

export function netWriterFor(path: string): (net: Net, title: string) => string | Promise<string> {
  const format = extname(path).toLowerCase();
  if (format === ".pnml" || format === ".xml") return pnmlOf;
  if (format === ".dot" || format === ".gv") return dotOf;
  if (format !== ".svg") throw new InputError(`--petri: '${path}' must end in .pnml, .dot or .svg`);
  return (net, title) => {
    const { places, transitions } = net;
    return laidOut({ dot: dotOf(net, title), nodes: places.length + transitions.length, edges: 2 * places.length });
  };
}
