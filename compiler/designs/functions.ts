import type { DependenceGraph } from "./graph.ts";
import { verbOf } from "./verbs.ts";

/** What nodes do, such as `mul add`. */
export interface Functions {
  names: string[];
  /** By node. */
  of: Int32Array;
}

export function functionsOf({ kinds, kindOf }: DependenceGraph): Functions {
  const all = kinds.map((kind) => kind.map(({ statement }) => verbOf(statement.op)).join(" "));
  const names = [...new Set(all)];
  const places = all.map((name) => names.indexOf(name));
  return { names, of: kindOf.map((kind) => places[kind]) };
}
