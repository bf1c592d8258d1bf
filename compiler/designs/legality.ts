import type { Diagnostic } from "../diagnostic.ts";
import { type Design, designOf, IllegalDesign, type SpaceTimeMap } from "./design.ts";
import type { DependenceGraph } from "./graph.ts";
import { Groups } from "./groups.ts";
import { dot, type Vector, vectorName } from "./vectors.ts";

/** The dependence that a schedule misses by most, if it misses any. */
function violationOf(graph: DependenceGraph, schedule: Vector): Diagnostic | undefined {
  const broken = graph.dependences.filter(({ vector }) => dot(schedule, vector) < 1);
  if (broken.length === 0) return undefined;
  const { vector, use } = broken.reduce((a, b) => (dot(schedule, b.vector) < dot(schedule, a.vector) ? b : a));
  const value = graph.used[use];
  const [made, needed] = [graph.makerOf[value], graph.userOf[use]].map(
    (node) => `${vectorName(graph.nodes.at(node))} at time ${graph.nodes.dot(node, schedule)}`,
  );
  return {
    message:
      `the schedule ${vectorName(schedule)} violates the dependence ${vectorName(vector)} of '${graph.nameOf(value)}': ` +
      `it is made by iteration ${vectorName(graph.axes)} = ${made}, and needed by ${needed}; ` +
      `its delay is ${dot(schedule, vector)}, and must be at least 1`,
    place: graph.trace.statements[graph.trace.makerOf(graph.operandOf[use])].statement.place,
  };
}

/** Throws unless every value is made at least a step before it is needed. */
export function checkSchedule(graph: DependenceGraph, schedule: Vector): void {
  const violation = violationOf(graph, schedule);
  if (violation) throw new IllegalDesign(violation.message, violation.place);
}

/** The first two nodes that want one cell in one step. */
export function collisionIn({ cells, timeOf, steps }: Design): [number, number] | undefined {
  const latest = new Int32Array(cells.count).fill(-1);
  for (const node of new Groups(steps, timeOf).items) {
    const before = latest[cells.of[node]];
    if (before >= 0 && timeOf[before] === timeOf[node]) return [before, node];
    latest[cells.of[node]] = node;
  }
  return undefined;
}

/** The design of a map. Throws if it is illegal, and names both faults if it has both. */
export function checkedDesign(graph: DependenceGraph, map: SpaceTimeMap): Design {
  const { nodes } = graph;
  const design = designOf(graph, map);
  const pair = collisionIn(design);
  if (!pair) {
    checkSchedule(graph, map.schedule);
    return design;
  }
  const [first, second] = pair.map((node) => vectorName(nodes.at(node)));
  const cell = vectorName(design.cells.at(design.cells.of[pair[0]]));
  const violation = violationOf(graph, map.schedule);
  throw new IllegalDesign(
    `the iterations ${vectorName(graph.axes)} = ${first} and ${second} collide: ` +
      `both run in cell ${cell} at time ${nodes.dot(pair[0], map.schedule)}` +
      (violation ? `. Also, ${violation.message}` : ""),
    graph.place,
  );
}
