import { isFloat } from "../../fabric/isa/values.ts";
import { ControlFlow } from "../analysis/control-flow.ts";
import { cloneFunction } from "../ir/clone.ts";
import { applyReplacements, type Call, callsIn, type IrFunction } from "../ir/ir.ts";
import { simplify } from "./simplify.ts";
import { openSingleTrips } from "./single-trips.ts";

/** Where constant sizes decide the course of a recursion that has loops, each set of sizes gets a version whose loops are known. */

/** A recursion through more sets of sizes stays one function. */
const MAX_VERSIONS = 6;

/**
 * The version for a call, or undefined if the recursion has no end in sight. `bodies` are the recursive functions.
 * A version's own calls lead to versions, which `inline` is to take in.
 */
export function versionFor(
  first: Call,
  bodies: ReadonlyMap<IrFunction, IrFunction>,
  inline: (version: IrFunction) => void,
): IrFunction | undefined {
  const versions = new Map<string, IrFunction | undefined>();
  const find = ({ callee, operands }: Call): IrFunction | undefined => {
    const body = bodies.get(callee);
    const sizes = operands.map((each) => (each.kind === "constant" && !isFloat(each.type) ? each : undefined));
    const key = `${[...bodies.keys()].indexOf(callee)} ${sizes.map((each) => each?.value)}`;
    if (!body || versions.has(key) || versions.size === MAX_VERSIONS) return versions.get(key);
    versions.set(key, undefined);
    const version = cloneFunction(body);
    for (const [at, parameter] of version.parameters.entries()) parameter.replacement = sizes[at];
    applyReplacements(version);
    version.parameters = version.parameters.map((each) =>
      each.replacement ? { ...each, replacement: undefined } : each,
    );
    simplify(version);
    // Most calls are for the smallest sizes, at which many loops never repeat.
    if (openSingleTrips(version)) simplify(version);
    for (const call of callsIn(version).filter((each) => bodies.has(each.callee))) {
      const inner = find(call);
      if (!inner) return undefined;
      call.callee = inner;
    }
    inline(version);
    versions.set(key, version);
    return version;
  };
  const body = bodies.get(first.callee);
  return body && new ControlFlow(body).loops.length > 0 ? find(first) : undefined;
}
