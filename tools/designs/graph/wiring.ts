import type { Vector } from "../../../compiler/designs/vectors.ts";
import type { DependenceGraph } from "./graph.ts";
import type { Placement } from "./placement.ts";
import { type Routes, senderOf } from "./routes.ts";

/** Wires that carry one variable the same way. With no displacement the value stays in its cell; with no delay it is broadcast. */
export interface Link {
  variable: string;
  displacement: Vector;
  delay: number;
  /** The displacement, as a difference of the cells' keys. */
  shift: number;
  /** The cells that it enters. */
  targets: Set<number>;
}

export interface Wiring extends Routes {
  links: Link[];
  /** By use: its link, or -1 if it comes in at a port. */
  linkOf: Int32Array;
}

export function wiringOf(graph: DependenceGraph, routes: Routes, { cells, timeOf }: Placement): Wiring {
  const { used, userOf, variables } = graph;
  const links: Link[] = [];
  const linkOf = new Int32Array(used.length).fill(-1);
  /** By delay and variable, and then by shift. Values that travel side by side get a link each. */
  const lanes = new Map<number, Map<number, number[]>>();
  const latestUser: number[] = [];
  const lanesFor = (variable: number, delay: number, shift: number): number[] => {
    const key = delay * variables.length + variable;
    const byShift = lanes.get(key) ?? new Map<number, number[]>();
    const alike = byShift.get(shift) ?? [];
    if (alike.length === 0) lanes.set(key, byShift.set(shift, alike));
    return alike;
  };
  for (let use = 0; use < used.length; use++) {
    const sender = senderOf(graph, routes, use);
    if (sender < 0) continue;
    const user = userOf[use];
    const to = cells.of[user];
    const delay = timeOf[user] - timeOf[sender];
    const shift = cells.keys[to] - cells.keys[cells.of[sender]];
    const alike = lanesFor(graph.variableOf[used[use]], delay, shift);
    let lane = 0;
    while (lane < alike.length && latestUser[alike[lane]] === user) lane++;
    if (lane === alike.length) {
      const displacement = cells.between(cells.of[sender], to);
      alike.push(links.push({ variable: graph.nameOf(used[use]), displacement, delay, shift, targets: new Set() }) - 1);
    }
    const link = alike[lane];
    latestUser[link] = user;
    links[link].targets.add(to);
    linkOf[use] = link;
  }
  return { ...routes, links, linkOf };
}

/** The use after which a value is needed no more, or -1 if it has none. A result leaves the array from there. */
export function lastUseOf({ uses, userOf }: DependenceGraph, { timeOf }: Placement, value: number): number {
  return uses
    .of(value)
    .reduce((last, use) => (last < 0 || timeOf[userOf[use]] >= timeOf[userOf[last]] ? use : last), -1);
}
