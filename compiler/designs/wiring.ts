import type { Design } from "./design.ts";
import type { DependenceGraph } from "./graph.ts";
import { type Routes, senderOf } from "./routes.ts";
import type { Vector } from "./vectors.ts";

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

export function wiringOf(graph: DependenceGraph, routes: Routes, { cells, timeOf }: Design): Wiring {
  const { used, userOf, variables } = graph;
  const links: Link[] = [];
  const linkOf = new Int32Array(used.length).fill(-1);
  /** By delay and variable, and then by shift. Values that travel side by side get a link each. */
  const lanes = new Map<number, Map<number, number[]>>();
  const latestUser: number[] = [];
  for (let use = 0; use < used.length; use++) {
    const [sender, user] = [senderOf(graph, routes, use), userOf[use]];
    if (sender < 0) continue;
    const [from, to] = [cells.of[sender], cells.of[user]];
    const [delay, shift] = [timeOf[user] - timeOf[sender], cells.keys[to] - cells.keys[from]];
    const key = delay * variables.length + graph.variableOf[used[use]];
    const byShift = lanes.get(key) ?? new Map<number, number[]>();
    const alike = byShift.get(shift) ?? [];
    let link = alike.find((each) => latestUser[each] !== user);
    if (link === undefined) {
      link = links.length;
      const displacement = cells.between(from, to);
      links.push({ variable: graph.nameOf(used[use]), displacement, delay, shift, targets: new Set() });
      lanes.set(key, byShift.set(shift, [...alike, link]));
    }
    latestUser[link] = user;
    links[link].targets.add(to);
    linkOf[use] = link;
  }
  return { ...routes, links, linkOf };
}

/** The use after which a value is needed no more, or -1 if it has none. A result leaves the array from there. */
export function lastUseOf({ uses, userOf }: DependenceGraph, { timeOf }: Design, value: number): number {
  return uses
    .of(value)
    .reduce((last, use) => (last < 0 || timeOf[userOf[use]] >= timeOf[userOf[last]] ? use : last), -1);
}
