import type { DependenceGraph } from "./graph.ts";

/** What nodes do, such as `mul add`. */
export interface Functions {
  names: string[];
  /** By node. */
  of: Int32Array;
}

export function functionsOf({ trace, nodes, instances }: DependenceGraph): Functions {
  const places = new Map<string, number>();
  const of = new Int32Array(nodes.count).map((_, node) => {
    const name = [...instances.of(node)].map((instance) => trace.statements[instance].verb).join(" ");
    if (!places.has(name)) places.set(name, places.size);
    return places.get(name) ?? 0;
  });
  return { names: [...places.keys()], of };
}
