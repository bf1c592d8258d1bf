import type { IsolatedNest } from "../isolate.ts";
import { type Bounds, boundsOfDesign } from "./bounds.ts";
import type { Functions } from "./functions.ts";
import { latencyOf, type Placement } from "./placement.ts";
import { Origin } from "./trace.ts";
import { lastUseOf, type Wiring } from "./wiring.ts";

/** Where one array of the kernel enters or leaves. */
export interface Ports {
  variable: string;
  cells: Set<number>;
  words: number;
}

interface CellType {
  /** Places in `Functions.names`. */
  functions: number[];
  cells: number;
}

export interface Measures {
  /** The busy cells at each step. */
  activity: number[];
  utilization: number;
  cellTypes: CellType[];
  /** By cell. */
  typeOf: number[];
  inputs: Ports[];
  outputs: Ports[];
  /** In all the links. */
  registers: number;
  bounds: Bounds;
  /** Cheng and Sahni's: cells, the most words to or from the host in a step, steps that compute and that transfer, and R. */
  chengSahni: { P: number; B: number; TC: number; TD: number; R: number };
}

function cellTypesOf({ cells }: Placement, functions: Functions): Pick<Measures, "cellTypes" | "typeOf"> {
  const sets = Array.from({ length: cells.count }, () => new Set<number>());
  for (let node = 0; node < cells.of.length; node++) sets[cells.of[node]].add(functions.of[node]);
  const cellTypes: CellType[] = [];
  const typeOf = sets.map((set) => {
    const own = [...set].sort((a, b) => a - b);
    let type = cellTypes.findIndex((each) => String(each.functions) === String(own));
    if (type < 0) type = cellTypes.push({ functions: own, cells: 0 }) - 1;
    cellTypes[type].cells++;
    return type;
  });
  return { cellTypes, typeOf };
}

/** An input enters in the step of its first use. A result leaves in the step after its last. */
export function measuresOf({ graph }: IsolatedNest, design: Placement, wiring: Wiring, functions: Functions): Measures {
  const { cells, timeOf, steps } = design;
  const activity = Array<number>(steps).fill(0);
  for (const time of timeOf) activity[time]++;

  const traffic = new Int32Array(steps + 1);
  const [inputs, outputs]: Ports[][] = [[], []];
  const transfer = (list: Ports[], variable: string, node: number, later: number): void => {
    if (!list.some((each) => each.variable === variable)) list.push({ variable, cells: new Set(), words: 0 });
    for (const ports of list.filter((each) => each.variable === variable)) {
      ports.cells.add(cells.of[node]);
      ports.words++;
    }
    traffic[timeOf[node] + later]++;
  };
  for (let use = wiring.linkOf.indexOf(-1); use >= 0; use = wiring.linkOf.indexOf(-1, use + 1))
    transfer(inputs, graph.nameOf(graph.used[use]), graph.userOf[use], 0);
  for (const { reference, area } of graph.trace.finals.filter(({ reference }) => reference[0] >= Origin.computed)) {
    const value = graph.resultOf(reference[0], reference[1]);
    const use = lastUseOf(graph, design, value);
    if (use < 0) transfer(outputs, area.object.name, graph.makerOf[value], latencyOf(design, value));
    else transfer(outputs, area.object.name, graph.userOf[use], 1);
  }
  const words = traffic.reduce((a, b) => a + b);
  const B = traffic.reduce((a, b) => Math.max(a, b));
  const TD = words > 0 ? traffic.findLastIndex(Boolean) - traffic.findIndex(Boolean) + 1 : 0;
  const utilization = timeOf.length / (cells.count * steps);
  return {
    activity,
    utilization,
    ...cellTypesOf(design, functions),
    inputs,
    outputs,
    registers: wiring.links.reduce((sum, { delay, targets }) => sum + delay * targets.size, 0),
    bounds: boundsOfDesign(graph, wiring, design),
    chengSahni: { P: cells.count, B, TC: steps, TD, R: (words > 0 ? (B * TD) / words : 1) / utilization },
  };
}
