import { ControlFlow } from "../analysis/control-flow.ts";
import { InputError, locate, type Place } from "../diagnostic.ts";
import type { IrFunction } from "../ir/ir.ts";

/** A function that nothing defines is an error only if it is called. A stand-in has the host say so. */

/** The error as text that a program can carry, for `errorIn` to read. */
export function errorText({ message }: InputError, place: Place): string {
  const { line, column, text } = locate(place);
  return JSON.stringify([message, place.file.name, line, column, text.slice(0, 400)]);
}

export function errorIn(text: string): InputError {
  const [message, name, line, column, source] = JSON.parse(text) as [string, string, number, number, string];
  return new InputError(message, { file: { name, text: "\n".repeat(line - 1) + source }, offset: line + column - 2 });
}

/** The error of a stand-in that every run would call, which need not wait for one. */
export function certainError(entry: IrFunction, standIns: ReadonlyMap<IrFunction, InputError>): InputError | undefined {
  const certain = new Set(standIns.size > 0 ? [entry] : []);
  for (const fn of certain) {
    if (standIns.has(fn)) return standIns.get(fn);
    const flow = new ControlFlow(fn);
    const ends = flow.order.filter(({ targets }) => targets.length === 0);
    for (const block of flow.order) {
      const callees = block.instructions.flatMap((each) => (each.kind === "call" ? each.callee : []));
      if (ends.length > 0 && ends.every((end) => flow.dominates(block, end)))
        for (const callee of callees) certain.add(callee);
      // A call under a condition may be one of `exit`, so that what follows is not sure to run.
      else if (callees.length > 0) break;
    }
  }
  return undefined;
}
