import { vectorName } from "../../compiler/designs/vectors.ts";
import { grouped } from "../../compiler/diagnostic.ts";
import { isFloat, type ValueType } from "../../fabric/isa/values.ts";
import { ACCENT, BAD, Canvas, DIM, GOOD, type Span, STRONG } from "../dashboard/canvas.ts";
import { inkOf } from "./drawing.ts";
import { senderOf } from "./graph/routes.ts";
import { designName, fabricName, functionName, letterOf, sizeName } from "./labels.ts";
import type { Stepper } from "./stepper.ts";

const SMALLEST = { width: 50, height: 14 };
const CELL_PANEL = 36;
const KEYS = ["←→ step", "space play", "↑↓ cell", "tab design", "v view", "g G ends", "q quit"];

/** What the selected cell takes in, and computes, in this step. */
function cellLines(stepper: Stepper): Span[][] {
  const { graph, functions } = stepper.study;
  const { examined, drawing, array } = stepper.shown;
  const { design, wiring } = examined;
  const node = drawing.nodeAt(stepper);
  if (node === undefined) return [[["idle", DIM]]];
  const valueIn = (register: number, type: ValueType): string => {
    const value = array.registers.get(type, register);
    return String(isFloat(type) ? Number(Number(value).toPrecision(5)) : value);
  };
  const { trace } = graph;
  const [received, computed]: Span[][][] = [[], []];
  for (const instance of graph.instances.of(node)) {
    const traced = trace.statements[instance];
    const { statement, operandTypes } = traced;
    for (const [at, type] of operandTypes.entries()) {
      const operand = trace.firstOperand[instance] + at;
      const use = graph.useOf[operand];
      if (use < 0 || graph.operandOf[use] !== operand) continue;
      const sender = design.cells.of[senderOf(graph, wiring, use)];
      const origin =
        sender === undefined
          ? "from its port"
          : sender === stepper.cell
            ? "kept"
            : `from ${vectorName(design.cells.at(sender))}`;
      received.push([`${graph.nameOf(graph.used[use])} = ${valueIn(array.firstUse + use, type)} `, [origin, DIM]]);
    }
    // What has no name and stays within the step would crowd out the rest.
    const result = graph.firstResult[instance];
    if (!graph.sourceNameOf(traced) && graph.uses.of(result).length === 0) continue;
    computed.push([[`${graph.stemOf(traced)} = ${valueIn(result, statement.types[0])}`, STRONG]]);
  }
  const does = functions.of[node];
  return [
    [`${vectorName(graph.axes)} = ${vectorName(graph.nodes.at(node))}`],
    [[`${letterOf(does)}: ${functionName(functions.names[does])}`, inkOf(does)]],
    ...received,
    ...computed,
  ];
}

/** One frame of the viewer. */
export function drawStepper(stepper: Stepper, width: number, height: number): Canvas {
  const canvas = Canvas.blank(width, height);
  if (width < SMALLEST.width || height < SMALLEST.height) {
    canvas.write(0, 0, `${SMALLEST.width}x${SMALLEST.height} is needed; q quits`);
    return canvas;
  }
  const { study, designs, index, step, cell, view, playing } = stepper;
  const { examined, drawing } = stepper.shown;
  const { design, measures, mismatch, fabric } = examined;
  canvas.write(0, 0, [study.image.kernel, ACCENT], [` ${index + 1}/${designs.length} `, DIM], designName(design));
  canvas.write(
    0,
    1,
    mismatch ? ["WRONG ", BAD] : ["verified ", GOOD],
    sizeName(design.cells.count, design.steps, design.timeOf.length),
  );
  if (fabric) canvas.write(0, 2, ["fabric   ", DIM], fabricName(fabric));
  canvas.write(0, height - 1, [KEYS.join("  ").replace("play", playing ? "pause" : "play"), DIM]);

  const top = fabric ? 3 : 2;
  const body = canvas.part(0, top, width, height - top - 1);
  const progress = `step ${grouped(step + 1)} of ${grouped(design.steps)}, ${grouped(measures.activity[step])} busy`;
  const wanted = Math.max(drawing.arraySize(true)[1], 7) + 2;
  const upper = { both: Math.min(wanted, body.height - 6), array: body.height, chart: 0 }[view];
  if (upper > 0) {
    const side = Math.min(CELL_PANEL, width >> 1);
    drawing.drawArray(body.part(0, 0, width - side, upper).panel(progress), stepper);
    const inside = body.part(width - side, 0, side, upper).panel(`cell ${vectorName(design.cells.at(cell))}`);
    const lines = cellLines(stepper);
    for (const [y, line] of lines.entries()) inside.write(0, y, ...line);
    if (lines.length > inside.height) inside.writeRight(inside.height - 1, " …", DIM);
  }
  if (upper < body.height) {
    const key = study.functions.names.map((name, at) => `${letterOf(at)}: ${functionName(name)}`).join(", ");
    drawing.drawChart(body.part(0, upper).panel(upper > 0 ? "space-time chart" : progress, key), stepper);
  }
  return canvas;
}
