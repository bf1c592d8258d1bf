import { type MemoryObject, STACK } from "../../fabric/isa/memory.ts";
import { ControlFlow } from "../analysis/control-flow.ts";
import {
  applyReplacements,
  type Instruction,
  type IrFunction,
  isAccess,
  isOperation,
  type Phi,
  type Value,
} from "../ir/ir.ts";
import { SOURCE_LOOPS } from "../source-loop.ts";

/** What a value points into: nothing known so far, one object, or (for integers too) no one object. */
type Provenance = undefined | MemoryObject | "any";

function mayPoint(value: Value): value is Instruction | Phi {
  return value.kind === "object" || value.kind === "phi" || isOperation(value, "add.i32");
}

/** An inlined function's objects are made where it is called, so they begin anew in each iteration of the loops around that. */
function noteCalleeLocals(fn: IrFunction, known: ReadonlyMap<Value, Provenance>): void {
  const flow = new ControlFlow(fn);
  for (const loop of flow.loops) {
    const tests = loop.blocks.filter(
      (block) => flow.loopOf(block) === loop && block.targets.some((to) => !flow.contains(loop, to)),
    );
    const objects = loop.blocks.flatMap(({ instructions }) =>
      instructions.filter((each) => each.kind === "object" && !each.given),
    );
    for (const { place } of tests)
      for (const object of objects.map((each) => known.get(each)))
        if (typeof object === "object") SOURCE_LOOPS.get(place)?.calleeLocals.add(object);
  }
}

/**
 * Gives each load and store the object that its address was derived from, and removes the `object` markers.
 * C lets a pointer reach only that object, so accesses to different objects need no order, and one that leaves its
 * object is a fault.
 */
export function findExtents(fn: IrFunction): void {
  const objects = new Map<string, MemoryObject>();
  const known = new Map<Value, Provenance>();
  const provenanceOf = (value: Value): Provenance => (mayPoint(value) ? known.get(value) : "any");

  function derive(value: Instruction | Phi): Provenance {
    if (value.kind === "object") {
      const [address, bytes] = value.operands;
      if (address.kind !== "constant" || bytes.kind !== "constant") return STACK;
      const object = {
        name: value.name ?? "",
        address: Number(address.value),
        bytes: Number(bytes.value),
        stride: value.stride,
      };
      const key = JSON.stringify(object);
      if (!objects.has(key)) objects.set(key, object);
      return objects.get(key);
    }
    if (value.kind === "phi") {
      const isNull = (operand: Value): boolean => operand.kind === "constant" && operand.value === 0;
      const sources = value.operands.map(provenanceOf).filter((each, index) => each && !isNull(value.operands[index]));
      // Zero may as well start an integer count, so it joins only a pointer that is known to be one.
      if (sources.length === 0 && value.operands.some(isNull)) return "any";
      return sources.every((each) => each === sources[0]) ? sources[0] : "any";
    }
    const [a, b] = value.operands.map(provenanceOf);
    if (!a || !b) return undefined;
    return a === "any" ? b : b === "any" ? a : "any";
  }

  const values = fn.blocks.flatMap((block) => [...block.phis, ...block.instructions]).filter(mayPoint);
  for (let changed = true; changed; ) {
    changed = false;
    for (const value of values) {
      const [before, derived] = [known.get(value), derive(value)];
      const after = before && derived !== before ? "any" : derived;
      changed ||= after !== before;
      known.set(value, after);
    }
  }
  noteCalleeLocals(fn, known);
  for (const instruction of fn.blocks.flatMap(({ instructions }) => instructions)) {
    const provenance = isAccess(instruction) && provenanceOf(instruction.operands[0]);
    if (provenance && provenance !== "any") instruction.extent = provenance;
    if (instruction.kind === "object") instruction.replacement = instruction.operands[0];
  }
  applyReplacements(fn);
}
