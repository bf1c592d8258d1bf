import type { Loop } from "../analysis/control-flow.ts";
import { InputError, locate, type Place } from "../diagnostic.ts";

export function placeOfLoop({ latches }: Loop): Place {
  return latches[0].place;
}

export function lineOf(loop: Loop): number {
  return locate(placeOfLoop(loop)).line;
}

/** Of those that are in the user's own files. */
export function linesOf(loops: readonly Loop[]): number[] {
  return [...new Set(loops.filter((loop) => !placeOfLoop(loop).file.builtIn).map(lineOf))].sort((a, b) => a - b);
}

/** The nest that a design is for: the one at this line, or else the one with the most operations. */
export function chooseNest(loops: readonly Loop[], operationsIn: (loop: Loop) => number, line?: number): Loop {
  const own = loops.filter((loop) => !placeOfLoop(loop).file.builtIn).reverse();
  const candidates = own.filter((loop) => (line === undefined ? !loop.parent : lineOf(loop) === line));
  if (candidates.length > 0) return candidates.reduce((a, b) => (operationsIn(b) > operationsIn(a) ? b : a));
  if (own.length === 0) throw new InputError("at these sizes the kernel has no loop, so it has no systolic array");
  throw new InputError(`--nest: no loop begins at line ${line}; the loops are at ${linesOf(own).join(", ")}`);
}

export function onlyCopies(loop: Loop): InputError {
  return new InputError("this nest only copies values, so an array would have nothing to compute", placeOfLoop(loop));
}
