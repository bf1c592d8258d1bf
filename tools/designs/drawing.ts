import { indicesTo, vectorName } from "../../compiler/designs/vectors.ts";
import { type Canvas, DIM, FAINT, NORMAL, SELECTED, type Style } from "../dashboard/canvas.ts";
import type { Functions } from "./graph/functions.ts";
import { Groups } from "./graph/groups.ts";
import type { Placement } from "./graph/placement.ts";
import { letterOf } from "./labels.ts";
import { Plane } from "./plane.ts";
import type { Examined } from "./study.ts";

/** What the viewer adds to a picture: the step that it is at, and the cell that is selected. */
export interface Focus {
  step: number;
  cell: number;
}

const INKS: Style[] = [41, 214, 39, 170, 203, 44].map((colour) => ({ colour, bold: true }));
const ARROWS: Record<string, string | undefined> = {
  "0,1": "→",
  "0,-1": "←",
  "1,0": "↓",
  "-1,0": "↑",
  "1,1": "╲",
  "-1,-1": "╲",
  "1,-1": "╱",
  "-1,1": "╱",
};

export function inkOf(index: number): Style {
  return INKS[index % INKS.length];
}

/** Where a window of `size` begins, so that it holds `wanted` near its middle. */
function scrolled(wanted: number, size: number, total: number): number {
  return Math.max(0, Math.min(wanted - (size >> 1), total - size));
}

/** An array and its space-time chart, in characters. */
export class Drawing {
  readonly plane: Plane;
  private readonly examined: Examined;
  private readonly design: Placement;
  private readonly functions: Functions;
  private readonly nodesAt: Groups;
  /** The marks between neighbours, by the sums of their rows and of their columns. */
  private readonly marks = new Map<string, { row: number; column: number; mark: string }>();
  private readonly cellNames: string[];
  private readonly margin: number;

  constructor(examined: Examined, functions: Functions) {
    const { design, wiring } = examined;
    this.examined = examined;
    this.design = design;
    this.functions = functions;
    this.plane = new Plane(design);
    this.nodesAt = new Groups(design.steps, design.timeOf);
    this.cellNames = indicesTo(design.cells.count).map((cell) => vectorName(design.cells.at(cell)));
    this.margin = this.cellNames.reduce((most, { length }) => Math.max(most, length), "step".length) + 1;
    for (const [from, to] of wiring.links.flatMap((link) => this.plane.wiresOf(link))) {
      const arrow = ARROWS[String([to[0] - from[0], to[1] - from[1]])];
      if (!arrow) continue;
      const [row, column] = [from[0] + to[0], from[1] + to[1]];
      const both = from[0] === to[0] ? "━" : from[1] === to[1] ? "┃" : "X";
      const earlier = this.marks.get(String([row, column]))?.mark ?? arrow;
      this.marks.set(String([row, column]), { row, column, mark: earlier === arrow ? arrow : both });
    }
  }

  /** With its links, or else only its cells. */
  arraySize(linked: boolean): [width: number, height: number] {
    const { rows, columns } = this.plane;
    return linked ? [4 * columns - 1, 2 * rows - 1] : [2 * columns - 1, rows];
  }

  chartSize(): [width: number, height: number] {
    return [this.margin + this.design.steps, this.design.cells.count + 1];
  }

  /** The node that a cell runs in a step. */
  nodeAt({ step, cell }: Focus): number | undefined {
    return this.nodesAt.of(step).find((node) => this.design.cells.of[node] === cell);
  }

  /** Each cell shows its type; or, at a step, the function that it runs. */
  drawArray(canvas: Canvas, focus?: Focus): void {
    const { spots } = this.plane;
    const linked = this.arraySize(true)[0] <= canvas.width && this.arraySize(true)[1] <= canvas.height;
    const [width, height] = this.arraySize(linked);
    const [across, down] = linked ? [4, 2] : [2, 1];
    const [row, column] = spots[focus?.cell ?? 0];
    const [left, top] = [scrolled(across * column, canvas.width, width), scrolled(down * row, canvas.height, height)];
    for (const each of linked ? this.marks.values() : []) canvas.put(2 * each.column + 1, each.row, each.mark, DIM);
    const busy = new Map(
      [...(focus ? this.nodesAt.of(focus.step) : [])].map((node) => [
        this.design.cells.of[node],
        this.functions.of[node],
      ]),
    );
    for (const [cell, [y, x]] of spots.entries()) {
      const does = busy.get(cell);
      const mark = !focus
        ? letterOf(this.examined.measures.typeOf[cell], true)
        : does === undefined
          ? "·"
          : letterOf(does);
      const ink = does !== undefined ? inkOf(does) : focus ? FAINT : NORMAL;
      canvas.put(across * x - left, down * y - top, linked ? `[${mark}]` : mark, cell === focus?.cell ? SELECTED : ink);
    }
  }

  /** A row for each cell, and a column for each step. */
  drawChart(canvas: Canvas, focus?: Focus): void {
    const { cells, steps } = this.design;
    const [heading, body] = [canvas.part(this.margin, 0, undefined, 1), canvas.part(this.margin, 1)];
    const first = scrolled(focus?.step ?? 0, body.width, steps);
    const top = scrolled(focus?.cell ?? 0, body.height, cells.count);
    const rows = Math.min(body.height, cells.count);
    canvas.put(0, 0, "step", DIM);
    for (let y = 0; y < rows; y++)
      canvas.put(0, y + 1, this.cellNames[top + y], top + y === focus?.cell ? SELECTED : DIM);
    for (let x = 0, step = first; x < body.width && step < steps; x++, step++) {
      const number = String(step + 1);
      if ((step === 0 || (step + 1) % (steps < 100 ? 5 : 10) === 0) && x + number.length <= heading.width)
        heading.put(x, 0, number, DIM);
      const here = step === focus?.step;
      for (let y = 0; y < rows; y++) body.put(x, y, here ? "│" : "·", here ? NORMAL : FAINT);
      for (const node of this.nodesAt.of(step)) {
        const does = this.functions.of[node];
        body.put(x, cells.of[node] - top, letterOf(does), here ? SELECTED : inkOf(does));
      }
    }
  }
}
